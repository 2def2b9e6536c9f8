"""RSVP-TE's path and reservation state at one node, be it source, transit or destination.

    set-up      Path ------>  each link's arbiter admits; the upstream label is chosen
                <------ Resv  the label is chosen; the other ends copy the booking; cross-connect
    refusal     <--- PathErr  with Path_State_Removed: every node upstream releases
    activation  the same as set-up, by a Path with S = 0. A refusal leaves the secondary LSP
    release     PathTear -->  every node releases
                <---- Notify  the destination confirms, straight to the source

Whatever changes an LSP ends in `advance`, which works out what the node should hold and have said,
and makes up the difference. State that is not refreshed times out (RFC 2205, 3.7).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.rsvp.admission import (
    Rejected,
    accept_path,
    admit,
    expanded,
    has_passed,
    is_same_lsp,
    next_port,
    readmit,
)
from gmplslab.nodes.rsvp.delivery import RSVP, Delivery
from gmplslab.nodes.rsvp.lsp import Lsp, Told, lifetime, upkeep
from gmplslab.nodes.rsvp.relay import next_relay
from gmplslab.nodes.rsvp.switch import Switch
from gmplslab.nodes.ted.linkstate import LinkState
from gmplslab.proto.common import Cause, CauseKind, Hop
from gmplslab.proto.rsvp.messages import (
    ErrorInfo,
    LinkUpdate,
    LspKey,
    LspMessage,
    LspRole,
    NotifyMessage,
    PathErrMessage,
    PathMessage,
    PathTearMessage,
    ResvErrMessage,
    ResvMessage,
    ResvTearMessage,
    RsvpError,
)

_MOST_LOADS = 1000  # that ride on one message


class Owner(Protocol):
    """Hears what becomes of the LSPs that start at this node."""

    def lsp_changed(self, lsp: LspKey) -> None: ...

    def lsp_refused(self, lsp: LspKey, error: ErrorInfo) -> None: ...

    def lsp_notified(self, lsp: LspKey, error: ErrorInfo) -> None: ...


class Signalling:
    """`review_soon` is called when the faults that this node sees may have changed."""

    def __init__(
        self,
        context: Context,
        ports: Ports,
        link_state: LinkState,
        delivery: Delivery,
        owner: Owner,
        review_soon: Callable[[], None],
    ) -> None:
        self._context = context
        self._ports = ports
        self._link_state = link_state
        self._delivery = delivery
        self._owner = owner
        self._review_soon = review_soon
        self._me = context.router_id
        self._refresh_ms = round(context.timing.rsvp_refresh * 1000)
        self._awaiting_slots: dict[Lsp, Cause] = {}
        self.clock = context.clock
        self.switch = Switch(context)
        self.lsps: dict[LspKey, Lsp] = {}

    # At the source

    def signal(self, path: PathMessage, cause: Cause) -> None:
        """Set an LSP up, or change it."""
        self._take_path(path, None, LinkUpdate(cause))

    def close(self, lsp_id: LspKey, cause: Cause) -> None:
        if lsp := self.lsps.get(lsp_id):
            self._tear_down(lsp, LinkUpdate(cause))

    # Messages

    def receive(self, sender: int, message: LspMessage) -> None:
        lsp = self.lsps.get(message.lsp)
        from_upstream = lsp if lsp and lsp.inbound and lsp.inbound.peer == sender else None
        from_downstream = lsp if lsp and lsp.outbound and lsp.outbound.peer == sender else None
        update = message.update or upkeep(message.lsp)
        match message:
            case PathMessage() if (port := self.port(sender, message.hop)) and (
                from_upstream or not lsp or has_passed(message, self._me)
            ):
                self._take_path(message, port, update)
            case ResvMessage() if from_downstream:
                self._take_resv(from_downstream, message, update)
            case ResvMessage() if port := self.port(sender, message.hop):
                self._reject_resv(port, message, RsvpError.NO_PATH_STATE)
                self.disown(port, message)
            case PathErrMessage() if from_downstream:
                if message.error.state_removed:
                    self._remove(from_downstream)
                self._pass_error(
                    from_downstream.path, from_downstream.inbound, message.error, update
                )
            case ResvErrMessage() if from_upstream:
                if port := from_upstream.outbound:
                    self._delivery.send(port.peer, replace(message, hop=self._hop(port)))
            case PathTearMessage() if from_upstream:
                self._tear_down(from_upstream, update)
            case ResvTearMessage() if from_downstream:
                self.resv_expired(from_downstream)
            case _:
                self._context.drop(RSVP, f"{message.type.name} without matching state")
                self._hand_on(None, update)

    def port(self, sender: int, hop: Hop) -> Port | None:
        return self._ports.towards(hop) if hop.node == sender else None

    def _take_path(self, path: PathMessage, inbound: Port | None, update: LinkUpdate) -> None:
        lsp = self.lsps.get(path.lsp)
        try:
            if inbound:
                path = accept_path(path, self._me, inbound)
            path = expanded(path, self._link_state.keys)
            if lsp and not (lsp.inbound is inbound and is_same_lsp(lsp.path, path)):
                self._tear_down(lsp, upkeep(lsp.id))
                lsp = None
            if lsp is None:
                lsp = Lsp(path, inbound, next_port(path.ero, self._ports), self)
                lsp.cost = admit(lsp)
                self.install(lsp)
            elif path != lsp.path:
                if path.role is not lsp.path.role:
                    readmit(lsp, path)
                lsp.change(path)
        except Rejected as rejection:
            loops = inbound and has_passed(path, self._me)
            cannot_stand_down = path.role is LspRole.SECONDARY and rejection.link
            if lsp and lsp.id in self.lsps and (loops or cannot_stand_down):
                self.refuse(lsp, rejection, update.cause)
            else:
                self.reject(path, inbound, rejection, update.cause)
            return
        lsp.awaits_path = False
        if inbound:
            lsp.path_timer.start(lifetime(path.refresh_ms))
        self.advance(lsp, update)

    def _take_resv(self, lsp: Lsp, resv: ResvMessage, update: LinkUpdate) -> None:
        """A backup's Resv may still be for its role before."""
        port = lsp.outbound
        assert port is not None
        wanted = lsp.path.bandwidth if resv.label or lsp.path.role is LspRole.WORKING else 0
        if not port.accepts_slots(resv.label, wanted):
            self._reject_resv(port, resv, RsvpError.UNACCEPTABLE_LABEL)
            return
        lsp.resv, lsp.is_assumed = resv, False
        lsp.resv_timer.start(lifetime(resv.refresh_ms))
        self.advance(lsp, LinkUpdate(update.cause))

    # The state of one LSP

    def install(self, lsp: Lsp) -> None:
        self.lsps[lsp.id] = lsp
        self._book(lsp)
        if lsp.inbound:
            lsp.path_timer.start(lifetime(self._refresh_ms))
        if lsp.is_assumed:
            lsp.resv_timer.start(lifetime(self._refresh_ms))

    def advance(self, lsp: Lsp, update: LinkUpdate | None = None) -> None:
        update = update or upkeep(lsp.id)
        inbound, outbound = lsp.inbound, lsp.outbound
        self._book(lsp)
        self._awaiting_slots.pop(lsp, None)
        has_outbound = outbound is not None and self._take_slots(lsp, outbound, update.cause)
        if outbound and not has_outbound and not self._will_have_slots(outbound):
            rejection = Rejected.because(RsvpError.LABEL_ALLOCATION_FAILURE, outbound)
            if lsp.path.role is LspRole.ACTIVATED and lsp.resv:  # it keeps its place in the pool
                self._awaiting_slots.pop(lsp)
                self.reject(lsp.path, inbound, rejection, update.cause)
            else:
                self.refuse(lsp, rejection, update.cause)
            return
        may_answer = inbound and lsp.is_reserved and not lsp.awaits_path
        has_inbound = inbound and may_answer and self._take_slots(lsp, inbound, update.cause)
        self.switch.follow(lsp)
        if not (outbound and has_outbound and self._tell_downstream(lsp, outbound, update)):
            self._hand_on(None, update)
        if inbound and has_inbound:
            self._tell_upstream(lsp, inbound, update.cause)
        self._free_slots(lsp.id, lsp.ports)
        if not inbound:
            self._owner.lsp_changed(lsp.id)

    def _book(self, lsp: Lsp) -> None:
        """An upstream end that is not the arbiter books once the arbiter has agreed."""
        for port in lsp.ports:
            if port.is_arbiter or port is lsp.inbound or lsp.is_reserved or lsp.is_assumed:
                was_shared = port.ledger.activated
                port.reserve(lsp.id, lsp.reservation)
                if was_shared or port.ledger.activated or not port.is_usable:
                    self._review_soon()

    def _tell_downstream(self, lsp: Lsp, port: Port, update: LinkUpdate) -> bool:
        path = lsp.path_onward(self._me, port, self._refresh_ms)
        if lsp.told_path and lsp.told_path.message == path:
            return False
        label = lsp.resv.label if lsp.resv else lsp.assumed_slots if lsp.is_assumed else None
        recovery = None if lsp.told_path else label
        sent = replace(path, update=self._hand_on(port, update), recovery_label=recovery)
        lsp.told_path = Told(path, self._delivery.send(port.peer, sent))
        return True

    def _tell_upstream(self, lsp: Lsp, port: Port, cause: Cause) -> None:
        resv = lsp.resv_onward(self._me, port, self._refresh_ms)
        if not lsp.told_resv or lsp.told_resv.message != resv:
            sent = replace(resv, update=LinkUpdate(cause))
            lsp.told_resv = Told(resv, self._delivery.send(port.peer, sent))

    # Time slots. One is free again only when the other end has surely stopped sending on it.

    def _take_slots(self, lsp: Lsp, port: Port, cause: Cause) -> bool:
        if lsp.slots_needed and port.take_slots(lsp.id, lsp.slots_needed) is None:
            self._awaiting_slots[lsp] = cause
            return False
        return True

    def _will_have_slots(self, port: Port) -> bool:
        spare = (isinstance(owner, LspKey) and self._is_spare(owner, port) for owner in port.slots)
        return any(spare) or not port.knows_free_slots

    def _is_spare(self, lsp_id: LspKey, port: Port) -> bool:
        lsp = self.lsps.get(lsp_id)
        return not (lsp and lsp.slots_needed and port in lsp.ports)

    def peer_informed(self, peer: int, lsp_id: LspKey) -> None:
        self._free_slots(lsp_id, self._ports.to(peer))

    def _free_slots(self, lsp_id: LspKey, ports: list[Port]) -> None:
        for port in ports:
            spare = lsp_id in port.slots and self._is_spare(lsp_id, port)
            if spare and not self._delivery.is_busy(port.peer, lsp_id):
                del port.slots[lsp_id]
                self._context.defer(self.offer_slots)

    def offer_slots(self) -> None:
        for lsp, cause in list(self._awaiting_slots.items()):
            self.advance(lsp, LinkUpdate(cause))

    # Errors and endings

    def refuse(self, lsp: Lsp, rejection: Rejected, cause: Cause) -> None:
        """Give up an LSP that this node holds."""
        self._remove(lsp)
        if lsp.outbound and (lsp.told_path or lsp.resv or lsp.is_assumed):
            self.disown(lsp.outbound, lsp.path)
        self.reject(lsp.path, lsp.inbound, rejection, cause)
        self._free_slots(lsp.id, lsp.ports)

    def reject(
        self, path: PathMessage, inbound: Port | None, rejection: Rejected, cause: Cause
    ) -> None:
        """The states collected so far are dropped: the PathErr undoes them and reports anew."""
        removed = path.lsp not in self.lsps
        error = ErrorInfo(self._me, rejection.code, rejection.value, rejection.link, removed)
        self._pass_error(path, inbound, error, LinkUpdate(cause))

    def disown(self, port: Port, message: LspMessage) -> None:
        """Make the node downstream drop an LSP that this one does not hold."""
        lsp, hop = message.lsp, self._hop(port)
        tear = PathTearMessage(lsp=lsp, hop=hop, bandwidth=message.bandwidth, update=upkeep(lsp))
        self._delivery.send(port.peer, tear)

    def _reject_resv(self, port: Port, resv: ResvMessage, problem: RsvpError) -> None:
        rejection = ResvErrMessage(
            lsp=resv.lsp,
            hop=self._hop(port),
            bandwidth=resv.bandwidth,
            error=ErrorInfo(self._me, *problem.value),
            update=upkeep(resv.lsp),
        )
        self._delivery.send(port.peer, rejection)

    def _pass_error(
        self, path: PathMessage, inbound: Port | None, error: ErrorInfo, update: LinkUpdate
    ) -> None:
        update = self._hand_on(inbound, update)
        if inbound:
            message = PathErrMessage(
                lsp=path.lsp, bandwidth=path.bandwidth, error=error, update=update
            )
            self._delivery.send(inbound.peer, message)
        else:
            self._owner.lsp_refused(path.lsp, error)

    def _tear_down(self, lsp: Lsp, update: LinkUpdate) -> None:
        self._remove(lsp)
        update = self._hand_on(lsp.outbound, update)
        bandwidth, source = lsp.path.bandwidth, lsp.path.notify_request
        if port := lsp.outbound:
            tear = PathTearMessage(
                lsp=lsp.id, hop=self._hop(port), bandwidth=bandwidth, update=update
            )
            self._delivery.send(port.peer, tear)
        elif update.cause.kind is not CauseKind.UPKEEP and source is not None:
            done = ErrorInfo(self._me, *RsvpError.CONFIRMATION.value)
            notify = NotifyMessage(lsp=lsp.id, bandwidth=bandwidth, error=done, update=update)
            self.notify(source, lsp.path.rro, notify)

    def notify(self, target: int, way: Sequence[Hop], message: NotifyMessage) -> None:
        relay = next_relay(self._context.config, self._link_state, target, way)
        if relay is None:
            self._context.drop(RSVP, "no way to the receiver")
        else:
            self._delivery.send(relay, message)

    def _remove(self, lsp: Lsp) -> None:
        del self.lsps[lsp.id]
        self._awaiting_slots.pop(lsp, None)
        self.switch.drop(lsp)
        for timer in (lsp.path_timer, lsp.resv_timer):
            timer.cancel()
        for port in lsp.ports:
            if port.ledger.activated:
                self._review_soon()
            port.release(lsp.id)
        self._context.defer(lambda: self._free_slots(lsp.id, lsp.ports))

    # Timers

    def path_expired(self, lsp: Lsp) -> None:
        self._withdraw_resv(lsp)
        self._tear_down(lsp, upkeep(lsp.id))

    def resv_expired(self, lsp: Lsp) -> None:
        """The bookings stay with the path state, so the LSP is whole again when a Resv returns."""
        if lsp.resv or lsp.is_assumed:
            lsp.resv, lsp.is_assumed = None, False
            lsp.resv_timer.cancel()
            self._withdraw_resv(lsp)
            self.advance(lsp)

    def _withdraw_resv(self, lsp: Lsp) -> None:
        lsp.told_resv = None
        if port := lsp.inbound:
            hop, bandwidth = self._hop(port), lsp.path.bandwidth
            tear = ResvTearMessage(lsp=lsp.id, hop=hop, bandwidth=bandwidth, update=upkeep(lsp.id))
            self._delivery.send(port.peer, tear)

    # Link states

    def _hand_on(self, port: Port | None, update: LinkUpdate) -> LinkUpdate:
        """Add this node's changes to `update`, for a message that goes on over `port`.

        Where the message ends or leaves the domain, the states go to the domain's borders.
        """
        update = self._link_state.collect(update)
        is_full = sum(len(report.loads or ()) for report in update.reports) > _MOST_LOADS
        if is_full or (update.reports and not (port and port.reachable and not port.leaves_domain)):
            self._link_state.relay(update)
            return LinkUpdate(update.cause)
        return update

    def _hop(self, port: Port) -> Hop:
        return Hop(self._me, port.link)
