"""One node's whole logic: events in, actions out. It does no I/O and reads no clock."""

from collections.abc import Collection
from itertools import chain
from math import inf

from google.protobuf.message import Message

from gmplslab.nodes.base.config import NodeConfig, is_guest
from gmplslab.nodes.base.context import Context
from gmplslab.nodes.base.events import (
    Action,
    CarrierChanged,
    CloseStream,
    Command,
    Computed,
    Event,
    Received,
    Refusal,
    Reply,
    SetTimer,
    Start,
    Status,
    Stop,
    StreamClosed,
    StreamOpened,
    TimerDue,
)
from gmplslab.nodes.ingress.source import Source
from gmplslab.nodes.northbound import reports
from gmplslab.nodes.pce.guests.guest import Guest
from gmplslab.nodes.pce.paths import Paths
from gmplslab.nodes.pce.session import Session
from gmplslab.nodes.ports import Ports
from gmplslab.nodes.ted.linkstate import LinkState
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import BadChecksum, Malformed, Oversized, Protocol, dotted
from gmplslab.proto.ospf import codec as ospf
from gmplslab.proto.pcep.messages import Close, CloseReason
from gmplslab.proto.rsvp import decode as rsvp


class Node:
    def __init__(self, config: NodeConfig) -> None:
        self.config = config
        self.context = Context(config)
        self.ports = Ports(self.context)
        self.link_state = LinkState(self.context, self.ports)
        self.paths = Paths(self.context, self.link_state)
        self.mapper = self.paths.mapper
        self.source = Source(self.context, self.ports, self.link_state, self.paths)
        self.rsvp = self.source.rsvp
        self.guests: dict[int, Guest] = {}
        # Peers that have not been heard yet are waited for while this runs.
        self._starting = self.context.clock.timer(lambda: None)
        self._timer_set_for = inf
        self._settling: dict[int, Collection[str]] = {}  # by ticket: the nodes not to wait for

    def handle(self, event: Event, now: float) -> list[Action]:
        context = self.context
        context.clock.now = now
        if isinstance(event, Received):
            self._receive(event)
        else:
            self._dispatch(event)
        context.run_deferred()
        if self.ports.have_changed:
            self.link_state.advertise_soon()
        for ticket, absent in list(self._settling.items()) if self._settling else ():
            if self.waiting_for(absent) is None:
                del self._settling[ticket]
                context.actions.append(Reply(ticket, api.SettleResponse(activity=context.activity)))
        # A timer that the driver holds for too early a time does no harm, so it is left alone.
        if (deadline := context.clock.next_deadline()) < self._timer_set_for:
            self._timer_set_for = deadline
            context.actions.append(SetTimer(deadline))
        actions, context.actions = context.actions, []
        return actions

    def waiting_for(self, absent: Collection[str] = ()) -> str | None:
        """The first thing outstanding, but for those from the dotted router ids in `absent`."""
        starting = self._starting.running
        waits = chain(
            self.source.waits(),
            self.rsvp.waits(),
            self.link_state.waits(starting=starting),
            self.paths.waits(starting=starting),
        )
        return next((str(w) for w in waits if w.peer is None or dotted(w.peer) not in absent), None)

    def _dispatch(self, event: Event) -> None:
        match event:
            case TimerDue():
                self._timer_set_for = inf
                self.context.clock.fire_due()
            case CarrierChanged(link, up) if self.ports[link].up != up:
                self.ports[link].up = up
                self.ports[link].note_change()
                self.rsvp.carrier_changed(self.ports[link])
                self.link_state.advertise_soon()
            case Command():
                self._obey(event)
            case Computed(ticket, result):
                self.context.computing.pop(ticket)(result)
            case StreamOpened(peer) if session := self._session(peer):
                session.stream_opened()
            case StreamOpened(peer):
                self.context.drop(Protocol.PCEP, "not a peer")
                self.context.actions.append(CloseStream(peer))
            case StreamClosed(peer) if session := self._session(peer):
                session.stream_closed()
            case Start():
                self._starting.start(self.context.timing.dead_interval)
                for link in event.dark:
                    self.ports[link].up = False
                if event.is_restart:
                    self.context.random.seed(
                        f"{self.context.random.random()} {self.context.clock.now}"
                    )
                    self.source.restart()
                self.rsvp.start(event)
                self.link_state.start()
                self.mapper.start()
            case Stop():
                for session in (
                    *self.mapper.sessions.values(),
                    *(g.session for g in self.guests.values()),
                ):
                    session.close(Close(CloseReason.UNEXPLAINED))

    def _session(self, peer: int) -> Session | None:
        if not (is_guest(peer) and self.config.is_border):
            return self.paths.session(peer)
        if peer not in self.guests:
            self.guests[peer] = Guest(self.context, peer, self.link_state, self.paths, self.source)
        return self.guests[peer].session

    def _receive(self, event: Received) -> None:
        context, protocol = self.context, event.protocol
        try:
            if protocol is Protocol.OSPF:
                packet = ospf.decode(event.data)
                context.count_received(protocol, packet.body.type, event.data)
                if area := self.link_state.areas.get(packet.area):
                    area.receive(event.sender, packet.router, packet.body)
                else:
                    context.drop(protocol, "wrong area")
            elif protocol is Protocol.RSVP:
                message = rsvp.decode(event.data)
                context.count_received(protocol, message.type, event.data)
                self.rsvp.receive(event.sender, message)
            elif session := self._session(event.sender):
                session.receive(event.data)
        except BadChecksum:
            context.drop(protocol, "bad checksum")
        except Oversized:
            context.drop(protocol, "oversized")
        except Malformed:
            context.drop(protocol, "malformed")

    def _obey(self, command: Command) -> None:
        ticket, request = command.ticket, command.request

        def reply(outcome: Message | Refusal) -> None:
            self.context.actions.append(Reply(ticket, outcome))

        try:
            match request:
                case api.ConnectRequest():
                    self.source.connect(reply, request)
                case api.DisconnectRequest():
                    self.source.disconnect(reply, request.id)
                case api.SettleRequest():
                    self._settling[ticket] = set(request.absent)
                case _:
                    reply(self._report(request))
        except Refusal as refusal:
            reply(refusal)

    def _report(self, request: Message) -> Message:
        match request:
            case api.ListConnectionsRequest():
                connections = [c.describe() for c in self.source.established()]
                return api.ListConnectionsResponse(connections=connections)
            case api.ListLinksRequest():
                return reports.links(self.ports, self.rsvp.signalling.lsps)
            case api.GetDatabaseRequest():
                return reports.database(self.link_state.areas.values())
            case api.ListGuestsRequest():
                return api.ListGuestsResponse(guests=[g.describe() for g in self.guests.values()])
            case api.GetCountersRequest():
                return reports.counters(self.context)
            case api.GetStatusRequest():
                return api.GetStatusResponse(
                    name=self.config.name,
                    router_id=dotted(self.config.router_id),
                    border=self.config.is_border,
                    waiting_for=self.waiting_for() or "",
                )
        raise Refusal(Status.INVALID_ARGUMENT, f"{type(request).__name__} is not a request")
