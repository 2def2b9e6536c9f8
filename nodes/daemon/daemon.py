"""Runs one node in this process, inside the namespace that it was put in."""

import asyncio
import signal
from collections.abc import Awaitable, Callable
from pathlib import Path

from gmplslab.nodes.base.config import NodeConfig
from gmplslab.nodes.base.events import (
    Action,
    Announce,
    CloseStream,
    Compute,
    Computed,
    CrossConnect,
    Event,
    OpenStream,
    RemoveCrossConnect,
    Send,
    SetTimer,
    Start,
    Stop,
    TimerDue,
)
from gmplslab.nodes.daemon.carrier import CarrierMonitor
from gmplslab.nodes.daemon.clock import LabClock
from gmplslab.nodes.daemon.fabric import Fabric
from gmplslab.nodes.daemon.service import NodeService
from gmplslab.nodes.daemon.sockets import PcepConnections, RawSocket
from gmplslab.nodes.node import Node
from gmplslab.nodes.northbound.api import Command, Reply
from gmplslab.proto.common import IP_PROTOCOLS, Protocol


class Daemon:
    """Gives a node its events and the lab's time, and performs its actions."""

    def __init__(self, config: NodeConfig, clock: LabClock) -> None:
        self._node = Node(config)
        self._clock = clock
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self._raw = {
            p: RawSocket(p, config.router_id, self._handle, skips_alerts=bool(config.outside))
            for p in IP_PROTOCOLS
        }
        self._streams = PcepConnections(config.router_id, self._handle)
        self._service = NodeService(self._handle, self.impair)
        self._fabric = Fabric()
        self._carriers = CarrierMonitor([port.link for port in config.ports], self._handle)

    def impair(self, loss: float) -> None:
        for raw in self._raw.values():
            raw.impair(loss)
        self._streams.impair(loss)

    async def run(
        self, socket: Path, ready: Callable[[], Awaitable[None]], *, is_restart: bool
    ) -> None:
        """Open every socket, await `ready`, and then run the protocols until SIGTERM."""
        stopping = asyncio.Event()
        self._loop.add_signal_handler(signal.SIGTERM, stopping.set)
        if self._node.config.is_border:
            self._streams.bind()
        await self._service.listen(socket)
        await ready()
        preserved = self._fabric.read() if is_restart else ()
        self._handle(Start(is_restart, self._carriers.listen(), preserved))
        for raw in self._raw.values():
            raw.listen()
        await self._streams.listen()
        await stopping.wait()
        self._handle(Stop())
        await self._streams.all_closed()

    def _handle(self, event: Event | Command) -> None:
        actions = self._node.handle(event, self._clock.now())
        for action in sorted(actions, key=_can_wait):
            self._perform(action)

    def _perform(self, action: Action | Reply) -> None:
        match action:
            case Send(protocol, receiver, data):
                sender = self._streams if protocol is Protocol.PCEP else self._raw[protocol]
                if not sender.send(receiver, data):
                    self._node.context.drop(protocol, "could not be sent")
            case CrossConnect():
                self._fabric.connect(action)
            case RemoveCrossConnect(circuit, in_link):
                self._fabric.disconnect(circuit, in_link)
            case SetTimer(at):
                if self._timer:
                    self._timer.cancel()
                # After a pause this fires early, and the node sets it again.
                self._timer = self._loop.call_later(
                    at - self._clock.now(), self._handle, TimerDue()
                )
            case OpenStream(peer):
                self._streams.open(peer)
            case CloseStream(peer):
                self._streams.close(peer)
            case Compute(ticket, work):
                thread = self._loop.run_in_executor(None, work)
                thread.add_done_callback(lambda done: self._handle(Computed(ticket, done.result())))
            case Reply():
                self._service.reply(action)
            case Announce():
                self._service.announce(action)


def _can_wait(action: Action | Reply) -> bool:
    """OSPF packets go last, so that the next node can go on with signalling meanwhile."""
    return isinstance(action, Send) and action.protocol is Protocol.OSPF
