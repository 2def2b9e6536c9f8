"""Shortest paths against a search of every path."""

from hypothesis import given
from hypothesis import strategies as st

from gmplslab.topology.model.graph import Graph
from tests.topology.support import domains, simple_paths


@given(domains(), st.randoms())
def test_the_cheapest_path_is_cheapest_in_whatever_order_links_were_learned(links, random):
    found = Graph(links).cheapest(0, 1, lambda link: link.residual)
    ranks = [
        (sum(link.residual for link in p), len(p))
        for p in simple_paths(links, lambda link: link.ends, 0, 1)
    ]
    rank = found and (sum(link.residual for link in found.links), len(found.links))
    assert rank == min(ranks, default=None)
    random.shuffle(links)
    assert Graph(links).cheapest(0, 1, lambda link: link.residual) == found
