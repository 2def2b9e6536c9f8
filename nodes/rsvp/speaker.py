"""RSVP-TE at one node: its parts, and which of them each event goes to."""

from collections.abc import Iterator

from gmplslab.nodes.base.context import Context, Wait
from gmplslab.nodes.base.events import Start
from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.rsvp.admission import Rejected
from gmplslab.nodes.rsvp.alarms import Alarms
from gmplslab.nodes.rsvp.delivery import RSVP, Delivery
from gmplslab.nodes.rsvp.lsp import upkeep
from gmplslab.nodes.rsvp.neighbour import Neighbour
from gmplslab.nodes.rsvp.refresh import Refresher
from gmplslab.nodes.rsvp.restart import Restart
from gmplslab.nodes.rsvp.signalling import Owner, Signalling
from gmplslab.nodes.ted.linkstate import LinkState
from gmplslab.proto.rsvp.messages import (
    AckMessage,
    HelloMessage,
    LspKey,
    LspMessage,
    LspRole,
    NotifyMessage,
    RsvpError,
    RsvpPacket,
    SrefreshMessage,
)


class Speaker:
    def __init__(self, context: Context, ports: Ports, link_state: LinkState, owner: Owner) -> None:
        self._context = context
        self._ports = ports
        self._link_state = link_state
        self._delivery = delivery = Delivery(
            context, link_state.keys, self._informed, self._unanswered
        )
        self._neighbours = {
            port.peer: Neighbour(context, delivery, self, port.peer) for port in ports
        }
        self.signalling: Signalling = Signalling(
            context, ports, link_state, delivery, owner, lambda: self.alarms.review_soon()
        )
        self.alarms: Alarms = Alarms(context, self.signalling, owner)
        self._refresher = Refresher(context, delivery, self.signalling)
        self.restart = Restart(
            context, ports, link_state.keys, delivery, self.signalling, self._neighbours
        )

    def start(self, event: Start) -> None:
        self._delivery.start()
        self._refresher.start()
        if event.is_restart:
            self.restart.begin(event.preserved)
        for neighbour in self._neighbours.values():
            neighbour.start(is_restart=event.is_restart)

    def waits(self) -> Iterator[Wait]:
        for part in (self._delivery, self.alarms, self.restart):
            yield from part.waits()

    def carrier_changed(self, port: Port) -> None:
        self.alarms.carrier_changed(port)
        self._free_pool(port)

    def receive(self, sender: int, packet: RsvpPacket) -> None:
        message, neighbour = packet.message, self._neighbours.get(sender)
        instance = packet.id.epoch if packet.id else None
        if isinstance(message, HelloMessage):
            instance = message.source_instance
        if neighbour and not neighbour.accepts(instance):
            return
        if isinstance(message, LspMessage) and self._delivery.accepts(sender, packet):
            if isinstance(message, NotifyMessage):
                self.alarms.receive(message)
            elif not self.restart.takes(sender, message):
                self.signalling.receive(sender, message)
                self._refresher.note(sender, message, packet.id)
        elif isinstance(message, SrefreshMessage) and neighbour:
            self._refresher.receive(sender, message)
        elif isinstance(message, AckMessage):
            self._refresher.repeat(sender, message)
        elif isinstance(message, HelloMessage):
            if neighbour:
                neighbour.receive(message)
            else:
                self._context.drop(RSVP, "not a neighbour")
        self._delivery.take_acks(sender, packet)

    # What delivery calls

    def _informed(self, peer: int, lsp: LspKey) -> None:
        self.signalling.peer_informed(peer, lsp)

    def _unanswered(self, peer: int) -> None:
        if peer in self._neighbours:
            self._neighbours[peer].doubt()

    # What the neighbours call

    @property
    def is_recovering(self) -> bool:
        return self.restart.is_recovering

    def awaits_last_word(self, peer: int) -> bool:
        is_needed = self.is_recovering and not self._neighbours[peer].has_last_word
        return is_needed or not all(port.knows_free_slots for port in self._ports.to(peer))

    def neighbour_changed(self, neighbour: Neighbour) -> None:
        self._context.defer(self.restart.review)
        for port in self._ports.to(neighbour.peer):
            is_agreed = neighbour.has_last_word and not self._delivery.backlog(port.peer)
            if is_agreed and not port.knows_free_slots:
                port.knows_free_slots = True
                self._context.defer(self.signalling.offer_slots)
            if port.reachable != neighbour.is_reachable:
                port.reachable = neighbour.is_reachable
                self._link_state.advertise_soon()
                self.alarms.review_soon()
                if not port.reachable:
                    self._refuse_set_ups(port)
                    self._free_pool(port)

    def _refuse_set_ups(self, port: Port) -> None:
        for lsp in list(self.signalling.lsps.values()):
            if lsp.outbound is port and not (lsp.is_reserved or lsp.is_assumed):
                rejection, cause = Rejected.because(RsvpError.NO_ROUTE, port), upkeep(lsp.id).cause
                if lsp.resv:  # an activation, which must not hold the pool while it cannot end
                    self.signalling.reject(lsp.path, lsp.inbound, rejection, cause)
                else:
                    self.signalling.refuse(lsp, rejection, cause)

    def _free_pool(self, port: Port) -> None:
        """Nobody can stand down a backup that comes over a dark fibre from a dead node."""
        for lsp in [] if port.up or port.reachable else list(self.signalling.lsps.values()):
            if lsp.inbound is port and lsp.path.role is LspRole.ACTIVATED:
                self.signalling.path_expired(lsp)

    def neighbour_restarted(self, peer: int) -> None:
        self.restart.help(peer)

    def neighbour_gone(self, peer: int) -> None:
        for lsp in list(self.signalling.lsps.values()):
            if lsp.inbound and lsp.inbound.peer == peer:
                self.signalling.path_expired(lsp)
            elif lsp.outbound and lsp.outbound.peer == peer:
                self.signalling.resv_expired(lsp)
