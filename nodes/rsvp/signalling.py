"""RSVP-TE at one node, be it source, transit or destination.

    set-up     Path ------>  each link's arbiter admits; the upstream label is chosen
               <------ Resv  the label is chosen; the other ends copy the booking
    refusal    <--- PathErr  with Path_State_Removed: every node upstream releases
    release    PathTear -->  every node releases
               <---- Notify  the destination confirms, straight to the source

State that is not refreshed times out (RFC 2205, 3.7).
"""

from dataclasses import replace
from typing import Protocol

from gmplslab.nodes.context import Context
from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.routing.linkstate import LinkState
from gmplslab.nodes.rsvp.lsp import (
    PASS_ON_IF_UNKNOWN,
    Lsp,
    Rejected,
    admit,
    check_path,
    next_port,
)
from gmplslab.proto import common
from gmplslab.proto.common import Cause, CauseKind, Hop
from gmplslab.proto.rsvp.encode import encode
from gmplslab.proto.rsvp.messages import (
    Error,
    LspId,
    Message,
    Notify,
    Path,
    PathErr,
    PathTear,
    Problem,
    Resv,
    ResvErr,
    ResvTear,
    Update,
)

RSVP = common.Protocol.RSVP
_LIFETIME_IN_PERIODS = (3 + 0.5) * 1.5  # RFC 2205, 3.7: three refreshes may be lost


class Source(Protocol):
    """Hears what becomes of the LSPs that start at this node."""

    def lsp_reserved(self, lsp: Lsp) -> None: ...

    def lsp_unreserved(self, lsp: LspId) -> None: ...

    def lsp_refused(self, lsp: LspId, error: Error) -> None: ...

    def lsp_released(self, lsp: LspId) -> None: ...


class Signalling:
    def __init__(
        self, context: Context, ports: Ports, link_state: LinkState, source: Source
    ) -> None:
        self._context = context
        self._ports = ports
        self._link_state = link_state
        self._source = source
        self._refresh_ms = round(context.timing.rsvp_refresh * 1000)
        self._awaiting_slots: dict[Lsp, Update | None] = {}
        self.clock = context.clock
        self.lsps: dict[LspId, Lsp] = {}

    # At the source

    def open(self, path: Path, cause: Cause) -> None:
        self._set_up(path, None, Update(cause))

    def close(self, lsp_id: LspId, cause: Cause) -> None:
        self._tear_down(self.lsps[lsp_id], Update(cause))

    # Messages

    def receive(self, sender: int, message: Message) -> None:
        lsp = self.lsps.get(message.lsp)
        from_upstream = lsp if lsp and lsp.inbound and lsp.inbound.peer == sender else None
        from_downstream = lsp if lsp and lsp.outbound and lsp.outbound.peer == sender else None
        update = message.update or _upkeep(message.lsp)
        match message:
            case Path() if from_upstream:
                from_upstream.path_timer.start(_lifetime(message))
            case Path() if lsp is None and (port := self._port(sender, message.hop)):
                self._set_up(message, port, update)
            case Resv() if from_downstream:
                self._receive_resv(from_downstream, message, update)
            case Resv() if self._port(sender, message.hop):
                self._reject_resv(sender, message, Problem.NO_PATH_STATE)
            case PathErr() if from_downstream:
                self._receive_path_error(from_downstream, message.error, update)
            case ResvErr() if from_upstream:
                if port := from_upstream.outbound:
                    self._send(port.peer, replace(message, hop=self._hop(port)))
            case PathTear() if from_upstream:
                self._tear_down(from_upstream, update)
            case ResvTear() if from_downstream:
                self.resv_expired(from_downstream)
            case Notify() if message.error.problem is Problem.CONFIRMATION:
                self._source.lsp_released(message.lsp)
            case _:
                self._context.drop(RSVP, f"{message.type.name} without matching state")
                self._hand_on(None, update)

    def _set_up(self, path: Path, inbound: Port | None, update: Update) -> None:
        try:
            if inbound:
                check_path(path, self._context.router_id, inbound)
                path = replace(path, route=path.route[1:], update=None)
            lsp = Lsp(path, inbound, next_port(path.route, self._ports), self)
            admit(lsp)
        except Rejected as rejection:
            error = Error(
                self._context.router_id, rejection.code, rejection.value, rejection.link, True
            )
            # The states collected so far are dropped: the PathErr undoes them and reports anew.
            self._pass_error(path, inbound, error, Update(update.cause))
            return
        self.lsps[lsp.id] = lsp
        lsp.refresh_timer.start(self._refresh_delay())
        if inbound:
            lsp.path_timer.start(_lifetime(path))
        update = self._hand_on(lsp.outbound, update)
        if lsp.outbound:
            self._send_path(lsp, lsp.outbound, update)
        else:
            self._send_resv(lsp, update)

    def _receive_resv(self, lsp: Lsp, resv: Resv, update: Update) -> None:
        port = lsp.outbound
        assert port is not None
        if not port.accepts_slots(resv.slots, lsp.slots_needed):
            self._reject_resv(port.peer, resv, Problem.UNACCEPTABLE_LABEL)
            return
        is_new = lsp.resv is None
        lsp.resv = resv
        lsp.resv_timer.start(_lifetime(resv))
        if not is_new:
            return
        if not port.is_arbiter:
            port.book(lsp.id, lsp.booking)
        if lsp.inbound:
            self._send_resv(lsp, update)
        else:
            self._source.lsp_reserved(lsp)

    def _reject_resv(self, sender: int, resv: Resv, problem: Problem) -> None:
        me = self._context.router_id
        rejection = ResvErr(
            lsp=resv.lsp,
            hop=Hop(me, resv.hop.link),
            bandwidth=resv.bandwidth,
            error=Error(me, *problem.value),
            update=resv.update,
        )
        self._send(sender, rejection)

    def _receive_path_error(self, lsp: Lsp, error: Error, update: Update) -> None:
        if error.state_removed:
            self._remove(lsp)
        self._pass_error(lsp.path, lsp.inbound, error, update)

    def _pass_error(self, path: Path, inbound: Port | None, error: Error, update: Update) -> None:
        update = self._hand_on(inbound, update)
        if inbound:
            message = PathErr(lsp=path.lsp, bandwidth=path.bandwidth, error=error, update=update)
            self._send(inbound.peer, message)
        elif error.state_removed:
            self._source.lsp_refused(path.lsp, error)

    def _tear_down(self, lsp: Lsp, update: Update) -> None:
        self._remove(lsp)
        update = self._hand_on(lsp.outbound, update)
        path = lsp.path
        if port := lsp.outbound:
            hop = self._hop(port)
            self._send(
                port.peer, PathTear(lsp=lsp.id, hop=hop, bandwidth=path.bandwidth, update=update)
            )
        elif update.cause.kind is not CauseKind.UPKEEP and path.notify is not None:
            done = Error(self._context.router_id, *Problem.CONFIRMATION.value)
            self._send(
                path.notify, Notify(lsp=lsp.id, bandwidth=path.bandwidth, error=done, update=update)
            )

    def _remove(self, lsp: Lsp) -> None:
        del self.lsps[lsp.id]
        lsp.release()
        self._awaiting_slots.pop(lsp, None)
        for waiting, update in list(self._awaiting_slots.items()):
            self._send_resv(waiting, update)

    # Timers

    def refresh(self, lsp: Lsp) -> None:
        if lsp.outbound:
            self._send_path(lsp, lsp.outbound, None)
        self._send_resv(lsp, None)
        lsp.refresh_timer.start(self._refresh_delay())

    def path_expired(self, lsp: Lsp) -> None:
        self.resv_expired(lsp)
        self._tear_down(lsp, _upkeep(lsp.id))

    def resv_expired(self, lsp: Lsp) -> None:
        """The bookings stay with the path state, so the LSP is whole again when a Resv returns."""
        if not lsp.is_reserved:
            return
        lsp.resv = None
        lsp.resv_timer.cancel()
        if port := lsp.inbound:
            hop, bandwidth = self._hop(port), lsp.path.bandwidth
            tear = ResvTear(lsp=lsp.id, hop=hop, bandwidth=bandwidth, update=_upkeep(lsp.id))
            self._send(port.peer, tear)
        else:
            self._source.lsp_unreserved(lsp.id)

    def _refresh_delay(self) -> float:
        return self._context.jittered(self._context.timing.rsvp_refresh, 0.5)

    # Sending

    def _hand_on(self, port: Port | None, update: Update) -> Update:
        """Add this node's changes to `update`, for a message that goes on over `port`.

        Where the message ends or leaves the domain, the states go to the domain's borders. So they
        do in upkeep, when the next hop may well be dead.
        """
        update = self._link_state.collect(update)
        if port and not port.leaves_domain and update.cause.kind is not CauseKind.UPKEEP:
            return update
        self._link_state.relay(update)
        return Update(update.cause)

    def _send_path(self, lsp: Lsp, port: Port, update: Update | None) -> None:
        path, hop = lsp.path, self._hop(port)
        onward = replace(
            path,
            hop=hop,
            refresh_ms=self._refresh_ms,
            recorded=(hop, *path.recorded),
            upstream_slots=port.slots[lsp.id],
            foreign=tuple(item for item in path.foreign if item.class_num >= PASS_ON_IF_UNKNOWN),
            update=update,
        )
        self._send(port.peer, onward)

    def _send_resv(self, lsp: Lsp, update: Update | None) -> None:
        port = lsp.inbound
        if port is None or not lsp.is_reserved:
            return
        slots = port.take_slots(lsp.id, lsp.slots_needed)
        if slots is None:
            # The arbiter admitted this LSP, so one that it refuses holds the slots, for a moment.
            self._awaiting_slots.setdefault(lsp, update)
            return
        self._awaiting_slots.pop(lsp, None)
        hop, downstream = self._hop(port), lsp.resv
        resv = Resv(
            lsp=lsp.id,
            hop=hop,
            refresh_ms=self._refresh_ms,
            bandwidth=lsp.path.bandwidth,
            slots=slots,
            recorded=(hop, *(downstream.recorded if downstream else ())),
            cost=lsp.cost + (downstream.cost if downstream else 0),
            update=update,
        )
        self._send(port.peer, resv)

    def _send(self, receiver: int, message: Message) -> None:
        self._context.activity += message.update is not None
        self._context.send(RSVP, message.type, receiver, encode(message))

    def _hop(self, port: Port) -> Hop:
        return Hop(self._context.router_id, port.link)

    def _port(self, sender: int, hop: Hop) -> Port | None:
        return self._ports.towards(hop) if hop.node == sender else None


def _lifetime(message: Path | Resv) -> float:
    return _LIFETIME_IN_PERIODS * message.refresh_ms / 1000


def _upkeep(lsp: LspId) -> Update:
    return Update(Cause(CauseKind.UPKEEP, lsp.source, lsp.tunnel))
