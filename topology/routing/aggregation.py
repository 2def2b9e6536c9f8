"""Clique aggregation: a domain as its borders show it to the others (paper, 2 and 3.A)."""

from collections.abc import Iterable

from gmplslab.topology.routing.graph import Graph
from gmplslab.topology.routing.state import PhysicalLink, VirtualLink


def virtual_links(
    domain: Graph[PhysicalLink], border: int, others: Iterable[int]
) -> list[VirtualLink]:
    """The virtual links from `border` to those of `others` that it can reach inside the domain."""
    hops = domain.distances(border)
    widths = domain.widths(border, lambda link: link.residual)
    return [VirtualLink((border, end), hops[end], widths[end]) for end in others if end in widths]


def largest_backup(links: Iterable[PhysicalLink]) -> int:
    """B̄, eq. 11."""
    return max((link.backup_reserved for link in links), default=0)
