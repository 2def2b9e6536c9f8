"""The routers that claim an optimum, against a search of every pair of paths."""

import random
from fractions import Fraction
from itertools import combinations, product
from math import inf

import networkx as nx
import pytest

from gmplslab.labs.core.plan import Plan
from gmplslab.labs.experiments.studies.model import Model
from gmplslab.topology.algorithms import aggregation
from gmplslab.topology.algorithms.catalogue import find_algorithm
from gmplslab.topology.algorithms.interface import RequestBlocked
from gmplslab.topology.algorithms.jdp import Jdp
from gmplslab.topology.model.graph import Graph
from gmplslab.topology.model.network import Network, TopologyLink
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import PhysicalLink, Request


def small_network(chance, size=7, extra=4):
    domains = "abcd"[: chance.randint(1, 4)]
    nodes = sorted(f"{chance.choice(domains)}/{n}" for n in range(size))
    order = chance.sample(nodes, size)
    pairs = [
        (node, chance.choice(order[max(0, at - 2) : at])) for at, node in enumerate(order) if at
    ]
    pairs += [tuple(chance.sample(nodes, 2)) for _ in range(extra)]
    links = (
        TopologyLink(
            n, ends, chance.choice([4, 8, 20]), tuple(chance.sample("xy", chance.random() < 0.3))
        )
        for n, ends in enumerate(pairs, 1)
    )
    return Plan(Network("small", tuple(nodes), tuple(links)))


def loaded(seed, ends):
    """A model with some connections, and one more request."""
    chance = random.Random(seed)
    while len(ends(plan := small_network(chance))) < 2:
        pass
    model = Model(plan)

    def request():
        a, b = (plan.addresses[end] for end in chance.sample(ends(plan), 2))
        return Request(a, b, chance.randint(1, 3))

    for _ in range(chance.randint(0, 8)):
        model.reserve(model.ask("sci", request()))
    return plan, model, request()


def paths(links, ends, source, target):
    graph = nx.MultiGraph()
    graph.add_nodes_from((source, target))
    graph.add_edges_from((*ends(link), link, {}) for link in links)
    return [[edge[2] for edge in path] for path in nx.all_simple_edge_paths(graph, source, target)]


def failures(plan, request, path):
    found = {link.number for link in path}
    if request.protect is Protect.NODE:
        found |= {plan.addresses[end] for link in path for end in link.ends}
    if request.protect is Protect.SRLG:
        found |= {group for link in path for group in plan.groups_of(link)}
    return found - {request.source, request.destination}


def physical_pairs(plan, request):
    ends = request.source, request.destination
    every = paths(plan.network.links, lambda k: map(plan.addresses.get, k.ends), *ends)
    risky = [(path, failures(plan, request, path)) for path in every]
    return [
        (p, q, risks) for (p, risks), (q, others) in product(risky, risky) if not risks & others
    ]


@pytest.mark.parametrize("protect", [Protect.LINK, Protect.NODE, Protect.SRLG])
def test_sci_is_the_minimum_of_expression_1(protect):
    outcomes = set()
    for seed in range(300):
        plan, model, request = loaded(seed, lambda plan: plan.network.nodes)
        request, costs = (
            Request(request.source, request.destination, request.bandwidth, protect),
            [],
        )
        for working, backup, risks in physical_pairs(plan, request):
            taken = [(model.ledgers[link.number], request.bandwidth) for link in working]
            for ledger in (model.ledgers[link.number] for link in backup):
                worst = max(ledger.load_by_risk.get(risk, 0) for risk in risks)
                taken.append((ledger, max(0, worst + request.bandwidth - ledger.backup_reserved)))
            if all(units <= ledger.residual for ledger, units in taken):
                costs.append(sum(units for _, units in taken))
        assert model.ask("sci", request).cost == min(costs, default=0), seed
        outcomes.add(bool(costs))
    assert outcomes == {True, False}


def objective(view, d, working, backup, nu, mu):
    """Of the program (P), with eq. 6, 13 and 14 written out."""

    def beta(e, other):
        if not isinstance(e, PhysicalLink):
            return 0
        reserved = other.backup_reserved if other.number else view.largest_backup_along(other)
        extra = min(max(0, e.worst_spill + d - reserved), d)
        return inf if e == other or extra > other.residual else other.hops * extra

    alpha = sum(e.hops * d if e.residual >= d else inf for e in working)
    betas = sum(max(beta(e, other) for e in working) for other in backup)
    return alpha + betas + nu * len(working) + mu * len(backup)


@pytest.mark.parametrize(("mu", "of"), [("1/N", 1), ("1/2N", 2), ("1/N^2", None)])
def test_jdp_is_the_minimum_of_its_program(mu, of):
    outcomes = set()
    for seed in range(100 * (of or 0), 100 * (of or 0) + 100):
        _, model, request = loaded(seed, lambda plan: plan.network.borders)
        view, d = model.view(request), request.bandwidth
        arcs = 2 * len(view.links)
        weights = Fraction(1, arcs), Fraction(1, arcs * (of or arcs))
        every = paths(view.links, lambda link: link.ends, request.source, request.destination)
        best = min((objective(view, d, p, q, *weights) for p in every for q in every), default=inf)
        try:
            choice = Jdp(mu=mu)(view, request)
            assert objective(view, d, choice.working.links, choice.backup.links, *weights) == best
        except RequestBlocked:
            assert best == inf, seed
        outcomes.add(best == inf)
    assert outcomes == {True, False}


def test_jdp_says_so_when_its_time_is_up():
    _, model, request = next(
        found
        for seed in range(99)
        if (found := loaded(seed, lambda p: p.network.borders))[1].ask("wpf", found[2]).route
    )
    assert model.ask("jdp", request).note == ""
    hurried = model.ask("jdp,seconds=0.000001", request)
    assert hurried.route and "did not finish in 1e-06 s, so wpf was used" in hurried.note


@pytest.mark.parametrize("name", ["jdp,nu=-1", "jdp,lambda=1", "jdp,seconds=0", "wpf,nu=1"])
def test_a_bad_setting_is_refused(name):
    with pytest.raises(ValueError, match=r"jdp|wpf"):
        find_algorithm(name)


@pytest.mark.parametrize("protect", [Protect.LINK, Protect.NODE, Protect.SRLG])
def test_exact_finds_a_pair_in_an_empty_network_whenever_there_is_one(protect):
    traps = 0
    for seed in range(500):
        chance = random.Random(seed)
        plan = small_network(chance, chance.randint(6, 13), chance.randint(3, 6))
        ends = map(plan.addresses.get, chance.sample(plan.network.nodes, 2))
        model, request = Model(plan), Request(*ends, 1, protect)
        exists = bool(physical_pairs(plan, request))
        assert bool(model.ask("exact", request).route) == exists, seed
        traps += exists and not model.ask("wpf", request).route
    assert traps > 5


def test_the_finer_estimates_of_the_largest_reservation():
    for seed in range(100):
        chance = random.Random(seed)
        pairs = chance.sample(list(combinations(range(6), 2)), 7)
        links = [
            PhysicalLink(n, ends, 9, chance.randint(0, 9), 0) for n, ends in enumerate(pairs, 1)
        ]
        every = paths(links, lambda link: link.ends, 0, 1)
        (doubled,) = aggregation.largest_on_any_path(Graph(links), [(0, 1)])
        assert doubled / 2 == max((k.backup_reserved for p in every for k in p), default=inf)
    shortest = [PhysicalLink(1, (0, 1), 9, 1, 0)]
    fuller = [PhysicalLink(2, (0, 2), 9, 4, 0), PhysicalLink(3, (2, 1), 9, 7, 0)]
    assert aggregation.largest_median(Graph(shortest + fuller), 0, 1) / 2 == 5.5
