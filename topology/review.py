"""What is legal in a network but probably not meant."""

from itertools import pairwise
from typing import Any

import networkx as nx

from gmplslab.topology.network import Network
from gmplslab.topology.routing.risks import Protect


def warnings(network: Network) -> list[str]:
    graph = _graph(network)
    found = []
    for domain, members in network.domains.items():
        parts = sorted(nx.connected_components(graph.subgraph(members)), key=len)
        if len(parts) > 1:
            found.append(
                f"domain {domain} falls into {len(parts)} parts that none of its own links join; "
                f"the smallest holds {min(parts[0])}"
            )
        if len(network.domains) > 1 and not set(members).intersection(network.borders):
            found.append(f"domain {domain} has no link to another, so no connection can leave it")
    return found


def obstacle(network: Network, source: str, destination: str, protect: Protect) -> str | None:
    """The one failure that parts the two nodes, if there is such. No router can get round it."""
    graph = _graph(network)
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


def _graph(network: Network) -> Any:
    graph: Any = nx.MultiGraph()
    graph.add_nodes_from(network.nodes)
    graph.add_edges_from((*link.ends, link.number) for link in network.links)
    return graph
