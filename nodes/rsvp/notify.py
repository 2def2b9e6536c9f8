"""Notify messages (RFC 3473, 4.3): faults go to the ingress, and switchbacks between the two ends.

A core node cannot reach another domain, so a border relays its Notify (RFC 5151). The upstream end
of a failed link uses the border by which the LSP entered the domain, and the downstream end the
border by which it leaves. So the ingress hears of the failure even if one of the two is dead.

Only the upstream end of a cut that loses traffic notifies at once. All other faults wait for a
moment, so that they do not slow the switchover down.
"""

from collections.abc import Iterator, Sequence

from gmplslab.nodes.base.context import Context, Outstanding
from gmplslab.nodes.ports import Port
from gmplslab.nodes.rsvp.cross_connects import CrossConnectTable
from gmplslab.nodes.rsvp.delivery import RSVP
from gmplslab.nodes.rsvp.lsp import Lsp, LspTable, upkeep
from gmplslab.nodes.rsvp.reconcile import Reconciler
from gmplslab.nodes.rsvp.sender import Sender
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp.messages import CLEARED_BY, ErrorInfo, LspKey, NotifyMessage, RsvpError


class NotifyHandler:
    def __init__(
        self,
        context: Context,
        lsps: LspTable,
        cross_connects: CrossConnectTable,
        reconciler: Reconciler,
        sender: Sender,
    ) -> None:
        self._context = context
        self._lsps = lsps
        self._cross_connects = cross_connects
        self._reconciler = reconciler
        self._sender = sender
        self._review_timer = context.clock.timer(self._review_faults)

    def outstanding(self) -> Iterator[Outstanding]:
        if self._review_timer.running:
            yield Outstanding("its turn to report faults")

    def receive(self, notify: NotifyMessage) -> None:
        """Act on a Notify that is for this node, or relay it."""
        key, error = notify.lsp, notify.error
        lsp, me = self._lsps.get(key), self._context.router_id
        is_for_egress = error.node == key.ingress and error.link is None
        if not is_for_egress and key.ingress == me:
            self._lsps.ingress.notify_received(key, error)
        elif not is_for_egress:
            self._sender.send_notify(key.ingress, lsp.path.rro if lsp else (), notify)
        elif key.egress != me:
            self._sender.send_notify(key.egress, lsp.path.ero if lsp else (), notify)
        elif lsp:
            self._switch(lsp, key.ingress, back=error.kind is RsvpError.LSP_RECOVERED)
        else:
            self._context.drop(RSVP, "Notify without matching state")

    # Faults

    def review_faults_soon(self) -> None:
        self._review_timer.start_within(self._context.timing.recovery_hold)

    def carrier_changed(self, port: Port) -> None:
        self.review_faults_soon()
        if not port.up:
            for lsp in self._lsps.values():
                if lsp.downstream is port and lsp.needs_label:
                    self._notify_faults(lsp)

    def _review_faults(self) -> None:
        for lsp in list(self._lsps.values()):
            sent = lsp.sent_resv
            if self._notify_faults(lsp) or (sent and sent.message.faults != lsp.faults):
                self._reconciler.reconcile(lsp)

    def _notify_faults(self, lsp: Lsp) -> bool:
        """Tell the ingress of the faults that are new or cleared, and say whether there are any."""
        if lsp.upstream is None:
            self._lsps.ingress.lsp_changed(lsp.key)
            return False
        faults = set(lsp.local_faults())
        changed, lsp.notified_faults = faults ^ lsp.notified_faults, faults
        for fault in sorted(changed, key=lambda fault: (fault.link, fault.kind.name)):
            error = fault.kind if fault in faults else CLEARED_BY[fault.kind]
            self._notify(
                lsp.key.ingress, self._relay_route(lsp, fault.link), lsp, error, fault.link
            )
        return bool(changed)

    def _relay_route(self, lsp: Lsp, link: int) -> Sequence[Hop]:
        """The hops among which to find a relay: downstream ones if the link to the PHOP failed."""
        config, path = self._context.config, lsp.path
        if lsp.upstream and lsp.upstream.id == link and not config.is_border:
            return [hop for hop in path.ero if hop.node in config.domain_borders] or path.rro
        return path.rro

    # Switchback (RFC 4872, 12)

    def switch_both_ends(self, protecting: LspKey, *, back: bool) -> None:
        """At the ingress: make both ends send on the working LSP, or on the protecting one."""
        if lsp := self._lsps.get(protecting):
            self._switch(lsp, protecting.egress, back=back)

    def _switch(self, lsp: Lsp, other_end: int, *, back: bool) -> None:
        """Switch this end and notify the other. The egress confirms with the same Notify."""
        lsp.is_switched_back = back
        self._cross_connects.update(lsp)
        route = lsp.path.rro if lsp.upstream else lsp.path.ero
        error = RsvpError.LSP_RECOVERED if back else RsvpError.LSP_FAILURE
        self._notify(other_end, route, lsp, error)

    def _notify(
        self, target: int, route: Sequence[Hop], lsp: Lsp, kind: RsvpError, link: int | None = None
    ) -> None:
        if lsp.path.notify_request is not None:
            error = ErrorInfo(self._context.router_id, *kind.value, link)
            bandwidth, update = lsp.path.bandwidth, upkeep(lsp.key)
            notify = NotifyMessage(lsp=lsp.key, bandwidth=bandwidth, error=error, update=update)
            self._sender.send_notify(target, route, notify)
