"""The paper's two steps (2 and 5.A), around any way of choosing the directive paths."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from gmplslab.topology.algorithms.costs import working_cost
from gmplslab.topology.algorithms.interface import (
    BlockingStep,
    Computation,
    Directive,
    PathPair,
    RequestBlocked,
    map_directives,
    survey,
)
from gmplslab.topology.algorithms.queries import NO_SEGMENT, DomainQuery, QueryMetric, Segment
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import AggregatedView, Request, VirtualLink


@dataclass(frozen=True)
class Choice:
    """What the inter-domain step gives."""

    working: Directive  #: π
    backup: Directive | None  #: π′
    estimated_cost: float
    note: str = ""


Chooser = Callable[[AggregatedView, Request], Choice]


def two_steps(choose: Chooser, view: AggregatedView, request: Request) -> Computation[PathPair]:
    view = yield from with_ends(view, request)
    return (yield from second_step(view, request, choose(view, request)))


def with_ends(view: AggregatedView, request: Request) -> Computation[AggregatedView]:
    """An end that is a core node gets virtual links, which its domain is asked for."""
    if not view.cores:
        return view
    forms = [
        DomainQuery(request, metric, ()) for metric in (QueryMetric.HOPS, QueryMetric.RESIDUAL)
    ]
    hops, widths = yield from survey(view, forms, set(map(view.domain_of, view.cores)))
    added = [
        VirtualLink(ends, hops[ends], widths[ends])
        for ends in hops
        if ends in widths and not view.cores.keys().isdisjoint(ends)
    ]
    return replace(view, links=[*view.links, *added])


def shortest_working(view: AggregatedView, request: Request) -> Choice:
    alpha = partial(working_cost, bandwidth=request.bandwidth)
    working = view.graph.cheapest(request.source, request.destination, alpha)
    if working is None:
        if request.destination not in view.graph.distances(request.source):
            raise RequestBlocked(
                BlockingStep.INTER_DOMAIN, "no known links join the source to the destination"
            )
        raise RequestBlocked(
            BlockingStep.INTER_DOMAIN, f"no working path has {request.bandwidth} STS-1 free"
        )
    return Choice(working, None, sum(map(alpha, working.links)))


def second_step(
    view: AggregatedView, request: Request, choice: Choice, working: Segment | None = None
) -> Computation[PathPair]:
    """Turn π and π′ into p and p′, in two rounds of questions."""
    try:
        kept = _kept_for_backup(request, choice)
        working = working or (yield from map_working(view, request, choice.working, kept))
        backup = NO_SEGMENT
        if choice.backup and request.protect is not Protect.NONE:
            form = DomainQuery(
                request, QueryMetric.BACKUP, (), working.risks, frozenset(), working.worst_spill
            )
            backup = yield from _map(view, choice.backup, form)
        if not backup.risks.isdisjoint(working.risks):
            raise RequestBlocked(
                BlockingStep.INTRA_DOMAIN,
                "the mapped working path shares a risk with the backup's links between domains",
            )
    except RequestBlocked as blocked:
        blocked.note, blocked.estimated_cost = choice.note, round(choice.estimated_cost)
        raise
    return PathPair(working, backup, round(choice.estimated_cost), choice.note)


def _kept_for_backup(request: Request, choice: Choice) -> frozenset[int]:
    """The borders or groups of π′, which p could meet inside a domain. Its fibres it cannot."""
    if choice.backup is None or request.protect not in (Protect.NODE, Protect.SRLG):
        return frozenset()
    working, backup = (
        frozenset().union(*map(request.risks, path.links))
        for path in (choice.working, choice.backup)
    )
    return backup - working


def map_working(
    view: AggregatedView, request: Request, working: Directive, avoid: frozenset[int] = frozenset()
) -> Computation[Segment]:
    return _map(view, working, DomainQuery(request, QueryMetric.WORKING, (), avoid))


def _map(view: AggregatedView, directive: Directive, form: DomainQuery) -> Computation[Segment]:
    (segments,) = yield from map_directives([(directive, form)])
    for (entry, _, exit), segment in zip(directive.steps(), segments, strict=True):
        if segment is None:
            between = f"from {view.name_of(entry)} to {view.name_of(exit)}"
            units = f"{form.request.bandwidth} STS-1"
            raise RequestBlocked(
                BlockingStep.INTRA_DOMAIN,
                f"no working segment {between}{' avoids the backup and' * bool(form.avoid)} "
                f"has {units} free"
                if form.metric is QueryMetric.WORKING
                else f"no backup segment {between} avoids the working path with {units} to spare",
            )
    return Segment.joined(filter(None, segments))
