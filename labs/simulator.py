"""All of a lab's nodes in one process, on a virtual clock. They exchange the same bytes."""

import heapq
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from google.protobuf.message import Message

from gmplslab.labs.capture.recorder import Recorder
from gmplslab.labs.driver import R
from gmplslab.labs.errors import LabError
from gmplslab.labs.plan import Plan
from gmplslab.labs.results import CaptureSummary
from gmplslab.nodes.events import (
    Action,
    CloseStream,
    Command,
    Event,
    OpenStream,
    Received,
    Refusal,
    Reply,
    Send,
    SetTimer,
    Start,
    Stop,
    StreamClosed,
    StreamOpened,
    TimerDue,
)
from gmplslab.nodes.node import Node
from gmplslab.topology.errors import InputError

LATENCY = 0.001  # of every message, in virtual seconds
_PATIENCE = 600  # virtual seconds, after which an answer is given up on


class Simulator:
    def __init__(self, plan: Plan, capture: Path | None = None) -> None:
        self.plan = plan
        self.name = plan.network.name
        self.now = 0.0
        self.nodes = {config.router_id: Node(config) for config in plan.configs.values()}
        #: Says whether a packet, given its sender, is lost on the way.
        self.loses: Callable[[int, Send], bool] = lambda sender, packet: False
        self._peers = {address: node.config.peers for address, node in self.nodes.items()}
        self._queue: list[tuple[float, int, int, Event]] = []
        self._order = count()
        self._in_flight = 0
        self._timers: dict[int, float] = {}
        self._replies: dict[int, Message | Refusal] = {}
        self._ids = count(1)
        self._stopped = False
        self._recorder = Recorder(plan, capture) if capture else None
        for address in self.nodes:
            self._schedule(address, Start(), 0)
        self.settle()

    def node(self, name: str) -> Node:
        return self.nodes[self.plan.addresses[name]]

    # The Driver

    def ask(self, nodes: Sequence[str], request: Message, answer: type[R]) -> list[R]:
        tickets = [self.submit(node, request) for node in nodes]
        return [self.outcome(ticket, answer) for ticket in tickets]

    def submit(self, node: str, request: Message) -> int:
        """Hand a request to a node without waiting, and return the ticket for its `outcome`."""
        if self._stopped:
            raise LabError(f"lab {self.name} has ended")
        ticket = next(self._order)
        self._handle(self.plan.addresses[node], Command(ticket, request))
        return ticket

    def outcome(self, ticket: int, answer: type[R]) -> R:
        self._run_until(lambda: ticket in self._replies)
        outcome = self._replies.pop(ticket)
        if isinstance(outcome, Refusal):
            raise InputError(self.plan.with_names(str(outcome)))
        assert isinstance(outcome, answer)
        return outcome

    def settle(self) -> None:
        self._run_until(
            lambda: not self._in_flight and not any(n.waiting_for() for n in self.nodes.values())
        )

    def new_connection_id(self) -> str:
        return f"c{next(self._ids)}"

    def stop(self) -> CaptureSummary | None:
        if not self._stopped:
            self._stopped = True
            for address in self.nodes:
                self._handle(address, Stop())
                self._run_until(lambda: not self._in_flight)
        return self._recorder.finish() if self._recorder else None

    def close(self) -> None:
        self.stop()

    # The virtual world

    def advance(self, seconds: float) -> None:
        end = self.now + seconds
        while self._queue and self._queue[0][0] <= end:
            self._step()
        self.now = end

    def _run_until(self, done: Callable[[], bool]) -> None:
        deadline = self.now + _PATIENCE
        while not done():
            if not self._queue or self.now > deadline:
                waits = (
                    f"{node.config.name} waits for {awaited}"
                    for node in self.nodes.values()
                    if (awaited := node.waiting_for())
                )
                raise LabError(
                    self.plan.with_names(f"the lab is stuck: {next(waits, 'no answer')}")
                )
            self._step()

    def _schedule(self, address: int, event: Event, delay: float = LATENCY) -> None:
        self._in_flight += 1
        heapq.heappush(self._queue, (self.now + delay, next(self._order), address, event))

    def _step(self) -> None:
        self.now, _, address, event = heapq.heappop(self._queue)
        if not isinstance(event, TimerDue):
            self._in_flight -= 1
        elif self._stopped or self._timers[address] != self.now:
            return
        self._handle(address, event)

    def _handle(self, address: int, event: Event) -> None:
        self.carry_out(address, self.nodes[address].handle(event, self.now))

    def carry_out(self, address: int, actions: list[Action]) -> None:
        for action in actions:
            self._perform(address, action)

    def _perform(self, address: int, action: Action) -> None:
        match action:
            case Send(protocol, receiver, data):
                if receiver in self._peers[address] and not self.loses(address, action):
                    self._schedule(receiver, Received(protocol, address, data))
                    if self._recorder:
                        self._recorder.sent(self.now, address, action)
            case SetTimer(at):
                self._timers[address] = at = max(at, self.now)
                heapq.heappush(self._queue, (at, next(self._order), address, TimerDue()))
            case OpenStream(peer):
                self._schedule(peer, StreamOpened(address))
                self._schedule(address, StreamOpened(peer))
                if self._recorder:
                    self._recorder.opened(self.now, address, peer)
            case CloseStream(peer):
                self._schedule(peer, StreamClosed(address))
            case Reply(ticket, outcome):
                self._replies[ticket] = outcome
