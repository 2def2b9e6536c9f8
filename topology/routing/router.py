"""What a router is, and the second step that the paper's routers have in common.

A router is a generator function. It yields the virtual links that it wants mapped, is sent the
segments that their domains found, and returns a Route or raises Blocked. It does not know that the
questions travel over PCEP.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from enum import StrEnum
from typing import TypeVar

from gmplslab.topology.routing.graph import Path, Walk, join
from gmplslab.topology.routing.mapping import MappingRequest, Protected, Segment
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
    segments = yield from _map(view, working, bandwidth, lambda _: None)
    working_path = join(segment.path for segment in segments)
    worst_spill = max(segment.worst_spill for segment in segments)

    def protected_in(domain: int) -> Protected:
        links = {
            number: end
            for (entry, link, _), segment in zip(working.steps(), segments, strict=True)
            if isinstance(link, VirtualLink) and view.borders[entry].domain == domain
            for _, number, end in segment.path.steps()
            if number in working_path.links
        }
        return Protected(worst_spill, links)

    backup_segments = yield from _map(view, backup, bandwidth, protected_in)
    return working_path, join(segment.path for segment in backup_segments)


def _map(
    view: AggregatedView,
    directive: Directive,
    bandwidth: int,
    protected_in: Callable[[int], Protected | None],
) -> Asking[list[Segment]]:
    """One segment for each link of `directive`. A fibre between domains is its own segment."""
    requests = [
        MappingRequest(entry, exit, bandwidth, protected_in(view.borders[entry].domain))
        for entry, link, exit in directive.steps()
        if isinstance(link, VirtualLink)
    ]
    answers = zip(requests, (yield requests), strict=True)
    segments = []
    for entry, link, exit in directive.steps():
        if isinstance(link, VirtualLink):
            request, segment = next(answers)
            if segment is None:
                raise Blocked(Step.INTRA_DOMAIN, _no_segment(view, request))
        else:
            segment = Segment(Walk((entry, exit), (link.number,)), link.worst_spill)
        segments.append(segment)
    return segments


def _no_segment(view: AggregatedView, request: MappingRequest) -> str:
    between = f"from {view.borders[request.entry].name} to {view.borders[request.exit].name}"
    if request.protects is None:
        return f"no working segment {between} has {request.bandwidth} STS-1 free"
    avoiding = " avoids the working path and" if request.protects.links else ""
    return f"no backup segment {between}{avoiding} has room for {request.bandwidth} STS-1"
