"""Finds the weak points of a network: likely mistakes, and failures that no backup can avoid."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import networkx as nx

from gmplslab.topology.model.network import Network, TopologyLink, domain_of, first_few
from gmplslab.topology.model.partition import connected_parts
from gmplslab.topology.model.risks import Protect

_SIGNATURE_BITS = 256
_MOST_DOMAINS_NAMED = 5


def warnings(network: Network) -> list[str]:
    """Return one line for each kind of problem, with a count and a few examples."""
    return [
        *network.remarks,
        *_connectivity_warnings(network),
        *_single_failure_warnings(network),
        *_domain_bridge_warnings(network),
    ]


def _connectivity_warnings(network: Network) -> Iterator[str]:
    """Warn of domains that are split, isolated, or attached by only one link or border."""
    inside: dict[str, list[tuple[str, str]]] = {domain: [] for domain in network.domains}
    exits: dict[str, list[tuple[TopologyLink, str]]] = {domain: [] for domain in network.domains}
    for link in network.links:
        if link.joins_domains:
            for end in link.ends:
                exits[domain_of(end)].append((link, end))
        else:
            inside[domain_of(link.ends[0])].append(link.ends)
    split, alone, one_link, one_border = [], [], [], []
    for domain, members in network.domains.items():
        if len(parts := connected_parts(members, inside[domain])) > 1:
            split.append(
                f"domain {domain} falls into {len(parts)} disconnected parts that none of its own "
                f"links join; the smallest holds {min(parts[-1])}"
            )
        borders = {end for _, end in exits[domain]}
        if not borders and len(network.domains) > 1:
            alone.append(f"domain {domain} has no link to another, so no connection can leave it")
        elif len(exits[domain]) == 1:
            one_link.append(
                f"domain {domain} has one link to the others, {exits[domain][0][0].id}, "
                "so no connection that leaves it can be protected"
            )
        elif len(borders) == 1 < len(members):
            one_border.append(
                f"domain {domain} has one border, {min(borders)}, so its other nodes' connections "
                "to other domains cannot be protected against node failures"
            )
    for found in (split, alone, one_link, one_border):
        yield from found[:_MOST_DOMAINS_NAMED]
        if len(found) > _MOST_DOMAINS_NAMED:
            yield f"the same holds for {len(found) - _MOST_DOMAINS_NAMED} more of the domains"
    parts = _components_without(network, ())
    domains_of_parts = [{domain_of(node) for node in part} for part in parts]
    if sum(len(domains) > 1 for domains in domains_of_parts) > 1:
        yield (
            f"the lab falls into {len(parts)} disconnected parts; "
            f"no links join {parts[0][0]} to {parts[1][0]}"
        )


def _single_failure_warnings(network: Network) -> Iterator[str]:
    """Warn of each link, node and shared-risk group whose failure disconnects the network."""
    graph = _simple_graph(network)
    signatures = _signatures(network, graph)
    if bridges := [link for link in network.links if not signatures[link.number]]:
        joined, protectable = (
            _count_pairs(_components_without(network, ())),
            _count_pairs(_components_without(network, bridges)),
        )
        yield (
            f"{joined - protectable:,} of {joined:,} node pairs cannot be protected, "
            "since every path between them needs one link, "
            f"a bridge ({len(bridges):,}): {_first_links(bridges)}"
        )
    cut_nodes = set(nx.articulation_points(graph))
    if needed := [node for node in network.nodes if node in cut_nodes]:
        yield (
            "some pairs cannot be protected with --protect node, since every path between them "
            f"needs one node ({len(needed):,}): {first_few(needed)}"
        )
    groups: dict[str, dict[TopologyLink, int]] = {}
    for link in network.links:
        for group in link.srlg if signatures[link.number] else ():
            groups.setdefault(group, {})[link] = signatures[link.number]
    if cuts := [group for group, links in groups.items() if _is_cut(network, graph, links)]:
        yield (
            "further pairs cannot be protected with --protect srlg, since every path between them "
            f"needs one shared-risk group ({len(cuts):,}): {first_few(cuts)}"
        )


def _domain_bridge_warnings(network: Network) -> Iterator[str]:
    """Warn of links that can be bypassed only through other domains."""
    inside = replace(network, links=tuple(k for k in network.links if not k.joins_domains))
    whole, own = (_signatures(part, _simple_graph(part)) for part in (network, inside))
    if weak := [k for k in inside.links if whole[k.number] and not own[k.number]]:
        yield (
            "routers other than `exact` may block a request whose paths both enter a domain that "
            f"cannot bypass one of its links internally ({len(weak):,}): {_first_links(weak)}"
        )


def _first_links(links: list[TopologyLink]) -> str:
    return first_few(f"{link.id} ({' - '.join(link.ends)})" for link in links)


def _simple_graph(network: Network) -> Any:
    graph: Any = nx.Graph()
    graph.add_nodes_from(network.nodes)
    graph.add_edges_from(link.ends for link in network.links)
    return graph


def _components_without(network: Network, without: Iterable[TopologyLink]) -> list[list[str]]:
    gone = {link.number for link in without}
    return connected_parts(network.nodes, (k.ends for k in network.links if k.number not in gone))


def _count_pairs(parts: list[list[str]]) -> int:
    return sum(len(part) * (len(part) - 1) // 2 for part in parts)


def _signatures(network: Network, graph: Any) -> dict[int, int]:
    """Return a random bit string for each link number, such that every cut's XOR is 0.

    Each link outside a spanning forest draws random bits, which are XORed onto every link of the
    cycle that it closes. A cycle crosses any cut an even number of times, so the signatures of a
    cut cancel out. Those of any other set of links do so only with negligible probability. Hence a
    bridge has the signature 0, and a shared-risk group can be tested without searching the network.
    """
    by_ends = {frozenset(link.ends): link.number for link in network.links}
    forest = {by_ends[frozenset(edge)]: edge for edge in nx.dfs_edges(graph)}
    rng = random.Random(0)
    signatures = {}
    at_node = dict.fromkeys(network.nodes, 0)
    for link in network.links:
        if link.number not in forest:
            signatures[link.number] = rng.getrandbits(_SIGNATURE_BITS)
            for end in link.ends:
                at_node[end] ^= signatures[link.number]
    for number, (parent, child) in reversed(forest.items()):
        signatures[number] = at_node[child]
        at_node[parent] ^= at_node[child]
    return signatures


def _is_cut(network: Network, graph: Any, signatures: dict[TopologyLink, int]) -> bool:
    """Whether some of these links form a cut: whether their signatures are linearly dependent.

    Too many signatures could be dependent by chance, so a large group is tested by a search.
    """
    if len(signatures) > _SIGNATURE_BITS // 2:
        return len(_components_without(network, signatures)) > int(
            nx.number_connected_components(graph)
        )
    basis: list[int] = []
    for signature in signatures.values():
        for vector in basis:
            signature = min(signature, signature ^ vector)
        if not signature:
            return True
        basis.append(signature)
    return False


def separating_failure(
    network: Network, source: str, destination: str, protect: Protect
) -> str | None:
    """Describe a single failure that separates the two nodes, or return None if there is none.

    No routing algorithm can protect a connection against such a failure.
    """
    graph = _multigraph(network)
    if not nx.has_path(graph, source, destination):
        return f"no links join {source} to {destination}"
    if protect is Protect.NONE:
        return None
    path = nx.shortest_path(graph, source, destination)
    crossed = [network.links[min(graph[a][b]) - 1] for a, b in pairwise(path)]
    failures = [(f"link {k.id} ({' - '.join(k.ends)})", [k]) for k in crossed]
    if protect is Protect.NODE:
        failures += [(f"node {n}", [k for k in network.links if n in k.ends]) for n in path[1:-1]]
    if protect is Protect.SRLG:
        groups = dict.fromkeys(group for link in crossed for group in link.srlg)
        failures += [(f"shared-risk group {g}", network.find_group(g)) for g in groups]
    for name, links in failures:
        edges = [(*link.ends, link.number) for link in links]
        graph.remove_edges_from(edges)
        if not nx.has_path(graph, source, destination):
            return (
                f"every path from {source} to {destination} needs {name}, so none can be protected"
            )
        graph.add_edges_from(edges)
    return None


def _multigraph(network: Network) -> Any:
    graph: Any = nx.MultiGraph()
    graph.add_nodes_from(network.nodes)
    graph.add_edges_from((*link.ends, link.number) for link in network.links)
    return graph
