"""Borders that advertise the tree see the links and choose the routes that the clique gives."""

import random
from dataclasses import replace

import pytest

from gmplslab.labs.core import queries
from gmplslab.labs.core.failures import Impairment
from gmplslab.nodes.base.config import Aggregation, Timing
from gmplslab.proto.ospf import messages as ospf
from gmplslab.proto.ospf import te
from gmplslab.topology.algorithms.aggregation import aggregate
from gmplslab.topology.model.generate import generate
from gmplslab.topology.model.state import VirtualLink
from tests.nodes.ospf.outside_router import OutsideRouter
from tests.nodes.wire import Wire
from tests.support import simulated


def network(seed=1):
    """Two domains of 7 nodes, 5 of them borders. All links have one capacity, so widths tie."""
    return generate(2, 14, 10, seed, inner=12, outer=12)


def view_of(node):
    """What the border would route on."""
    return node.ted.inter_domain.view().without((), node.paths.mesh.unreachable)


def virtual_links_seen(node):
    return {link for link in view_of(node).links if isinstance(link, VirtualLink)}


def borders(simulator):
    return [node for node in simulator.nodes.values() if node.config.is_border]


def views(simulator):
    found = {node.config.name: view_of(node) for node in borders(simulator)}
    return {name: (v.borders, v.graph.edges, v.largest_backup) for name, v in found.items()}


def without_times(answer):
    return replace(answer, setup_ms=0) if answer else answer


def true_virtual_links(simulator):
    return {
        link
        for node in borders(simulator)
        for link in aggregate(
            node.ted.domain.graph, node.config.router_id, node.config.domain_borders
        ).virtual_links.values()
        if link
    }


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_tree_and_clique_agree_through_requests_cuts_splits_and_dead_borders(seed):
    net, rng = network(seed), random.Random(seed)
    router = ["wpf", "cwpf", "exact", "wpf-max"][seed]
    both = [simulated(net, aggregation=kind, router=router) for kind in Aggregation]
    inside = [link for link in net.links if link.ends[0][:2] == link.ends[1][:2] == "d1"]
    dead = rng.choice([border for border in net.borders if border.startswith("d2")][:3])
    living = [border for border in net.borders if border != dead]
    failures = {
        4: lambda lab: lab.kill(dead),
        8: lambda lab: [lab.cut(k.id) for k in inside if net.borders[1] in k.ends],  # a split
        12: lambda lab: lab.restart(dead),
    }
    for step in range(16):
        asked = (*rng.sample(living, 2), rng.randint(1, 3))
        answers = []
        for _, lab in both:
            failures.get(step, lambda lab: None)(lab)
            answers.append(without_times(lab.connect(*asked)))
        assert answers[0] == answers[1]
        assert views(both[0][0]) == views(both[1][0]), step
    assert len({link.residual for link in virtual_links_seen(borders(both[0][0])[0])}) > 1


@pytest.mark.parametrize("interval", [0, 3])
@pytest.mark.slow
def test_a_half_updated_tree_heals_and_no_reservation_is_wrong(interval):
    simulator, lab = simulated(network(), timing=Timing(update_interval=interval))
    rng, was_half_updated = random.Random(interval), []

    def observe(node):
        if node.config.is_border and not was_half_updated:
            others = (virtual_links_seen(other) for other in borders(simulator)[:2])
            was_half_updated.extend(x for x in [True] if virtual_links_seen(node) not in others)

    simulator.observer = observe
    simulator.impair(Impairment(loss=0.2))
    for step in range(10):
        lab.connect(*rng.sample(lab.borders, 2), 2)
        if step == 5:
            simulator.restart(lab.borders[1])
            lab.wait(10)
    simulator.impair(Impairment())
    lab.wait(60)
    assert was_half_updated and lab.audit().ok
    truth = true_virtual_links(simulator)
    assert all(virtual_links_seen(node) == truth for node in borders(simulator))


def test_a_request_changes_no_lsa_of_hops_and_no_lsa_grows_with_the_network():
    sizes = []
    for count in (6, 16):
        wire = Wire(*simulated(generate(2, count + 4, count, 1, inner=12, outer=12)))
        for at in range(count // 2):
            wire.lab.connect(wire.lab.borders[at], wire.lab.borders[-1 - at], 3)
        lsas = [lsa for update in wire.seen(ospf.LSUpdate) for lsa in update.lsas]
        sizes.append({(type(te.read(lsa).content), lsa.header.length) for lsa in lsas})
    kinds = {te.WidestPath, te.DomainSummary, te.EndOfRequest, te.TeLink, te.RelayedState}
    assert sizes[0] == sizes[1] and {kind for kind, _ in sizes[0]} == kinds


def test_show_lsdb_has_every_virtual_link_in_both_encodings():
    shown = []
    for kind in Aggregation:
        simulator, lab = simulated(network(), aggregation=kind)
        lab.connect(lab.borders[0], lab.borders[-1], 5)
        lsas = queries.lsdb(simulator, lab.borders[2])["lsas"]
        shown.append(
            sorted((k["ends"], k["hops"], k["residual"]) for k in lsas if k["kind"] == "virtual")
        )
    assert shown[0] == shown[1] and len(shown[0]) == 2 * (5 * 4 // 2)


def test_an_outside_router_gets_every_virtual_link_and_other_borders_none_of_those_lsas():
    wire = Wire(*simulated(net := network()))
    simulator, lab = wire.simulator, wire.lab
    guest = OutsideRouter(simulator, lab.borders[3])
    guest.join()
    before = guest.virtual_links()
    assert before == true_virtual_links(simulator) and len(before) == 20
    lab.connect(lab.borders[0], lab.borders[-1], 9)
    for link in (k for k in net.links if lab.borders[1] in k.ends and not k.joins_domains):
        lab.cut(link.id)
    lab.restart(lab.borders[4])  # so that the guest's border describes its LSDB to another
    after = guest.virtual_links()
    assert after == true_virtual_links(simulator) and len(after) == 16 and after - before
    between_borders = (lsa for update in wire.seen(ospf.LSUpdate) for lsa in update.lsas)
    assert not any(isinstance(te.read(k).content, te.VirtualTeLink) for k in between_borders)
