from math import inf

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmplslab.topology.algorithms import costs
from gmplslab.topology.algorithms.aggregation import virtual_links
from gmplslab.topology.algorithms.domain import answer
from gmplslab.topology.algorithms.queries import QueryMetric, Segment, SegmentQuery
from gmplslab.topology.model.graph import Graph, Walk
from gmplslab.topology.model.state import AggregatedView, Border, PhysicalLink, Request, VirtualLink


def fibre(number=1, ends=(1, 2), residual=48, reserved=0, spill=0):
    return PhysicalLink(number, ends, residual, reserved, spill)


def view_with(largest_backup):
    return AggregatedView({1: Border("d/1", 1), 2: Border("d/2", 1)}, [], {1: largest_backup})


def beta(view, backup, working, bandwidth):
    return costs.cost_to_protect_path(view, Request(1, 2, bandwidth), [working], backup)


def test_equation_6():
    assert costs.working_cost(VirtualLink((1, 2), hops=4, residual=3), 3) == 12
    assert costs.working_cost(VirtualLink((1, 2), hops=4, residual=2), 3) == inf
    assert costs.working_cost(fibre(residual=3), 3) == 3


# The cases of eq. 13, 14 and 16, for B_max = 5 and d = 3.
CASES = [
    (8, 0, 0),  # B_max + d <= B: free, even on a full link
    (6, 2, 2),  # B_max + d > B > B_max: the difference
    (6, 1, inf),
    (5, 3, 3),  # B_max >= B: all of d
    (0, 3, 3),
    (5, 2, inf),
]


@pytest.mark.parametrize(("reserved", "residual", "per_hop"), CASES)
def test_equations_13_14_and_16(reserved, residual, per_hop):
    working, view = fibre(9, spill=5), view_with(reserved)
    assert beta(view, VirtualLink((1, 2), 4, residual), working, 3) == 4 * per_hop
    link = fibre(residual=residual, reserved=reserved)
    assert beta(view_with(99), link, working, 3) == per_hop
    assert costs.backup_cost(link, reserved, 5, 3) == per_hop


def test_a_link_cannot_protect_itself_and_a_virtual_link_is_free_to_protect():
    view = view_with(0)
    assert beta(view, fibre(), fibre(), 1) == inf
    assert beta(view, fibre(residual=0), VirtualLink((1, 2), 1, 1), 1) == 0


def test_equation_9_takes_the_dearest_working_link():
    working = [fibre(7, spill=0), VirtualLink((1, 2), 3, 9), fibre(8, spill=4)]
    assert (
        costs.cost_to_protect_path(view_with(0), Request(1, 2, 3), working, fibre(reserved=5)) == 2
    )


def test_a_backup_segment_goes_the_long_way_round_to_share():
    #   1 --L5-- 2 (working)      1 --L6-- 2 (empty)      1 --L7-- 3 --L8-- 2 (6 reserved)
    domain = Graph([fibre(5), fibre(6), fibre(7, (1, 3), reserved=6), fibre(8, (3, 2), reserved=6)])

    def mapped(spill):
        asked = SegmentQuery(
            Request(1, 2, 3), QueryMetric.BACKUP, (1, 2), frozenset({5}), worst_spill=spill
        )
        return answer(domain, asked).ids

    assert mapped(spill=3) == (7, 8)
    assert mapped(spill=6) == (6,)


def test_joining_segments_cuts_loops():
    def segment(nodes, numbers):
        return Segment.of(Walk(nodes, tuple(map(fibre, numbers))), Request(1, 6, 1))

    parts = segment((1, 2, 3, 4), (12, 23, 34)), segment((4, 5, 2, 6), (45, 52, 26))
    assert Segment.joined(parts).path == segment((1, 2, 6), (12, 26)).path
    assert Segment.joined(parts).joints == (1, 4, 6)


@st.composite
def domains(draw):
    pair = st.lists(st.integers(0, 5), min_size=2, max_size=2, unique=True)
    rows = draw(st.lists(st.tuples(pair, st.integers(0, 4)), max_size=9))
    return [fibre(n, tuple(ends), residual) for n, (ends, residual) in enumerate(rows, 1)]


def every_path(links, source, target):
    graph = nx.MultiGraph()
    graph.add_nodes_from(range(6))
    graph.add_edges_from((*link.ends, link, {}) for link in links)
    return [[edge[2] for edge in path] for path in nx.all_simple_edge_paths(graph, source, target)]


@given(domains())
def test_a_virtual_link_has_the_shortest_length_and_the_widest_bottleneck(links):
    paths = every_path(links, 0, 1)
    expected = []
    if paths:
        widest = max(min(link.residual for link in path) for path in paths)
        expected = [VirtualLink((0, 1), min(map(len, paths)), widest)]
    assert virtual_links(Graph(links), 0, [1]) == expected


@given(domains(), st.randoms())
def test_the_cheapest_path_is_cheapest_in_whatever_order_links_were_learned(links, random):
    found = Graph(links).cheapest(0, 1, lambda link: link.residual)
    ranks = [(sum(link.residual for link in p), len(p)) for p in every_path(links, 0, 1)]
    rank = found and (sum(link.residual for link in found.links), len(found.links))
    assert rank == min(ranks, default=None)
    random.shuffle(links)
    assert Graph(links).cheapest(0, 1, lambda link: link.residual) == found
