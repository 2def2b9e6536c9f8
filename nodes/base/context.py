"""What a node's state machines share: its configuration, clock, counters and pending actions."""

import random
from collections import Counter, defaultdict
from collections.abc import Callable
from enum import IntEnum
from itertools import count
from typing import Any, NamedTuple, TypeVar

from gmplslab.nodes.base.config import NodeConfig
from gmplslab.nodes.base.events import Action, Announce, Compute, Send
from gmplslab.nodes.base.timers import Clock
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import MessageCount, Protocol, dotted

T = TypeVar("T")


class Wait(NamedTuple):
    """Something that a node has outstanding, and the peer from which it must come, if any."""

    what: str
    peer: int | None = None

    def __str__(self) -> str:
        return self.what if self.peer is None else f"{self.what} {dotted(self.peer)}"


class Context:
    def __init__(self, config: NodeConfig) -> None:
        self.config = config
        self.timing = config.timing
        self.router_id = config.router_id
        self.clock = Clock()
        self.random = random.Random(config.seed << 32 | config.router_id)
        self.actions: list[Action] = []
        self.sent: defaultdict[tuple[Protocol, IntEnum], MessageCount] = defaultdict(MessageCount)
        self.received: defaultdict[tuple[Protocol, IntEnum], MessageCount] = defaultdict(
            MessageCount
        )
        self.dropped: Counter[str] = Counter()
        #: Counts what happens and is not periodic, so that an observer can tell when all is quiet.
        self.activity = 0
        self.listeners: list[Callable[[api.Event], None]] = []
        self.computing: dict[int, Callable[[Any], None]] = {}
        self._tickets = count()
        self._deferred: dict[Callable[[], None], None] = {}

    def compute(self, work: Callable[[], T], then: Callable[[T], None]) -> None:
        ticket = next(self._tickets)
        self.computing[ticket] = then
        self.actions.append(Compute(ticket, work))

    def defer(self, step: Callable[[], None]) -> None:
        """Run `step` once, at the end of this event, so that no state machine is re-entered."""
        self._deferred[step] = None

    def run_deferred(self) -> None:
        while self._deferred:
            step = next(iter(self._deferred))
            del self._deferred[step]
            step()

    def send(self, protocol: Protocol, kind: IntEnum, receiver: int, data: bytes) -> None:
        self.sent[protocol, kind].add(len(data))
        self.actions.append(Send(protocol, receiver, data))

    def count_received(self, protocol: Protocol, kind: IntEnum, data: bytes) -> None:
        self.received[protocol, kind].add(len(data))

    def drop(self, protocol: Protocol, reason: str) -> None:
        self.dropped[f"{protocol}: {reason}"] += 1

    def announce(self, event: api.Event) -> None:
        event.time = self.clock.now
        self.actions.append(Announce(event))
        for listener in self.listeners:
            listener(event)

    def announce_peer(
        self, protocol: Protocol, peer: int, *, up: bool, area: int | None = None
    ) -> None:
        change = api.Event.Peer(protocol=protocol, router_id=dotted(peer), up=up, area=area)
        self.announce(api.Event(peer=change))

    def phase(self, period: float) -> float:
        """The first wait of a periodic timer, or nodes that start together would send in bursts."""
        return period * self.random.uniform(0.2, 1.2)

    def jittered(self, period: float, spread: float) -> float:
        """`period`, give or take a share `spread` of it, so that nodes do not fall into step."""
        return period * self.random.uniform(1 - spread, 1 + spread)
