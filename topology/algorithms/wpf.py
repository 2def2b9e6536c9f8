"""Working path first (paper, 4.A), and its variants."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf

from gmplslab.topology.algorithms.costs import backup_cost, cost_to_protect_path, reserved_on
from gmplslab.topology.algorithms.interface import (
    BlockingStep,
    Computation,
    PathPair,
    RequestBlocked,
    survey,
)
from gmplslab.topology.algorithms.queries import DomainQuery, QueryMetric
from gmplslab.topology.algorithms.twostep import (
    Choice,
    map_working,
    second_step,
    shortest_working,
    with_ends,
)
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import AggregatedLink, AggregatedView, Request, VirtualLink


def wpf(view: AggregatedView, request: Request) -> Choice:
    """Take the cheapest directive working path, and then the cheapest backup for it."""
    first = shortest_working(view, request)
    beta = partial(cost_to_protect_path, view, request, first.working.links)
    return _with_backup(view, request, first, beta)


def cwpf(view: AggregatedView, request: Request) -> Computation[PathPair]:
    """Complete working path first: p is mapped before π′ is chosen, so B^p_max is known."""
    view = yield from with_ends(view, request)
    first = shortest_working(view, request)
    working = yield from map_working(view, request, first.working)
    risks = working.risks

    def beta(link: AggregatedLink) -> float:
        if not risks.isdisjoint(link.every_risk):
            return inf
        return backup_cost(link, reserved_on(view, link), working.worst_spill, request.bandwidth)

    return (
        yield from second_step(view, request, _with_backup(view, request, first, beta), working)
    )


def finer_wpf(metric: QueryMetric, view: AggregatedView, request: Request) -> Computation[PathPair]:
    """WPF with a B̄ for each virtual link (3.A). With medians, half of its hops are paid for."""
    view = yield from with_ends(view, request)
    first = shortest_working(view, request)
    (doubled,) = yield from survey(view, [DomainQuery(request, metric, ())])

    def beta(link: AggregatedLink) -> float:
        if not isinstance(link, VirtualLink) or link.ends not in doubled:
            return cost_to_protect_path(view, request, first.working.links, link)
        cost = cost_to_protect_path(
            view, request, first.working.links, link, doubled[link.ends] / 2
        )
        return cost / 2 if metric is QueryMetric.MEDIAN_BACKUP else cost

    return (yield from second_step(view, request, _with_backup(view, request, first, beta)))


def _with_backup(
    view: AggregatedView, request: Request, first: Choice, beta: Callable[[AggregatedLink], float]
) -> Choice:
    if request.protect is Protect.NONE:
        return first
    backup = view.graph.cheapest(request.source, request.destination, beta)
    if backup is None:
        what = {Protect.NODE: "borders", Protect.SRLG: "shared risks"}.get(request.protect)
        raise RequestBlocked(
            BlockingStep.INTER_DOMAIN,
            f"no backup path with room for {request.bandwidth} STS-1 avoids the "
            f"{what or 'links between domains'} of the working path "
            + " > ".join(map(view.name_of, first.working.nodes)),
        )
    return replace(
        first, backup=backup, estimated_cost=first.estimated_cost + sum(map(beta, backup.links))
    )
