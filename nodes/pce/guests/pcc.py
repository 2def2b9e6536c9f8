"""A controller's view of this node's connections, and its orders (RFC 8281).

A connection is two LSPs in one protection association. Their PLSP-IDs are twice its tunnel id, and
one more for the backup.
"""

from dataclasses import replace

from google.protobuf.message import Message

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.base.events import Refusal
from gmplslab.nodes.ingress.connection import Connection
from gmplslab.nodes.ingress.legs import State
from gmplslab.nodes.ingress.source import Source
from gmplslab.nodes.pce.guests.finder import Send
from gmplslab.nodes.ted.keys import PathKeys
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import dotted
from gmplslab.proto.pcep.messages import (
    LspState,
    Operation,
    PcepError,
    PcepMessageType,
    PCErr,
    ProtectionAssociation,
    StatefulMessage,
)

_BACKUP = "/backup"  # ends the name of a connection's second LSP
_UNACCEPTABLE_PARAMETERS = 4  # an LSP error code


class Pcc:
    def __init__(self, context: Context, keys: PathKeys, source: Source, send: Send) -> None:
        self._context = context
        self._keys = keys
        self._source = source
        self._send = send
        self._reported: dict[str, list[LspState]] | None = None  # None outside a session
        self._removing: dict[str, int | None] = {}  # with the SRP id that asked for it
        context.listeners.append(self._hear)

    def begin(self) -> None:
        self._reported = {}
        for connection in self._source.established():
            self._report(connection, sync=True)
        self._send(StatefulMessage(PcepMessageType.PCRpt, (LspState(plsp=0, route=()),)))

    def end(self) -> None:
        """The connections stay, for the next session."""
        self._reported = None

    def create(self, lsp: LspState) -> PcepError | None:
        def answer(outcome: Message | Refusal) -> None:
            if connection := self._named(lsp.name):
                self._report(connection, srp=lsp.srp)
            else:
                is_refused = (
                    isinstance(outcome, api.ConnectResponse)
                    and outcome.blocked.step == "signalling"
                )
                problem = (
                    PcepError.SIGNALLING_ERROR if is_refused else PcepError.UNACCEPTABLE_PARAMETERS
                )
                self._send(PCErr(*problem.value, (), lsp.srp))

        if lsp.plsp or not lsp.name:
            return PcepError.NON_ZERO_PLSP_ID if lsp.plsp else PcepError.NAME_MISSING
        if any(lsp.name in (c.legs.name, c.legs.name + _BACKUP) for c in self._source):
            return PcepError.NAME_IN_USE
        if not lsp.ends:
            return PcepError.END_POINTS_MISSING
        is_free = all((hop.node, hop.link) == (lsp.ends[1], 0) for hop in lsp.route or ())
        if lsp.ends[0] not in (0, self._context.router_id) or not is_free or lsp.bandwidth >> 32:
            return PcepError.UNACCEPTABLE_PARAMETERS
        request = api.ConnectRequest(
            id=lsp.name, destination=dotted(lsp.ends[1]), bandwidth=lsp.bandwidth or 1
        )
        try:
            self._source.connect(answer, request, is_initiated=True)
        except Refusal:
            return PcepError.UNACCEPTABLE_PARAMETERS
        return None

    def remove(self, lsp: LspState) -> PcepError | None:
        """PLSP-ID 0 stands for all that controllers have made."""
        if lsp.plsp:
            connection = self._numbered(lsp.plsp)
            if connection is None or not connection.legs.ingress_record.is_initiated:
                return PcepError.NOT_INITIATED if connection else PcepError.UNKNOWN_PLSP_ID
            doomed = [connection]
        else:
            doomed = [c for c in self._source if c.legs.ingress_record.is_initiated]
        for connection in doomed:
            self._removing[connection.legs.name] = lsp.srp
            connection.disconnect(lambda outcome: None)
        return None

    def update(self, lsp: LspState) -> PcepError | None:
        """An update that changes anything fails: routes are the source's to choose."""
        connection = self._numbered(lsp.plsp)
        if connection is None or not connection.legs.ingress_record.is_initiated:
            return PcepError.NOT_DELEGATED if connection else PcepError.UNKNOWN_PLSP_ID
        if lsp.route is None:
            return PcepError.ERO_MISSING
        now = self._states(connection)[lsp.plsp % 2]
        is_same = lsp.route in ((), now.route) and lsp.bandwidth in (0, now.bandwidth)
        error = _UNACCEPTABLE_PARAMETERS * (lsp.is_shut_down or not is_same)
        answer = replace(now, srp=lsp.srp, error=error)
        self._send(StatefulMessage(PcepMessageType.PCRpt, (answer,)))
        return None

    def _named(self, name: str) -> Connection | None:
        return next((c for c in self._source.established() if c.legs.name == name), None)

    def _numbered(self, plsp: int) -> Connection | None:
        return next((c for c in self._source.established() if c.legs.tunnel == plsp // 2), None)

    def _hear(self, event: api.Event) -> None:
        if event.HasField("connection") and (connection := self._named(event.connection.id)):
            self._report(connection)
        elif event.HasField("released"):
            srp = self._removing.pop(event.released, None)
            if self._reported and (last := self._reported.pop(event.released, None)):
                gone = (
                    replace(lsp, srp=srp, remove=True, operation=Operation.DOWN) for lsp in last
                )
                self._send(StatefulMessage(PcepMessageType.PCRpt, tuple(gone)))

    def _report(
        self, connection: Connection, *, srp: int | None = None, sync: bool = False
    ) -> None:
        states, name = self._states(connection), connection.legs.name
        if self._reported is not None and (srp is not None or self._reported.get(name) != states):
            self._reported[name] = states
            self._send(
                StatefulMessage(
                    PcepMessageType.PCRpt, tuple(replace(s, srp=srp, sync=sync) for s in states)
                )
            )

    def _states(self, connection: Connection) -> list[LspState]:
        legs, config, active = connection.legs, self._context.config, connection.describe().active
        carrying = {
            api.Connection.ACTIVE_WORKING: legs.working,
            api.Connection.ACTIVE_BACKUP: legs.backup,
        }
        return [
            LspState(
                plsp=2 * legs.tunnel + is_backup,
                name=legs.name + _BACKUP * is_backup,
                delegate=legs.ingress_record.is_initiated,
                created=legs.ingress_record.is_initiated,
                operation=Operation.ACTIVE
                if carrying.get(active) is leg
                else Operation(legs.state(leg) is State.READY),
                ends=(config.router_id, legs.request.destination),
                tunnel=legs.tunnel,
                number=leg.id.lsp_id,
                route=self._keys.hide(config.router_id, leg.route) if config.secret else leg.route,
                bandwidth=legs.request.bandwidth,
                pairing=ProtectionAssociation(legs.tunnel, config.router_id, bool(is_backup))
                if legs.backup.route
                else None,
            )
            for is_backup, leg in enumerate(legs.wanted)
        ]
