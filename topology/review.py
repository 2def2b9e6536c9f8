"""What is legal in a network but probably not meant."""

import networkx as nx

from gmplslab.topology.network import Network


def warnings(network: Network) -> list[str]:
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(network.nodes)
    graph.add_edges_from(link.ends for link in network.links)
    found = []
    for domain, members in network.domains.items():
        parts = sorted(nx.connected_components(graph.subgraph(members)), key=len)
        if len(parts) > 1:
            found.append(
                f"domain {domain} falls into {len(parts)} parts that none of its own links join; "
                f"the smallest holds {min(parts[0])}"
            )
        if not set(members).intersection(network.borders):
            found.append(f"domain {domain} has no link to another, so no connection can reach it")
    return found
