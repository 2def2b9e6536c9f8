"""The exact account of one link's bandwidth (paper, 5.B and eq. 7).

Backups share bandwidth unless one failure would activate them together. With a and b protecting
paths over risk 1, and c a path over risk 2:

    risk 1 sends  a (3) + b (3) = 6
    risk 2 sends  c (4)         = 4      so the link reserves max(6, 4) = 6

An activated backup has the bandwidth that it took to itself. The reservation then grows, as far as
the capacity allows, so that the other backups stay covered against one more failure.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from gmplslab.topology.model.risks import ANY_OTHER

_MOST_LOADS = 256


@dataclass(frozen=True)
class WorkingReservation:
    """A working path over this link, whose backup runs over `backup_links`."""

    bandwidth: int
    backup_links: frozenset[int]


@dataclass(frozen=True)
class SharedReservation:
    """A backup path over this link, needed when any of `risks` strikes. A risk is an opaque id."""

    bandwidth: int
    risks: frozenset[int]


@dataclass(frozen=True)
class ActivatedReservation:
    """A backup path over this link that carries traffic."""

    bandwidth: int


Reservation = WorkingReservation | SharedReservation | ActivatedReservation


class Ledger:
    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.working = 0
        self.activated = 0
        self.reservations: dict[Hashable, Reservation] = {}
        #: B^ℓ_ℓ′ for every risk ℓ, this link being ℓ′: what each failure would send here.
        self.load_by_risk: dict[int, int] = {}
        #: B^ℓ_ℓ′ for every link ℓ′, this link being ℓ: what its failure would send elsewhere.
        self._spill_by_link: dict[int, int] = {}

    @property
    def backup_reserved(self) -> int:
        """B_ℓ: the shared reservation, enough for the worst single failure."""
        worst = self._worst_load(self.load_by_risk)
        if not self.activated:
            return worst
        return max(worst, self.activated, min(self.activated + worst, self.capacity - self.working))

    @property
    def worst_spill(self) -> int:
        """B^ℓ_max: the most that this link's failure would send to any one other link."""
        return max(self._spill_by_link.values(), default=0)

    @property
    def residual(self) -> int:
        """c^res_ℓ."""
        return self.capacity - self.working - self.backup_reserved

    def loads(self, *, complete: bool = False) -> dict[int, int]:
        """What eq. 7 needs of it. Past a limit, the smallest count as the largest of them."""
        found = self.load_by_risk.copy()
        if len(found) > _MOST_LOADS and not complete:
            ranked = sorted(found.items(), key=lambda item: -item[1])
            found = dict(ranked[:_MOST_LOADS]) | {ANY_OTHER: ranked[_MOST_LOADS][1]}
        if self.activated:
            return {risk: load + self.activated for risk, load in ({ANY_OTHER: 0} | found).items()}
        return found

    def cost(self, reservation: Reservation) -> int:
        """The bandwidth that `booking` would take from the residual: d, or eq. 7."""
        if not isinstance(reservation, SharedReservation):
            return reservation.bandwidth
        unsharable = self.activated + self._worst_load(reservation.risks)
        return max(0, unsharable + reservation.bandwidth - self.backup_reserved)

    def admits(self, reservation: Reservation) -> bool:
        """Whether there is room for a new booking, with every backup still covered."""
        return self.cost(reservation) <= self.residual

    def fits(self, reservation: Reservation) -> bool:
        """Whether there is room for a booking that was admitted before, and may uncover others.

        That is so of a backup that is activated or stood down, and of what a restart recovers.
        """
        match reservation:
            case WorkingReservation():
                held = max(self.activated, self._worst_load(self.load_by_risk))
            case SharedReservation():
                held = self._worst_load(reservation.risks)
            case ActivatedReservation():
                held = self.activated
        return self.working + held + reservation.bandwidth <= self.capacity

    def covers(self, backup: SharedReservation) -> bool:
        """Whether a backup in the ledger would find its bandwidth, beside the activated ones."""
        return self.working + self.activated + self._worst_load(backup.risks) <= self.capacity

    def _worst_load(self, risks: Iterable[int]) -> int:
        return max((self.load_by_risk.get(risk, 0) for risk in risks), default=0)

    def reserve(self, owner: Hashable, reservation: Reservation) -> None:
        """Enter `booking` in place of whatever `owner` held. Admission is the caller's decision."""
        self.release(owner)
        self.reservations[owner] = reservation
        self._add(reservation, reservation.bandwidth)

    def release(self, owner: Hashable) -> bool:
        """Strike out what `owner` holds, and say whether there was anything."""
        reservation = self.reservations.pop(owner, None)
        if reservation is not None:
            self._add(reservation, -reservation.bandwidth)
        return reservation is not None

    def _add(self, reservation: Reservation, amount: int) -> None:
        if isinstance(reservation, WorkingReservation):
            self.working += amount
            _tally(self._spill_by_link, reservation.backup_links, amount)
        elif isinstance(reservation, SharedReservation):
            _tally(self.load_by_risk, reservation.risks, amount)
        else:
            self.activated += amount


def _tally(totals: dict[int, int], keys: Iterable[int], amount: int) -> None:
    for key in keys:
        totals[key] = totals.get(key, 0) + amount
        if not totals[key]:
            del totals[key]
