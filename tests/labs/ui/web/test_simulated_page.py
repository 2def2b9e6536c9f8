"""The page in Chromium, fed by the simulator or by a plan."""

from contextlib import contextmanager

from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.ui.web.page.backend import PageBackend
from gmplslab.labs.ui.web.page.server import PageServer
from gmplslab.topology.model.generate import generate
from tests.support import simulated


@contextmanager
def served(backend):
    server = PageServer(backend)
    try:
        yield server
    finally:
        server.close("page")


def test_a_border_sees_its_own_domain_whole_and_the_other_as_virtual_links(visit):
    simulator, _ = simulated(load_plan("shared").network)
    with served(PageBackend(simulator)) as server:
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


def test_an_update_during_a_click_does_not_lose_the_click(visit):
    simulator, lab = simulated(load_plan("shared").network)
    backend = PageBackend(simulator)
    with served(backend) as server:
        screen = visit(server.url)
        with screen.page.expect_response("**/holders?*"):
            screen.click("L7")
        screen.page.get_by_role("button", name="Cut").hover()
        screen.page.mouse.down()
        with screen.page.expect_response("**/holders?*"):
            assert "L7" in lab.connect("west/a", "east/a", 1).working.links
            backend.refresh(lab.nodes)
        screen.page.mouse.up()
        screen.reads("#link .outage", "c1")


class Unstarted:
    """A lab whose daemons are all dead, so that the page shows only the plan."""

    name = "large"

    def __init__(self, network):
        self.plan = Plan(network)

    def dead(self):
        return set(self.plan.network.nodes)

    def ask(self, nodes, request, answer):
        return []


def test_among_a_thousand_nodes_one_can_be_picked_and_read(visit):
    with served(PageBackend(Unstarted(generate(20, 1000, 100)))) as server:
        screen = visit(server.url)
        assert len(screen.marked(".node")) == 1000
        screen.click("d7/n23")
        screen.marks(".end", ["d7/n23"])
        screen.page.fill("#destination", "d19/n4")
        screen.page.dispatch_event("#destination", "change")
        wanted = "cy.zoom() >= 1 && cy.$id('d19/n4').renderedPosition().x < cy.width()"
        assert screen.on_map(wanted)
