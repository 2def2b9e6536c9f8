"""The costs that choose routes: the paper's equations 6 to 16.

A link that cannot be used costs infinity. What is then reserved is always eq. 7, in the ledger.
"""

from collections.abc import Collection, Iterable
from math import inf
from typing import TypeVar

from gmplslab.topology.model.risks import ANY_OTHER, Protect
from gmplslab.topology.model.state import (
    AggregatedLink,
    AggregatedView,
    PhysicalLink,
    Request,
    VirtualLink,
)

N = TypeVar("N", int, float)


def working_cost(link: AggregatedLink, bandwidth: int) -> float:
    """α_e, eq. 6. For a fibre it is a_ℓ, eq. 15."""
    return link.hops * bandwidth if bandwidth <= link.residual else inf


def exact_backup(link: PhysicalLink, bandwidth: int, risks: Collection[int]) -> int:
    """b^p_ℓ′, eq. 7, for a link whose loads are known."""
    worst = 0
    if loads := link.loads:
        other = loads.get(ANY_OTHER, 0)
        worst = max([loads.get(risk, other) for risk in risks], default=other)
    return max(0, worst + bandwidth - link.backup_reserved)


def extra_backup(worst_spill: int, bandwidth: int, reserved: N) -> N:
    """b^ℓ_ℓ′, eq. 8: what a link that has `reserved` must add, if the worst spill lands on it."""
    return min(max(0, worst_spill + bandwidth - reserved), bandwidth)


def backup_cost(link: AggregatedLink, reserved: float, worst_spill: int, bandwidth: int) -> float:
    """Eq. 8 on every hop of `link`, if it has the room: eq. 12 to 14, and 16."""
    extra = extra_backup(worst_spill, bandwidth, reserved)
    return link.hops * extra if extra <= link.residual else inf


def reserved_on(view: AggregatedView, link: AggregatedLink) -> int:
    """B̄ for a virtual link, and B_ℓ′ for a fibre."""
    if isinstance(link, VirtualLink):
        return view.largest_backup_along(link)
    return link.backup_reserved


def cost_to_protect_path(
    view: AggregatedView,
    request: Request,
    working: Iterable[AggregatedLink],
    backup: AggregatedLink,
    reserved: float | None = None,
) -> float:
    """β^π_e′, eq. 9, which for a path of one link is β^e_e′. A virtual working link costs 0."""
    spill = -1
    for link in working:
        if request.protect is Protect.LINK:
            if link.number and link.number == backup.number:
                return inf
        elif not request.risks(link).isdisjoint(backup.every_risk):
            return inf
        if isinstance(link, PhysicalLink) and link.worst_spill > spill:
            spill = link.worst_spill  # eq. 8 rises with it, so the largest gives the maximum
    if spill < 0:
        return 0
    reserved = reserved_on(view, backup) if reserved is None else reserved
    return backup_cost(backup, reserved, spill, request.bandwidth)
