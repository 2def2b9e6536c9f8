"""A user's place on the simulated control network, at one node's address."""

from collections import deque

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.drivers.sim.control import ControlNetwork
from gmplslab.labs.drivers.sim.scheduler import Scheduler
from gmplslab.nodes.base.events import Event, Received, Send, StreamClosed, StreamOpened
from gmplslab.proto.common import Protocol, dotted


class SimulatedPort:
    def __init__(
        self, plan: Plan, scheduler: Scheduler, control: ControlNetwork, address: int
    ) -> None:
        self._plan = plan
        self._scheduler = scheduler
        self._control = control
        self._address = address
        self._arrived: deque[Received] = deque()
        self._is_open: dict[int, bool] = {}  # by PCEP peer. It is False while TCP connects
        control.listeners.append(self._note)

    def send(self, packet: Send) -> None:
        peer = packet.receiver
        if packet.protocol is Protocol.PCEP and peer not in self._is_open:
            self._is_open[peer] = False
            self._control.open(self._address, peer)
            while self._is_open.get(peer) is False:
                self._scheduler.step(float("inf"))
            if peer not in self._is_open:
                raise LabError(f"{self._plan.name(dotted(peer))} accepts no PCEP connection")
        self._control.send(self._address, packet)

    def receive(self, deadline: float) -> Received | None:
        while not self._arrived:
            if not self._scheduler.step(deadline):
                self._scheduler.now = max(self._scheduler.now, deadline)
                return None
        return self._arrived.popleft()

    def close(self) -> None:
        self._control.listeners.remove(self._note)
        for peer in self._is_open:
            self._control.close(self._address, peer)

    def _note(self, address: int, event: Event) -> None:
        match event if address == self._address else None:
            case Received(protocol, sender, data):
                if protocol is not Protocol.PCEP or sender in self._is_open:
                    self._arrived.append(Received(protocol, sender, data))
            case StreamOpened(peer) if peer in self._is_open:
                self._is_open[peer] = True
            case StreamClosed(peer):
                self._is_open.pop(peer, None)
