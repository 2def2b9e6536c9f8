"""The estimated costs that choose routes: the paper's equations 6 and 8 to 16.

A link that cannot be used costs infinity. What is then reserved is the exact eq. 7, in the ledger.
"""

import math
from collections.abc import Iterable

from gmplslab.topology.routing.state import (
    AggregatedLink,
    AggregatedView,
    PhysicalLink,
    VirtualLink,
)


def working_cost(link: AggregatedLink, bandwidth: int) -> float:
    """α_e, eq. 6. For a fibre it is a_ℓ, eq. 15."""
    return link.hops * bandwidth if bandwidth <= link.residual else math.inf


def extra_backup(worst_spill: int, bandwidth: int, reserved: int) -> int:
    """b^ℓ_ℓ′, eq. 8: what a link that has `reserved` must add, if the worst spill lands on it."""
    return min(max(0, worst_spill + bandwidth - reserved), bandwidth)


def backup_cost(link: AggregatedLink, reserved: int, worst_spill: int, bandwidth: int) -> float:
    """Eq. 8 on every hop of `link`, if it has the room.

    For a virtual link `reserved` is B̄ (eq. 12 and 13); for a fibre it is B_ℓ′ (eq. 14 and 16).
    """
    extra = extra_backup(worst_spill, bandwidth, reserved)
    return link.hops * extra if extra <= link.residual else math.inf


def cost_to_protect(
    view: AggregatedView, backup: AggregatedLink, working: AggregatedLink, bandwidth: int
) -> float:
    """β^e_e′ (eq. 10, 13 and 14): the cost on `backup` of protecting `working`."""
    if isinstance(working, VirtualLink):
        return 0
    if isinstance(backup, VirtualLink):
        reserved = view.largest_backup_along(backup)
    elif backup.number == working.number:
        return math.inf
    else:
        reserved = backup.backup_reserved
    return backup_cost(backup, reserved, working.worst_spill, bandwidth)


def cost_to_protect_path(
    view: AggregatedView, backup: AggregatedLink, working: Iterable[AggregatedLink], bandwidth: int
) -> float:
    """β^π_e′, eq. 9."""
    return max(cost_to_protect(view, backup, link, bandwidth) for link in working)


def path_spill(links: Iterable[PhysicalLink]) -> int:
    """B^q_max."""
    return max((link.worst_spill for link in links), default=0)
