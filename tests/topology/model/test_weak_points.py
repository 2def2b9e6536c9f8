import random
import re
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest

from gmplslab.topology.model.network import Network, TopologyLink
from gmplslab.topology.model.weak_points import warnings
from tests.support import network_of


def test_a_link_that_only_another_domain_can_bypass_is_warned_of():
    ring = "a/1 a/2", "a/2 b/2", "b/2 b/1", "b/1 a/1"
    (weak,) = warnings(network_of(*ring))
    assert weak.endswith("internally (2): L1 (a/1 - a/2), L3 (b/2 - b/1)")
    assert warnings(network_of(*ring, "a/1 a/2", "b/1 b/2")) == []


def test_split_and_unreachable_domains_are_warned_of():
    split, alone, *_ = warnings(network_of("a/1 a/2", "a/2 a/3", "a/8 b/1", "c/1 c/2"))
    assert split.startswith("domain a falls into 2 disconnected parts") and split.endswith("a/8")
    assert alone.startswith("domain c has no link to another")


def test_a_spur_is_a_bridge_unless_it_is_doubled():
    ring = "d/a d/b", "d/b d/c", "d/c d/a"
    bridge, node = warnings(network_of(*ring, "d/c d/x"))
    assert bridge.startswith("3 of 6 node pairs") and bridge.endswith("(1): L4 (d/c - d/x)")
    assert "--protect node" in node and node.endswith("(1): d/c")
    assert warnings(network_of(*ring, "d/c d/x", "d/x d/c")) == [node]


def test_a_domain_attached_by_one_link_or_one_border_is_warned_of():
    reported = warnings(network_of("a/1 a/2", "a/1 b/1", "a/1 b/2", "b/1 b/2", "b/2 c/1"))
    assert reported[0].startswith("domain c has one link to the others, L5")
    assert reported[1].startswith("domain a has one border, a/1")


def test_many_problems_give_only_a_few_short_warnings():
    reported = warnings(network_of(*(f"hub/x d{n}/x" for n in range(200))))
    assert len(reported) == 8 and max(map(len, reported)) < 250


def test_a_large_risk_group_is_warned_of_only_if_it_holds_a_cut():
    links = network_of(*(f"d/{a} d/{b}" for a, b in combinations(range(20), 2))).links
    for spared, count in ((19, 0), (18, 1)):  # the first 19 links are a spanning star
        grouped = (replace(k, srlg=("g",) * (k.number > spared)) for k in links)
        nodes = tuple(f"d/{n}" for n in range(20))
        assert len(warnings(Network("n", nodes, tuple(grouped)))) == count


@pytest.mark.parametrize("seed", range(40))
def test_the_counts_agree_with_trying_every_failure(seed):
    rng = random.Random(seed)
    nodes = tuple(f"d/{n}" for n in range(7))
    links = [
        TopologyLink(n, tuple(rng.sample(nodes, 2)), 1, tuple(rng.sample("pqrs", 1)))
        for n in range(1, rng.randint(6, 14))
    ]

    def joined(is_cut):
        graph = nx.Graph([link.ends for link in links if not is_cut(link)])
        return {p for part in nx.connected_components(graph) for p in combinations(sorted(part), 2)}

    whole = joined(lambda link: False)
    lost = {link: whole - joined(link.__eq__) for link in links}
    groups = [g for g in "pqrs" if whole - joined(lambda k, g=g: g in k.srlg and not lost[k])]
    reported = "\n".join(warnings(Network("n", nodes, tuple(links))))

    def count(pattern):
        return int(found[1]) if (found := re.search(pattern, reported)) else 0

    assert count(r"(\d+) of \d+ node pairs") == len(set().union(*lost.values()))
    assert count(r"a bridge \((\d+)") == sum(map(bool, lost.values()))
    assert count(r"group \((\d+)") == len(groups)
