"""The intra-domain step: a border maps a virtual link to a path in its domain (eq. 4 and 5)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from gmplslab.topology.routing.costs import backup_cost, path_spill, working_cost
from gmplslab.topology.routing.graph import Graph, Path, Walk
from gmplslab.topology.routing.state import PhysicalLink


@dataclass(frozen=True)
class Protected:
    """What a domain is told about the working path that a backup segment protects."""

    worst_spill: int  #: B^p_max
    links: Mapping[int, int]  #: its links in this domain, each with one of its ends


@dataclass(frozen=True)
class MappingRequest:
    """Asks `entry` for a path to `exit`: a backup one if it `protects` something."""

    entry: int
    exit: int
    bandwidth: int
    protects: Protected | None = None


@dataclass(frozen=True)
class Segment:
    path: Path
    worst_spill: int  #: B^q_max


def map_virtual_link(domain: Graph[PhysicalLink], request: MappingRequest) -> Segment | None:
    def cost(link: PhysicalLink) -> float:
        protects = request.protects
        if protects is None:
            return working_cost(link, request.bandwidth)
        if link.number in protects.links:
            return math.inf
        return backup_cost(link, link.backup_reserved, protects.worst_spill, request.bandwidth)

    found = domain.cheapest(request.entry, request.exit, cost)
    if found is None:
        return None
    numbers = tuple(link.number for link in found.links)
    return Segment(Walk(found.nodes, numbers), path_spill(found.links))
