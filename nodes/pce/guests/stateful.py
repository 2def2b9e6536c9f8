"""A stateful PCE: it keeps the LSPs that a PCC reports, and moves delegated ones (RFC 8231, 5)."""

from dataclasses import replace
from functools import partial
from itertools import count

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.pce.guests.requests import GuestPce, SendPcep
from gmplslab.nodes.ted.path_keys import Route
from gmplslab.proto.pcep.messages import (
    RSVP_TE,
    PcepError,
    PcepMessageType,
    StatefulEntry,
    StatefulMessage,
)
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import Request

_MOST_LSPS = 4096


class StatefulPce:
    def __init__(self, context: Context, pce: GuestPce, send: SendPcep) -> None:
        self._context = context
        self._pce = pce
        self._send = send
        self._may_update = False
        self._stale: set[int] = set()  # held from an earlier session, and not yet reported in this
        self._offered: dict[int, Route] = {}
        self._earlier: dict[int, StatefulEntry] = {}  # the path that an LSP is being moved from
        self._numbers = count(1)
        self._review_timer = context.clock.timer(self._review)
        self._state_timer = context.clock.timer(self._purge)
        self.lsps: dict[int, StatefulEntry] = {}
        self.is_synchronised = False

    def begin(self, *, may_update: bool) -> None:
        self._may_update = may_update
        self._state_timer.cancel()

    def end(self) -> None:
        self.is_synchronised, self._stale = False, set(self.lsps)
        self._offered.clear()
        self._earlier.clear()
        self._state_timer.start(self._context.timing.restart_time)

    def take(self, lsp: StatefulEntry) -> PcepError | None:
        known = self.lsps.get(lsp.plsp)
        if not lsp.plsp:
            self.is_synchronised = True
            self._purge()
        elif lsp.remove:
            if known is None:
                return PcepError.UNKNOWN_PLSP_ID
            self._remove(lsp, known)
        elif lsp.ero is None:
            return PcepError.ERO_MISSING
        elif lsp.setup_type == RSVP_TE and not lsp.ends:
            return PcepError.LSP_IDENTIFIERS_MISSING
        elif not (known or lsp.name):
            return PcepError.NAME_MISSING
        elif not known and len(self.lsps) == _MOST_LSPS:
            return PcepError.CANNOT_PROCESS_REPORT
        elif problem := self._clash(lsp):
            return problem
        else:
            if known and known.lsp_id != lsp.lsp_id and lsp.plsp not in self._stale:
                self._earlier[lsp.plsp] = known
            self._stale.discard(lsp.plsp)
            self.lsps[lsp.plsp] = replace(lsp, name=lsp.name or (known.name if known else ""))
        self.review_soon()
        return None

    def _remove(self, lsp: StatefulEntry, known: StatefulEntry) -> None:
        """While an LSP is being moved it has two paths, and a removal may name one (7.3.1)."""
        earlier = self._earlier.pop(lsp.plsp, None)
        if lsp.lsp_id and earlier:
            self.lsps[lsp.plsp] = earlier if lsp.lsp_id == known.lsp_id else known
        else:
            del self.lsps[lsp.plsp]
            self._offered.pop(lsp.plsp, None)

    def _clash(self, lsp: StatefulEntry) -> PcepError | None:
        """Check that an association has one working and one protecting LSP, with the same ends."""
        if lsp.association is None:
            return None
        for other in self.lsps.values():
            if other.plsp == lsp.plsp or other.plsp in self._stale:
                continue
            if other.association and other.association.group == lsp.association.group:
                if other.ends != lsp.ends:
                    return PcepError.PARTNERS_ENDS_DIFFER
                if other.association.is_backup == lsp.association.is_backup:
                    return PcepError.ROLE_IS_TAKEN
        return None

    def _purge(self) -> None:
        while self._stale:
            self.lsps.pop(self._stale.pop(), None)

    def review_soon(self) -> None:
        if self.is_synchronised and self._may_update:
            self._review_timer.start_within(self._context.timing.recovery_hold)

    def _review(self) -> None:
        """Route each delegated LSP again: together with its partner, or disjoint from it."""
        groups: dict[object, list[StatefulEntry]] = {}
        for lsp in self.lsps.values() if self.is_synchronised else ():
            if lsp.setup_type == RSVP_TE:
                groups.setdefault(
                    lsp.association.group if lsp.association else lsp.plsp, []
                ).append(lsp)
        for members in groups.values():
            members.sort(key=lambda lsp: bool(lsp.association and lsp.association.is_backup))
            ours = [lsp for lsp in members if lsp.delegate]
            if not (ours and ours[0].ends):
                continue
            units, offer = max(1, *(lsp.bandwidth for lsp in ours)), partial(self._offer, ours)
            request = Request(*ours[0].ends, units, Protect.LINK if ours[1:] else Protect.NONE)
            if ours[0].association and not ours[1:]:
                partner = next((lsp.ero or () for lsp in members if not lsp.delegate), ())
                self._pce.find_beside(request, (), ours[0].association, partner, offer)
            else:
                self._pce.find(request, (), offer)

    def _offer(self, members: list[StatefulEntry], routes: list[Route]) -> None:
        """Send a PCUpd for each LSP whose route has changed. One without a route stays as it is."""
        updates = []
        for asked, route in zip(members, routes, strict=False):
            lsp = self.lsps.get(asked.plsp)
            if lsp and lsp.delegate and route != self._offered.get(lsp.plsp, lsp.ero):
                self._offered[lsp.plsp] = route
                srp = next(self._numbers)
                updates.append(
                    StatefulEntry(
                        plsp=lsp.plsp,
                        srp=srp,
                        delegate=True,
                        ero=route,
                        bandwidth=lsp.bandwidth,
                        association=lsp.association,
                    )
                )
        if updates:
            self._send(StatefulMessage(PcepMessageType.PCUpd, tuple(updates)))
