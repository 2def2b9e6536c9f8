import random

import networkx as nx
import pytest

from gmplslab import InputError
from gmplslab.topology.model.partition import _Partition, partition


def split(graph, count):
    graph = nx.relabel_nodes(graph, str)
    domains = partition(list(graph), list(graph.edges()), count)
    assert len(domains) == count
    assert sorted(node for domain in domains for node in domain) == sorted(graph)
    assert all(nx.is_connected(graph.subgraph(domain)) for domain in domains)
    borders = sum(len(nx.node_boundary(graph, set(graph) - set(domain))) for domain in domains)
    return sorted(map(len, domains)), borders


@pytest.mark.parametrize("seed", range(25))
def test_any_network_gives_as_many_connected_domains_as_asked(seed):
    rng = random.Random(seed)
    size = rng.randint(2, 24)
    graph = nx.gnm_random_graph(size, rng.randint(size // 2, 2 * size), seed)
    count = rng.randint(nx.number_connected_components(graph), size)
    assert len(split(graph, count)[0]) == count


def test_a_ring_of_cliques_is_cut_between_them():
    assert split(nx.ring_of_cliques(5, 6), 5) == ([6] * 5, 10)


def test_a_strip_is_cut_across_into_similar_parts():
    sizes, borders = split(nx.grid_2d_graph(3, 24), 3)
    assert borders == 2 * 2 * 3 and sizes[0] >= 14


@pytest.mark.parametrize("seed", range(10))
def test_bridges_inside_domains_are_counted_as_networkx_counts_them(seed):
    graph = nx.gnm_random_graph(20, 45, seed)
    counted = _Partition(
        [list(graph[node]) for node in graph], [node % 2 for node in graph]
    ).bridges()
    graph.remove_edges_from([(a, b) for a, b in graph.edges if a % 2 != b % 2])
    assert counted == len(list(nx.bridges(graph)))


def test_a_star_is_split_into_single_leaves_and_the_rest():
    assert split(nx.star_graph(9), 3) == ([1, 1, 8], 3)


@pytest.mark.parametrize(("count", "message"), [(4, "cannot make 4"), (1, "at least 2 domains")])
def test_an_impossible_number_of_domains_is_refused(count, message):
    with pytest.raises(InputError, match=message):
        partition(["a", "b", "c"], [("a", "b")], count)
