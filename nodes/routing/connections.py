"""The connections that start at this node, and the operator's requests for them."""

from collections.abc import Iterator

from gmplslab.nodes.context import Context
from gmplslab.nodes.events import Fault, Refusal
from gmplslab.nodes.pcep.mapper import Mapper
from gmplslab.nodes.ports import Ports
from gmplslab.nodes.routing.connection import Connection, Phase, Services
from gmplslab.nodes.routing.linkstate import LinkState
from gmplslab.nodes.rsvp.lsp import Lsp
from gmplslab.nodes.rsvp.signalling import Signalling
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import dotted
from gmplslab.proto.rsvp.messages import Error, LspId
from gmplslab.topology.bandwidth import LARGEST_REQUEST
from gmplslab.topology.errors import InputError, suggestion
from gmplslab.topology.routing.catalogue import find_router
from gmplslab.topology.routing.router import Request

_LONGEST_ID = 64
_TUNNELS = 0xFFFF


class Connections:
    def __init__(
        self, context: Context, ports: Ports, link_state: LinkState, mapper: Mapper
    ) -> None:
        self._context = context
        self._link_state = link_state
        self._by_name: dict[str, Connection] = {}
        self._by_tunnel: dict[int, Connection] = {}
        self._last_tunnel = 0
        self.signalling = Signalling(context, ports, link_state, self)
        self._services = Services(context, link_state, mapper, self.signalling, self._forget)

    def established(self) -> Iterator[Connection]:
        return (c for c in self._by_name.values() if c.phase is Phase.UP)

    def waiting_for(self) -> str | None:
        busy = next((c for c in self._by_name.values() if c.phase is not Phase.UP), None)
        return f"connection {busy.name}, which is {busy.phase.name.lower()}" if busy else None

    def connect(self, ticket: int, asked: api.ConnectRequest) -> None:
        request, router = self._check(asked)
        if known := self._by_name.get(asked.id):
            if (known.request, known.router) != (request, router):
                raise Refusal(Fault.ALREADY_EXISTS, f"another connection has the id {asked.id!r}")
            if known.is_disconnecting:
                raise Refusal(Fault.FAILED_PRECONDITION, f"{asked.id!r} is being released")
            known.join(ticket)
            return
        tunnel = self._free_tunnel()
        name = asked.id or f"{dotted(request.source)}-{tunnel}"
        connection = Connection(self._services, name, tunnel, request, router)
        self._by_name[name] = self._by_tunnel[tunnel] = connection
        connection.start(ticket)

    def disconnect(self, ticket: int, name: str) -> None:
        if name not in self._by_name:
            raise Refusal(Fault.NOT_FOUND, f"no connection {name!r} starts at this node")
        self._by_name[name].disconnect(ticket)

    def _check(self, asked: api.ConnectRequest) -> tuple[Request, str]:
        config = self._context.config
        if not config.is_border:
            raise Refusal(Fault.FAILED_PRECONDITION, f"{config.name} is not a border node")
        if len(asked.id.encode()) > _LONGEST_ID or not asked.id.isprintable():
            raise Refusal(Fault.INVALID_ARGUMENT, f"an id is up to {_LONGEST_ID} printable bytes")
        if not 0 < asked.bandwidth <= LARGEST_REQUEST:
            raise Refusal(
                Fault.INVALID_ARGUMENT, f"the bandwidth must be 1 to {LARGEST_REQUEST} STS-1"
            )
        router = (asked.router or config.router).lower()
        try:
            find_router(router)
        except InputError as error:
            raise Refusal(Fault.INVALID_ARGUMENT, str(error)) from None
        destination = self._find_border(asked.destination)
        if destination == config.router_id:
            raise Refusal(Fault.INVALID_ARGUMENT, "the destination is this node")
        return Request(config.router_id, destination, asked.bandwidth), router

    def _find_border(self, name: str) -> int:
        config = self._context.config
        for border in (config.router_id, *config.domain_borders, *config.other_borders):
            if dotted(border) == name:
                return border
        borders = self._link_state.backbone.view().borders
        by_name = {border.name: router_id for router_id, border in borders.items()}
        if name not in by_name:
            raise Refusal(Fault.NOT_FOUND, f"no border is {name!r}{suggestion(name, by_name)}")
        return by_name[name]

    def _free_tunnel(self) -> int:
        """Ids go round, so that late messages for an old connection do not meet a new one."""
        for _ in range(_TUNNELS):
            self._last_tunnel = self._last_tunnel % _TUNNELS + 1
            if self._last_tunnel not in self._by_tunnel:
                return self._last_tunnel
        raise Refusal(Fault.RESOURCE_EXHAUSTED, f"a source has at most {_TUNNELS} connections")

    def _forget(self, connection: Connection) -> None:
        del self._by_name[connection.name], self._by_tunnel[connection.tunnel]

    # What signalling calls

    def lsp_reserved(self, lsp: Lsp) -> None:
        self._by_tunnel[lsp.id.tunnel].lsp_reserved(lsp)

    def lsp_unreserved(self, lsp: LspId) -> None:
        self._by_tunnel[lsp.tunnel].lsp_unreserved(lsp.number)

    def lsp_refused(self, lsp: LspId, error: Error) -> None:
        self._by_tunnel[lsp.tunnel].lsp_refused(lsp.number, error)

    def lsp_released(self, lsp: LspId) -> None:
        if lsp.source == self._context.router_id and lsp.tunnel in self._by_tunnel:
            self._by_tunnel[lsp.tunnel].lsp_released(lsp.number)
