"""What a router is, and the second step that the paper's routers have in common.

A router is a generator function. It yields the virtual links that it wants mapped, is sent the
segments that their domains found, and returns a Route or raises Blocked. It does not know that the
questions travel over PCEP.
"""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

from gmplslab.topology.routing.graph import Path, Walk, join
from gmplslab.topology.routing.mapping import MappingRequest, Segment
from gmplslab.topology.routing.state import AggregatedLink, AggregatedView, VirtualLink


class Step(StrEnum):
    INTER_DOMAIN = "inter-domain"
    INTRA_DOMAIN = "intra-domain"
    SIGNALLING = "signalling"


class Blocked(Exception):
    def __init__(self, step: Step, reason: str) -> None:
        super().__init__(reason)
        self.step = step
        self.reason = reason


class Unmapped(Blocked):
    def __init__(self, link: VirtualLink, reason: str) -> None:
        super().__init__(Step.INTRA_DOMAIN, reason)
        self.link = link


@dataclass(frozen=True)
class Request:
    source: int
    destination: int
    bandwidth: int


@dataclass(frozen=True)
class Route:
    working: Path
    backup: Path
    estimated_cost: int  #: expression 3


T = TypeVar("T")
Asking = Generator[list[MappingRequest], list[Segment | None], T]
Router = Callable[[AggregatedView, Request], Asking[Route]]
Directive = Walk[AggregatedLink]


def map_directive_paths(
    view: AggregatedView, bandwidth: int, working: Directive, backup: Directive
) -> Asking[tuple[Path, Path]]:
    """Turn π and π′ into p and p′, in two rounds of questions (paper, 5.A)."""
    segments = yield from map_directive(view, working, bandwidth)
    working_path = join(segment.path for segment in segments)
    worst_spill = max(segment.worst_spill for segment in segments)
    avoid = links_by_domain(view, working_path)
    backup_segments = yield from map_directive(view, backup, bandwidth, worst_spill, avoid)
    return working_path, join(segment.path for segment in backup_segments)


def links_by_domain(view: AggregatedView, path: Path) -> dict[int, dict[int, int]]:
    """The links of `path` inside each domain, each with one of its ends."""
    found: dict[int, dict[int, int]] = {}
    domain = view.borders[path.nodes[0]].domain
    for _, link, node in path.steps():
        if node in view.borders and view.borders[node].domain != domain:
            domain = view.borders[node].domain
        else:
            found.setdefault(domain, {})[link] = node
    return found


def map_directive(
    view: AggregatedView,
    directive: Directive,
    bandwidth: int,
    worst_spill: int | None = None,
    avoid: Mapping[int, Mapping[int, int]] = {},
) -> Asking[list[Segment]]:
    """One segment for each link of `directive`. A fibre between domains is its own segment."""
    requests = [
        MappingRequest(
            entry, exit, bandwidth, worst_spill, avoid.get(view.borders[entry].domain, {})
        )
        for entry, link, exit in directive.steps()
        if isinstance(link, VirtualLink)
    ]
    answers = zip(requests, (yield requests), strict=True)
    segments = []
    for entry, link, exit in directive.steps():
        if isinstance(link, VirtualLink):
            request, segment = next(answers)
            if segment is None:
                raise Unmapped(link, _no_segment(view, request))
        else:
            segment = Segment(Walk((entry, exit), (link.number,)), link.worst_spill)
        segments.append(segment)
    return segments


def _no_segment(view: AggregatedView, request: MappingRequest) -> str:
    between = f"from {view.borders[request.entry].name} to {view.borders[request.exit].name}"
    if request.worst_spill is None:
        return f"no working segment {between} has {request.bandwidth} STS-1 free"
    avoiding = " avoids the working path and" if request.avoid else ""
    return f"no backup segment {between}{avoiding} has room for {request.bandwidth} STS-1"
