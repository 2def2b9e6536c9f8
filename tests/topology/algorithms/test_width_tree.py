"""The tree's widths against those of a search of every path."""

from itertools import combinations

import networkx as nx
from hypothesis import given
from hypothesis import strategies as st

from gmplslab.topology.algorithms.aggregation import aggregate
from gmplslab.topology.algorithms.width_tree import TreeRecord, all_widths, tree_record
from gmplslab.topology.model.graph import Graph
from gmplslab.topology.model.state import PhysicalLink

NODES = range(1, 8)
# Few links split the domain, and few different widths make ties.
domains = st.dictionaries(st.sampled_from(list(combinations(NODES, 2))), st.integers(0, 3))


def widest_by_search(links, a, b):
    graph = nx.Graph(list(links))
    paths = nx.all_simple_edge_paths(graph, a, b) if a in graph and b in graph else ()
    return max((min(links[min(k), max(k)] for k in path) for path in paths), default=None)


def test_the_example_of_the_module():
    widths = all_widths({2: TreeRecord(1, 9), 3: TreeRecord(2, 4), 4: TreeRecord(2, 7)})
    assert (widths[1], widths[3][4]) == ({2: 9, 3: 4, 4: 7}, 4)


@given(
    domains.filter(lambda links: len(links) < 13),
    st.sets(st.sampled_from(NODES), min_size=2),
    st.dictionaries(st.sampled_from(NODES), st.tuples(st.sampled_from(NODES), st.integers(0, 9))),
)
def test_the_records_give_every_width_between_living_borders(links, borders, stale):
    """The borders in `stale` are dead, and have left records that say anything."""
    graph = Graph(PhysicalLink(n, k, width, 0, 0) for n, (k, width) in enumerate(links.items(), 1))
    living = sorted(borders - set(stale))
    records = {border: TreeRecord(*record) for border, record in stale.items()}
    for border in living:
        to_lower = aggregate(graph, border, living).virtual_links.values()
        if record := tree_record(filter(None, to_lower)):
            records[border] = record
    widths = all_widths(records)
    for a, b in combinations(living, 2):
        assert widths.get(a, {}).get(b) == widest_by_search(links, a, b)
