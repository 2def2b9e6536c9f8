"""The page in Chromium, fed by the simulator or by a plan."""

from contextlib import contextmanager

from gmplslab.labs.catalogue import load_plan
from gmplslab.labs.plan import Plan
from gmplslab.labs.web.page.desk import Desk
from gmplslab.labs.web.page.server import Server
from gmplslab.topology.generate import generate
from tests.support import simulated


@contextmanager
def served(driver):
    server = Server(Desk(driver))
    try:
        yield server
    finally:
        server.close("page")


def test_a_border_sees_its_own_domain_whole_and_the_other_as_virtual_links(visit):
    simulator, _ = simulated(load_plan("shared").network)
    with served(simulator) as server:
        screen = visit(server.url)
        screen.page.select_option("#border", "west/b")
        screen.marks(".unseen", ["east/hub", "L4", "L5", "L6"])
        assert screen.ends(".virtual") == {
            frozenset((f"{domain}/{a}", f"{domain}/{b}"))
            for domain in ("west", "east")
            for a, b in ("ab", "ac", "bc")
        }
        assert "2 hops, 12 free" in screen.on_map("cy.$('.virtual').map(e => e.data('label'))")
        screen.press("Physical network")
        screen.marks(".unseen, .virtual", [])
    screen.reads("#notice", "lost its server")


class Unstarted:
    """A lab whose daemons are all dead: the page has its plan alone to go by."""

    name = "large"

    def __init__(self, network):
        self.plan = Plan(network)

    def dead(self):
        return set(self.plan.network.nodes)

    def ask(self, nodes, request, answer):
        return []


def test_among_a_thousand_nodes_one_can_be_picked_and_read(visit):
    with served(Unstarted(generate(20, 1000, 100))) as server:
        screen = visit(server.url)
        assert len(screen.marked(".node")) == 1000
        screen.click("d7/n23")
        screen.marks(".end", ["d7/n23"])
        screen.page.fill("#destination", "d19/n4")
        screen.page.dispatch_event("#destination", "change")
        wanted = "cy.zoom() >= 1 && cy.$id('d19/n4').renderedPosition().x < cy.width()"
        assert screen.on_map(wanted)
