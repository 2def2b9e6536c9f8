"""What a router is: a generator that yields rounds of questions and is sent their answers.

It returns a Route or raises Blocked.
"""

from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import combinations
from typing import Any, TypeVar

from gmplslab.topology.algorithms.queries import (
    NO_PATH,
    DomainQuery,
    Segment,
    SegmentQuery,
    TableQuery,
)
from gmplslab.topology.model.graph import Walk
from gmplslab.topology.model.state import AggregatedLink, AggregatedView, Request, VirtualLink


class BlockingStep(StrEnum):
    INTER_DOMAIN = "inter-domain"
    INTRA_DOMAIN = "intra-domain"
    SIGNALLING = "signalling"
    FAULT = "fault"  #: of the router's own, which its user is told as an error


class RequestBlocked(Exception):
    def __init__(self, step: BlockingStep, reason: str, note: str = "") -> None:
        super().__init__(reason)
        self.step = step
        self.reason = reason
        self.note = note
        self.estimated_cost: int | None = None  #: if the inter-domain step got that far


@dataclass(frozen=True)
class PathPair:
    working: Segment
    backup: Segment  #: NO_SEGMENT if none is wanted
    estimated_cost: int  #: expression 3
    note: str = ""  #: says so, if the router fell back on something other than its own method


T = TypeVar("T")
Computation = Generator[list[DomainQuery], list[Any], T]
Directive = Walk[AggregatedLink]
RoutingFunction = Callable[[AggregatedView, Request], Computation[PathPair]]


def survey(
    view: AggregatedView, forms: Sequence[DomainQuery], domains: Iterable[int] | None = None
) -> Computation[list[dict[tuple[int, int], int]]]:
    """For each form, what the domains say of the pairs of their terminals, the higher id first."""
    groups = [view.terminals[d] for d in sorted(view.terminals if domains is None else domains)]
    groups = [nodes for nodes in groups if len(nodes) > 1]
    tables = iter((yield [TableQuery.about(f, n) for f in forms for n in groups]))
    return [
        {
            (high, low): value
            for nodes in groups
            for (low, high), value in zip(combinations(nodes, 2), next(tables), strict=True)
            if value != NO_PATH
        }
        for _ in forms
    ]


def map_directives(
    wanted: Sequence[tuple[Directive, DomainQuery]],
) -> Computation[list[list[Segment | None]]]:
    """For each directive path, a segment for each link. A fibre between domains is its own."""

    questions = dict.fromkeys(
        SegmentQuery.about(form, (entry, exit))
        for directive, form in wanted
        for entry, link, exit in directive.steps()
        if isinstance(link, VirtualLink)
    )
    answers = dict(zip(questions, (yield list(questions)), strict=True))
    return [
        [
            answers[SegmentQuery.about(form, (entry, exit))]
            if isinstance(link, VirtualLink)
            else Segment.of(Walk((entry, exit), (link,)), form.request)
            for entry, link, exit in directive.steps()
        ]
        for directive, form in wanted
    ]


def avoiding(questions: list[DomainQuery], risks: frozenset[int]) -> list[DomainQuery]:
    return [replace(q, avoid=q.avoid | risks) for q in questions] if risks else questions
