"""A border as the PCC of an outside controller: it reports its connections, and makes and deletes
them on request (RFC 8231 and RFC 8281).

A connection is two LSPs in one protection association. The working LSP's PLSP-ID is twice the
tunnel id, and the protecting LSP's is one more.
"""

from dataclasses import replace
from typing import Protocol

from gmplslab.nodes.base.commands import (
    CommandError,
    ConnectCommand,
    ConnectOutcome,
    OnConnected,
    OnReleased,
)
from gmplslab.nodes.base.context import Context
from gmplslab.nodes.base.status import (
    ActiveLsp,
    Change,
    ConnectionBlocked,
    ConnectionReleased,
    ConnectionStatus,
    LspHealth,
    LspStatus,
)
from gmplslab.nodes.pce.guests.requests import SendPcep
from gmplslab.nodes.ted.path_keys import PathKeys
from gmplslab.proto.pcep.messages import (
    Operation,
    PcepError,
    PcepMessageType,
    PCErr,
    ProtectionAssociation,
    StatefulEntry,
    StatefulMessage,
)
from gmplslab.topology.algorithms.interface import BlockingStep
from gmplslab.topology.model.state import Request

_BACKUP = "/backup"  # ends the name of a protecting LSP
_UNACCEPTABLE_PARAMETERS = 4  # an LSP-ERROR-CODE (RFC 8231, 7.3.3)


class ControlledIngress(Protocol):
    """What a controller uses of ingress/."""

    def established(self) -> list[ConnectionStatus]: ...

    def names(self, *, initiated_only: bool = False) -> list[str]: ...

    def connect(self, command: ConnectCommand, on_connected: OnConnected) -> None: ...

    def disconnect(self, name: str, on_released: OnReleased) -> None: ...


class ControllerPcc:
    """`create`, `remove` and `update` return the error for a PCErr, if there is one."""

    def __init__(
        self, context: Context, keys: PathKeys, ingress: ControlledIngress, send: SendPcep
    ) -> None:
        self._config = context.config
        self._keys = keys
        self._ingress = ingress
        self._send = send
        self._reported: dict[str, list[StatefulEntry]] | None = None  # None outside a session
        self._removing: dict[str, int | None] = {}  # with the SRP-ID that asked for it
        context.listeners.append(self._changed)

    def begin(self) -> None:
        """State synchronisation, and its end marker (RFC 8231, 5.6)."""
        self._reported = {}
        for connection in self._ingress.established():
            self._report(connection, sync=True)
        self._send(StatefulMessage(PcepMessageType.PCRpt, (StatefulEntry(plsp=0, ero=()),)))

    def end(self) -> None:
        """The session is over. The connections stay for the next one."""
        self._reported = None

    def create(self, lsp: StatefulEntry) -> PcepError | None:
        def answer(outcome: ConnectOutcome) -> None:
            if isinstance(outcome, ConnectionStatus):
                self._report(outcome, srp=lsp.srp)
            elif isinstance(outcome, ConnectionBlocked) and outcome.step == BlockingStep.SIGNALLING:
                self._send(PCErr(*PcepError.SIGNALLING_ERROR.value, (), lsp.srp))
            else:
                self._send(PCErr(*PcepError.UNACCEPTABLE_PARAMETERS.value, (), lsp.srp))

        if lsp.plsp or not lsp.name:
            return PcepError.NON_ZERO_PLSP_ID if lsp.plsp else PcepError.NAME_MISSING
        if any(lsp.name in (name, name + _BACKUP) for name in self._ingress.names()):
            return PcepError.NAME_IN_USE
        if not lsp.ends:
            return PcepError.END_POINTS_MISSING
        me, egress = self._config.router_id, lsp.ends[1]
        leaves_route_open = all((hop.node, hop.link) == (egress, 0) for hop in lsp.ero or ())
        if lsp.ends[0] not in (0, me) or not leaves_route_open:
            return PcepError.UNACCEPTABLE_PARAMETERS
        request = Request(me, egress, lsp.bandwidth or 1)
        command = ConnectCommand(lsp.name, request, self._config.algorithm, is_initiated=True)
        try:
            self._ingress.connect(command, answer)
        except CommandError:
            return PcepError.UNACCEPTABLE_PARAMETERS
        return None

    def remove(self, lsp: StatefulEntry) -> PcepError | None:
        """PLSP-ID 0 stands for every connection that a controller has made (RFC 8281, 5.4)."""
        if lsp.plsp:
            connection = self._find(lsp.plsp)
            if connection is None or not connection.record.is_initiated:
                return PcepError.NOT_INITIATED if connection else PcepError.UNKNOWN_PLSP_ID
            names = [connection.name]
        else:
            names = self._ingress.names(initiated_only=True)
        for name in names:
            self._removing[name] = lsp.srp
            self._ingress.disconnect(name, lambda released: None)
        return None

    def update(self, lsp: StatefulEntry) -> PcepError | None:
        """The ingress chooses its own routes, so an update that changes anything fails."""
        connection = self._find(lsp.plsp)
        if connection is None or not connection.record.is_initiated:
            return PcepError.NOT_DELEGATED if connection else PcepError.UNKNOWN_PLSP_ID
        if lsp.ero is None:
            return PcepError.ERO_MISSING
        now = self._states(connection)[lsp.plsp % 2]
        is_same = lsp.ero in ((), now.ero) and lsp.bandwidth in (0, now.bandwidth)
        error = _UNACCEPTABLE_PARAMETERS * (lsp.is_shut_down or not is_same)
        self._send(
            StatefulMessage(PcepMessageType.PCRpt, (replace(now, srp=lsp.srp, error=error),))
        )
        return None

    def _find(self, plsp: int) -> ConnectionStatus | None:
        return next((c for c in self._ingress.established() if c.tunnel_id == plsp // 2), None)

    def _changed(self, change: Change) -> None:
        if isinstance(change, ConnectionStatus):
            self._report(change)
        elif isinstance(change, ConnectionReleased):
            srp = self._removing.pop(change.name, None)
            if self._reported and (last := self._reported.pop(change.name, None)):
                gone = (replace(s, srp=srp, remove=True, operation=Operation.DOWN) for s in last)
                self._send(StatefulMessage(PcepMessageType.PCRpt, tuple(gone)))

    def _report(
        self, connection: ConnectionStatus, *, srp: int | None = None, sync: bool = False
    ) -> None:
        """Send a PCRpt, if the controller asked for one or the connection has changed."""
        states, name = self._states(connection), connection.name
        if self._reported is not None and (srp is not None or self._reported.get(name) != states):
            self._reported[name] = states
            reports = tuple(replace(state, srp=srp, sync=sync) for state in states)
            self._send(StatefulMessage(PcepMessageType.PCRpt, reports))

    def _states(self, connection: ConnectionStatus) -> list[StatefulEntry]:
        lsps = {ActiveLsp.WORKING: connection.working, ActiveLsp.PROTECTING: connection.protecting}
        return [self._state(connection, which, lsp) for which, lsp in lsps.items() if lsp]

    def _state(
        self, connection: ConnectionStatus, which: ActiveLsp, lsp: LspStatus
    ) -> StatefulEntry:
        me, tunnel_id = self._config.router_id, connection.tunnel_id
        is_backup = which is ActiveLsp.PROTECTING
        operation = Operation.UP if lsp.health is LspHealth.READY else Operation.DOWN
        association = ProtectionAssociation(tunnel_id, me, is_backup)
        return StatefulEntry(
            plsp=2 * tunnel_id + is_backup,
            name=connection.name + _BACKUP * is_backup,
            delegate=connection.record.is_initiated,
            created=connection.record.is_initiated,
            operation=Operation.ACTIVE if connection.active is which else operation,
            ends=(me, connection.request.destination),
            tunnel_id=tunnel_id,
            lsp_id=lsp.lsp_id,
            ero=self._keys.hide(me, lsp.ero) if self._config.secret else lsp.ero,
            bandwidth=connection.request.bandwidth,
            association=association if connection.protecting else None,
        )
