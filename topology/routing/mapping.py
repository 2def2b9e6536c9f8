"""The intra-domain step: a border maps a virtual link to a path in its domain (eq. 4 and 5)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from gmplslab.topology.routing.costs import backup_cost, path_spill, working_cost
from gmplslab.topology.routing.graph import Graph, Path, Walk
from gmplslab.topology.routing.state import PhysicalLink


@dataclass(frozen=True)
class MappingRequest:
    """Asks `entry` for a path to `exit`: a backup one if it gives a `worst_spill`."""

    entry: int
    exit: int
    bandwidth: int
    worst_spill: int | None = None  #: B^p_max of the working path
    avoid: Mapping[int, int] = field(default_factory=dict)  #: links, each with one of its ends


@dataclass(frozen=True)
class Segment:
    path: Path
    worst_spill: int  #: B^q_max


def map_virtual_link(domain: Graph[PhysicalLink], request: MappingRequest) -> Segment | None:
    def cost(link: PhysicalLink) -> float:
        if link.number in request.avoid:
            return math.inf
        if request.worst_spill is None:
            return working_cost(link, request.bandwidth)
        return backup_cost(link, link.backup_reserved, request.worst_spill, request.bandwidth)

    found = domain.cheapest(request.entry, request.exit, cost)
    if found is None:
        return None
    numbers = tuple(link.number for link in found.links)
    return Segment(Walk(found.nodes, numbers), path_spill(found.links))
