"""Notify messages (RFC 3473, 4.3): faults to the source, and switchbacks between the ends.

A core node cannot reach another domain, so a border relays for it (RFC 5151). The upstream end of a
link turns to the border by which the LSP entered the domain, and the downstream end to the one by
which it leaves. The news so survives the death of either.

Only a cut that loses traffic is told at once. All else waits for a moment.
"""

from collections.abc import Iterator, Sequence

from gmplslab.nodes.base.context import Context, Wait
from gmplslab.nodes.ports import Port
from gmplslab.nodes.rsvp.delivery import RSVP
from gmplslab.nodes.rsvp.lsp import Lsp, upkeep
from gmplslab.nodes.rsvp.signalling import Owner, Signalling
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp.messages import (
    CLEARED_BY,
    ErrorInfo,
    Fault,
    LspKey,
    NotifyMessage,
    RsvpError,
)


class Alarms:
    def __init__(self, context: Context, signalling: Signalling, owner: Owner) -> None:
        self._context = context
        self._signalling = signalling
        self._owner = owner
        self._review_timer = context.clock.timer(self._review)

    def waits(self) -> Iterator[Wait]:
        if self._review_timer.running:
            yield Wait("its turn to report faults")

    def review_soon(self) -> None:
        self._review_timer.start_within(self._context.timing.recovery_hold)

    def carrier_changed(self, port: Port) -> None:
        self.review_soon()
        if not port.up:
            for lsp in self._signalling.lsps.values():
                if lsp.outbound is port and lsp.slots_needed:
                    self._report(lsp)

    def _review(self) -> None:
        for lsp in list(self._signalling.lsps.values()):
            if self._report(lsp) or (lsp.told_resv and lsp.told_resv.message.faults != lsp.faults):
                self._signalling.advance(lsp)

    def _report(self, lsp: Lsp) -> bool:
        """Tell the source what has changed, and say whether anything has."""
        if lsp.inbound is None:
            self._owner.lsp_changed(lsp.id)
            return False
        faults = {fault for _, fault in lsp.own_faults()}
        raised, cleared, lsp.alarms = faults - lsp.alarms, lsp.alarms - faults, faults
        for link, problem in sorted(raised | cleared, key=_order):
            told = problem if (link, problem) in raised else CLEARED_BY[problem]
            self._notify(lsp.id.ingress, self._way(lsp, link), lsp, told, link)
        return bool(raised or cleared)

    def _way(self, lsp: Lsp, link: int) -> Sequence[Hop]:
        config, path = self._context.config, lsp.path
        if lsp.inbound and lsp.inbound.id == link and not config.is_border:
            return [hop for hop in path.ero if hop.node in config.domain_borders] or path.rro
        return path.rro

    def _notify(
        self, target: int, way: Sequence[Hop], lsp: Lsp, problem: RsvpError, link: int | None = None
    ) -> None:
        if lsp.path.notify_request is not None:
            error = ErrorInfo(self._context.router_id, *problem.value, link)
            bandwidth, update = lsp.path.bandwidth, upkeep(lsp.id)
            notify = NotifyMessage(lsp=lsp.id, bandwidth=bandwidth, error=error, update=update)
            self._signalling.notify(target, way, notify)

    def switch_ends(self, backup: LspKey, *, back: bool) -> None:
        """At the source: both ends are to send on the working path, or on the backup again."""
        if lsp := self._signalling.lsps.get(backup):
            self._switch(lsp, backup.egress, back=back)

    def _switch(self, lsp: Lsp, other_end: int, *, back: bool) -> None:
        """RFC 4872, 12. The destination confirms with the same Notify."""
        lsp.is_switched_back = back
        self._signalling.switch.follow(lsp)
        way = lsp.path.rro if lsp.inbound else lsp.path.ero
        self._notify(
            other_end, way, lsp, RsvpError.LSP_RECOVERED if back else RsvpError.LSP_FAILURE
        )

    def receive(self, notify: NotifyMessage) -> None:
        (source, destination, *_), error = notify.lsp, notify.error
        lsp, me = self._signalling.lsps.get(notify.lsp), self._context.router_id
        is_order = error.node == source and error.link is None
        if not is_order and source == me:
            self._owner.lsp_notified(notify.lsp, error)
        elif not is_order:
            self._signalling.notify(source, lsp.path.rro if lsp else (), notify)
        elif destination != me:
            self._signalling.notify(destination, lsp.path.ero if lsp else (), notify)
        elif lsp:
            self._switch(lsp, source, back=error.kind is RsvpError.LSP_RECOVERED)
        else:
            self._context.drop(RSVP, "Notify without matching state")


def _order(fault: Fault) -> tuple[int, str]:
    return fault.link, fault.kind.name
