"""The gRPC server: each call becomes a Command for the node, and its Reply the response."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import quote

import grpc
from google.protobuf.message import Message
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection

from gmplslab.nodes.base.commands import CommandError
from gmplslab.nodes.base.config import MOST_LOSS
from gmplslab.nodes.base.events import Announce
from gmplslab.nodes.northbound import reports
from gmplslab.nodes.northbound.api import Command, Reply
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.api.v1 import node_pb2_grpc

SERVICE = api.DESCRIPTOR.services_by_name["Node"].full_name
_MOST_UNREAD_EVENTS = 10_000
_PAST_EVENTS = 100
CallContext = grpc.aio.ServicerContext[Any, Any]


class NodeService:
    def __init__(self, submit: Callable[[Command], None], impair: Callable[[float], None]) -> None:
        self._impair = impair
        self._submit = submit
        self._tickets = count()
        self._calls: dict[int, asyncio.Future[Message | CommandError]] = {}
        self._watchers: set[asyncio.Queue[api.Event | None]] = set()
        self._past: deque[bytes] = deque(maxlen=_PAST_EVENTS)
        self._server = grpc.aio.server()

    async def listen(self, socket: Path) -> None:
        server = self._server
        node_pb2_grpc.add_NodeServicer_to_server(self, server)  # type: ignore[arg-type]
        checker = health.aio.HealthServicer()
        await checker.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
        health_pb2_grpc.add_HealthServicer_to_server(checker, server)
        names = SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME
        reflection.enable_server_reflection(names, server)
        server.add_insecure_port(f"unix:{quote(str(socket))}")
        await server.start()

    def reply(self, reply: Reply) -> None:
        call = self._calls.get(reply.ticket)
        if call and not call.done():
            call.set_result(reply.outcome)

    def announce(self, announced: Announce) -> None:
        """A watcher that has fallen too far behind is given None, which ends its stream."""
        event = reports.event(announced)
        self._past.append(event.SerializeToString())
        for watcher in list(self._watchers):
            if watcher.qsize() < _MOST_UNREAD_EVENTS:
                watcher.put_nowait(event)
            else:
                watcher.put_nowait(None)
                self._watchers.discard(watcher)

    async def _call(self, request: Message, context: CallContext) -> Message:
        """If the caller goes away, the node still carries out the request."""
        ticket = next(self._tickets)
        self._calls[ticket] = asyncio.get_running_loop().create_future()
        try:
            self._submit(Command(ticket, request))
            outcome = await self._calls[ticket]
        finally:
            del self._calls[ticket]
        if isinstance(outcome, CommandError):
            await context.abort(grpc.StatusCode[outcome.status.name], str(outcome))
        return outcome

    Connect = Disconnect = ListConnections = ListLinks = _call
    GetDatabase = GetCounters = GetStatus = ListGuests = Settle = _call

    async def Impair(self, request: api.ImpairRequest, context: CallContext) -> Message:
        if not 0 <= request.loss <= MOST_LOSS:
            await context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"loss is 0 to {MOST_LOSS}")
        self._impair(request.loss)
        return api.ImpairResponse()

    async def WatchEvents(
        self, request: api.WatchEventsRequest, context: CallContext
    ) -> AsyncIterator[api.Event]:
        watcher: asyncio.Queue[api.Event | None] = asyncio.Queue()
        self._watchers.add(watcher)
        try:
            past = list(self._past) if request.with_past else []
            await context.send_initial_metadata(())
            for earlier in past:
                yield api.Event.FromString(earlier)
            if request.only_past:
                return
            while event := await watcher.get():
                yield event
            await context.abort(grpc.StatusCode.RESOURCE_EXHAUSTED, "the reader fell behind")
        finally:
            self._watchers.discard(watcher)
