"""Admission control: whether this node's links have room for a Path, and reserving that room.

A node decides only for the links of which it is the arbiter. Since each link has one arbiter and
its ledger is exact, set-ups that race for a link can never overbook it.
"""

from collections.abc import Callable
from dataclasses import dataclass

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.ports import Port
from gmplslab.nodes.rsvp.checks import PathChecker, PathRejected
from gmplslab.nodes.rsvp.lsp import Lsp, LspDemand, LspTable, TimeoutListener, lifetime
from gmplslab.proto.rsvp.messages import PathMessage, RsvpError
from gmplslab.topology.switching.reservation import ActivatedReservation


@dataclass(frozen=True)
class Admission:
    context: Context
    lsps: LspTable
    checker: PathChecker
    timeouts: TimeoutListener
    #: Is called when a change of reservations may have given other LSPs a fault, or cleared one.
    review_faults: Callable[[], None]

    def admit(self, path: PathMessage, upstream: Port | None) -> Lsp:
        """Create or modify the path state for a checked Path, or raise PathRejected."""
        lsp = self.lsps.get(path.lsp)
        if lsp is None:
            lsp = self.new_lsp(path, upstream)
            self._admit_new(lsp)
            self.install(lsp)
        elif path != lsp.path:
            if path.role is not lsp.path.role:
                self.readmit(lsp, path)
            lsp.modify(path, self.checker.rules_for(path))
        return lsp

    def _admit_new(self, lsp: Lsp) -> None:
        for port in lsp.ports:
            if not port.is_usable:
                raise PathRejected.because(RsvpError.NO_ROUTE, port)
            if port.is_arbiter and not port.ledger.admits(lsp.reservation):
                raise PathRejected.because(RsvpError.BANDWIDTH_UNAVAILABLE, port)
        lsp.cost = sum(port.ledger.cost(lsp.reservation) for port in lsp.ports if port.is_arbiter)

    def readmit(self, lsp: Lsp, path: PathMessage) -> None:
        """Check that an LSP which was admitted before has room in the role that `path` gives it."""
        reservation = self.checker.rules_for(path).reservation(path.role, LspDemand.of(path))
        is_activation = isinstance(reservation, ActivatedReservation) and not lsp.is_activated
        for port in lsp.ports:
            if is_activation and port is lsp.downstream and not port.reachable:
                raise PathRejected.because(RsvpError.NO_ROUTE, port)
            if port.is_arbiter and not port.ledger.fits(reservation):
                raise PathRejected.because(RsvpError.BANDWIDTH_UNAVAILABLE, port)

    def new_lsp(self, path: PathMessage, upstream: Port | None) -> Lsp:
        """An LSP that is not yet admitted or installed."""
        rules, downstream = self.checker.rules_for(path), self.checker.nhop_port(path)
        return Lsp(path, rules, upstream, downstream, self.context.clock, self.timeouts)

    def install(self, lsp: Lsp) -> None:
        self.lsps[lsp.key] = lsp
        self.reserve(lsp)
        seconds = lifetime(self.context.timing.rsvp_refresh_ms)
        if lsp.upstream:
            lsp.path_timer.start(seconds)
        if lsp.is_recovered:
            lsp.resv_timer.start(seconds)

    def reserve(self, lsp: Lsp) -> None:
        """Enter the LSP in the ledgers of the links whose arbiters have admitted it.

        If the NHOP is the arbiter, that is known only when its Resv arrives.
        """
        for port in lsp.ports:
            if port.is_arbiter or port is lsp.upstream or lsp.is_reserved or lsp.is_recovered:
                had_activated = port.ledger.activated
                port.reserve(lsp.key, lsp.reservation)
                if had_activated or port.ledger.activated or not port.is_usable:
                    self.review_faults()

    def release(self, lsp: Lsp) -> None:
        for port in lsp.ports:
            if port.ledger.activated:
                self.review_faults()
            port.release(lsp.key)
