"""The connections that start at this node, and the operator's requests for them."""

from collections.abc import Iterator
from dataclasses import replace

from gmplslab.nodes.base.config import TUNNELS
from gmplslab.nodes.base.context import Context, Wait
from gmplslab.nodes.base.events import Asker, Refusal, Status
from gmplslab.nodes.ingress.adoption import recover_legs
from gmplslab.nodes.ingress.connection import Connection, Phase
from gmplslab.nodes.ingress.legs import Legs
from gmplslab.nodes.ingress.orders import read_order
from gmplslab.nodes.ingress.services import Services
from gmplslab.nodes.pce.paths import Paths
from gmplslab.nodes.ports import Ports
from gmplslab.nodes.rsvp.lsp import upkeep
from gmplslab.nodes.rsvp.speaker import Speaker
from gmplslab.nodes.ted.linkstate import LinkState
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import dotted
from gmplslab.proto.rsvp.messages import ErrorInfo, LspKey, LspRole


class Source:
    def __init__(self, context: Context, ports: Ports, link_state: LinkState, paths: Paths) -> None:
        self._context = context
        self._link_state = link_state
        self._by_name: dict[str, Connection] = {}
        self._by_tunnel: dict[int, Connection] = {}
        self._last_tunnel = 0
        self.rsvp = Speaker(context, ports, link_state, self)
        self._services = Services(context, paths, self.rsvp)

    def restart(self) -> None:
        """Start elsewhere among the tunnel ids, since the old ones may linger in the network."""
        self._last_tunnel = self._context.random.randrange(TUNNELS)

    def established(self) -> Iterator[Connection]:
        return (c for c in self._by_name.values() if c.phase is Phase.UP)

    def __iter__(self) -> Iterator[Connection]:
        return iter(self._by_name.values())

    def waits(self) -> Iterator[Wait]:
        for connection in self._by_name.values():
            yield from connection.waits()

    def connect(
        self, asker: Asker, asked: api.ConnectRequest, *, is_initiated: bool = False
    ) -> None:
        self._require_recovered()
        request, router, pinned = read_order(self._context.config, self._link_state, asked)
        if known := self._by_name.get(asked.id):
            if (known.legs.request, known.legs.ingress_record.router) != (request, router):
                raise Refusal(Status.ALREADY_EXISTS, f"another connection has the id {asked.id!r}")
            if known.is_disconnecting:
                raise Refusal(Status.FAILED_PRECONDITION, f"{asked.id!r} is being released")
            known.join(asker)
            return
        tunnel = self._free_tunnel()
        name = asked.id or f"{dotted(request.source)}-{tunnel}"
        legs = Legs(self._services, name, tunnel, request, router)
        legs.ingress_record = replace(legs.ingress_record, is_initiated=is_initiated)
        self._add(legs).start(asker, pinned)

    def disconnect(self, asker: Asker, name: str) -> None:
        self._require_recovered()
        if name not in self._by_name:
            raise Refusal(Status.NOT_FOUND, f"no connection {name!r} starts at this node")
        self._by_name[name].disconnect(asker)

    def _require_recovered(self) -> None:
        if self.rsvp.restart.is_listening:
            name = self._context.config.name
            raise Refusal(Status.UNAVAILABLE, f"{name} is recovering from a restart; try again")

    def _free_tunnel(self) -> int:
        """Ids go round, so that late messages for an old connection do not meet a new one."""
        for _ in range(TUNNELS):
            self._last_tunnel = self._last_tunnel % TUNNELS + 1
            if self._last_tunnel not in self._by_tunnel:
                return self._last_tunnel
        raise Refusal(Status.RESOURCE_EXHAUSTED, f"a source has at most {TUNNELS} connections")

    def _add(self, legs: Legs) -> Connection:
        connection = Connection(self._services, legs, self._forget)
        self._by_name[legs.name] = self._by_tunnel[legs.tunnel] = connection
        return connection

    def _forget(self, connection: Connection) -> None:
        del self._by_name[connection.legs.name], self._by_tunnel[connection.legs.tunnel]

    # What signalling calls

    def lsp_changed(self, lsp: LspKey) -> None:
        connection = self._by_tunnel.get(lsp.tunnel_id)
        if connection and connection.owns(lsp):
            connection.review_soon()
        else:
            self._context.defer(self._adopt_recovered)

    def lsp_refused(self, lsp: LspKey, error: ErrorInfo) -> None:
        if connection := self._by_tunnel.get(lsp.tunnel_id):
            self._context.defer(lambda: connection.refused(lsp, error))

    def lsp_notified(self, lsp: LspKey, error: ErrorInfo) -> None:
        if connection := self._by_tunnel.get(lsp.tunnel_id):
            connection.notified(lsp, error)

    def _adopt_recovered(self) -> None:
        """Make connections of the LSPs that a restart brought back, and close those left over."""
        signalling = self.rsvp.signalling
        own = [lsp.path for lsp in signalling.lsps.values() if lsp.inbound is None]
        for tunnel in sorted({path.lsp.tunnel_id for path in own} - set(self._by_tunnel)):
            legs = recover_legs(self._services, [p for p in own if p.lsp.tunnel_id == tunnel])
            if legs and legs.name not in self._by_name:
                if not legs.lsp(legs.working):
                    self.rsvp.restart.revive(legs.path(legs.working))
                self._add(legs).establish(upkeep(legs.working.id).cause)
                if legs.backup.role is LspRole.ACTIVATED:  # a switchback may have been under way
                    self.rsvp.alarms.switch_ends(legs.backup.id, back=False)
        for path in own:
            connection = self._by_tunnel.get(path.lsp.tunnel_id)
            if not (connection and connection.owns(path.lsp)):
                signalling.close(path.lsp, upkeep(path.lsp).cause)
