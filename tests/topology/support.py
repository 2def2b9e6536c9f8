"""Small random networks, and brute-force searches with which to check the algorithms on them."""

import random
from itertools import product

import networkx as nx
from hypothesis import strategies as st

from gmplslab.labs.core.plan import Plan
from gmplslab.labs.experiments.studies.model import Model
from gmplslab.topology.model.network import Network, TopologyLink
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import PhysicalLink, Request


def fibre(number=1, ends=(1, 2), residual=48, reserved=0, spill=0):
    return PhysicalLink(number, ends, residual, reserved, spill)


def small_network(rng, size=7, extra=4):
    """Return the plan of a connected random network of up to four domains."""
    domains = "abcd"[: rng.randint(1, 4)]
    nodes = sorted(f"{rng.choice(domains)}/{n}" for n in range(size))
    order = rng.sample(nodes, size)
    pairs = [(node, rng.choice(order[max(0, at - 2) : at])) for at, node in enumerate(order) if at]
    pairs += [tuple(rng.sample(nodes, 2)) for _ in range(extra)]
    links = (
        TopologyLink(n, ends, rng.choice([4, 8, 20]), tuple(rng.sample("xy", rng.random() < 0.3)))
        for n, ends in enumerate(pairs, 1)
    )
    return Plan(Network("small", tuple(nodes), tuple(links)))


def loaded_model(seed, ends):
    """Return a plan, its model with some connections reserved, and one more request.

    `ends` gives the nodes of a plan between which requests may run.
    """
    rng = random.Random(seed)
    while len(ends(plan := small_network(rng))) < 2:
        pass
    model = Model(plan)

    def request():
        a, b = (plan.addresses[end] for end in rng.sample(ends(plan), 2))
        return Request(a, b, rng.randint(1, 3))

    for _ in range(rng.randint(0, 8)):
        model.reserve(model.ask("sci", request()))
    return plan, model, request()


def simple_paths(links, ends, source, target):
    """Return every simple path, as a list of links. `ends` gives a link's two nodes."""
    graph = nx.MultiGraph()
    graph.add_nodes_from((source, target))
    graph.add_edges_from((*ends(link), link, {}) for link in links)
    return [[edge[2] for edge in path] for path in nx.all_simple_edge_paths(graph, source, target)]


def risks_of(plan, request, path):
    found = {link.number for link in path}
    if request.protect is Protect.NODE:
        found |= {plan.addresses[end] for link in path for end in link.ends}
    if request.protect is Protect.SRLG:
        found |= {group for link in path for group in plan.groups_of(link)}
    return found - {request.source, request.destination}


def disjoint_pairs(plan, request):
    """Return every working path, backup path and working risks, where the paths are disjoint."""
    ends = request.source, request.destination
    every = simple_paths(plan.network.links, lambda k: map(plan.addresses.get, k.ends), *ends)
    risky = [(path, risks_of(plan, request, path)) for path in every]
    return [
        (p, q, risks) for (p, risks), (q, others) in product(risky, risky) if not risks & others
    ]


@st.composite
def domains(draw):
    """Draw the links of a small domain, which may be parallel and may leave it disconnected."""
    pair = st.lists(st.integers(0, 5), min_size=2, max_size=2, unique=True)
    rows = draw(st.lists(st.tuples(pair, st.integers(0, 4)), max_size=9))
    return [fibre(n, tuple(ends), residual) for n, (ends, residual) in enumerate(rows, 1)]
