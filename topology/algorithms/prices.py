"""Links priced by how full they are, so that scarce ones are spared. The paper has no such thing.

A price is a whole number. An empty link costs UNIT for the request's bandwidth. docs/exact.md says
how the constants were chosen.
"""

from collections.abc import Collection
from math import inf

from gmplslab.topology.algorithms.costs import exact_backup, extra_backup
from gmplslab.topology.model.state import PhysicalLink

UNIT = 100
#: Added for a link that has one of the working path's risks. It is more than any path's price.
CONFLICT = 1 << 24
SCARCITY = 10  # what a full link costs beyond an empty one, in units
STEEPNESS = 3
SPARE = 0.6  # of the price, for new backup bandwidth, since later backups can share it
SHARING = 0.02  # of the price, for bandwidth that is reserved already


def _scarcity(link: PhysicalLink, taken: int) -> float:
    fullness = 1 - (link.residual - taken / 2) / (link.capacity or 1)
    return UNIT * (1 + SCARCITY * min(max(fullness, 0.0), 1.0) ** STEEPNESS)


def working_price(link: PhysicalLink, bandwidth: int) -> float:
    return int(_scarcity(link, bandwidth)) if bandwidth <= link.residual else inf


def backup_extra(link: PhysicalLink, bandwidth: int, risks: Collection[int], spill: int) -> int:
    """Eq. 7, or eq. 8 where the link's loads are not known."""
    if link.loads is None:
        return extra_backup(spill, bandwidth, link.backup_reserved)
    return exact_backup(link, bandwidth, risks)


def backup_price(link: PhysicalLink, bandwidth: int, risks: frozenset[int], spill: int) -> float:
    extra = backup_extra(link, bandwidth, risks, spill)
    if not risks.isdisjoint(link.every_risk):
        return CONFLICT
    if extra > link.residual:
        return inf
    return 1 + int(_scarcity(link, extra) * (SHARING + SPARE * extra / bandwidth))
