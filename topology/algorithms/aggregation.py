"""Clique aggregation: a domain as its borders show it to the others (paper, 2 and 3.A)."""

from collections.abc import Iterable, Iterator, Sequence
from math import inf
from statistics import median

from gmplslab.topology.model.graph import Graph
from gmplslab.topology.model.state import PhysicalLink, VirtualLink


def virtual_links(
    domain: Graph[PhysicalLink], border: int, others: Sequence[int]
) -> list[VirtualLink]:
    """The virtual links from `border` to those of `others` that it can reach inside the domain."""
    hops = domain.distances(border)
    widths = domain.widths(border, [link.residual for link in domain.edges], others)
    return [VirtualLink((border, end), hops[end], widths[end]) for end in others if end in widths]


def largest_backup(links: Iterable[PhysicalLink]) -> int:
    """B̄, eq. 11."""
    return max((link.backup_reserved for link in links), default=0)


# The finer estimates of 3.A. Each is given doubled, since a median may be a half.


def largest_on_any_path(
    domain: Graph[PhysicalLink], pairs: Iterable[tuple[int, int]]
) -> Iterator[float]:
    """The largest B_ℓ′ on any simple path between the two nodes.

    A link is on such a path just if it is in a biconnected block that any one path crosses.
    """
    import networkx as nx

    largest: dict[frozenset[int], int] = {}
    for link in domain.edges:
        largest[frozenset(link.ends)] = max(
            largest.get(frozenset(link.ends), 0), link.backup_reserved
        )
    for block in nx.biconnected_component_edges(nx.Graph(link.ends for link in domain.edges)):
        keys = list(map(frozenset, block))
        largest |= dict.fromkeys(keys, max(largest[key] for key in keys))
    hops = [1.0] * len(domain.edges)
    for a, b in pairs:
        path = domain.lightest(a, b, hops)[1]
        yield 2 * max(largest[frozenset(link.ends)] for link in path.links) if path else inf


def largest_median(domain: Graph[PhysicalLink], a: int, b: int) -> float:
    """The paper takes the median of B_ℓ′ on each of all paths. We take two: the shortest, and the
    shortest when a link counts for the less, the more it has reserved.
    """
    hops = [1.0] * len(domain.edges)
    leaning = [1 / (1 + link.backup_reserved) for link in domain.edges]
    paths = (domain.lightest(a, b, weights)[1] for weights in (hops, leaning))
    medians = [median(link.backup_reserved for link in path.links) for path in paths if path]
    return 2 * max(medians, default=inf)
