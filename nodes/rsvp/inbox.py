"""Unwraps an arriving packet, and hands on the messages about LSPs that are to be acted on.

It does the work that concerns one hop only: Bundles, Hellos, acknowledgements, repeats, refreshes,
and the errors for messages that the decoder has refused.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.rsvp.confidentiality import from_outside
from gmplslab.nodes.rsvp.delivery import RSVP, Delivery
from gmplslab.nodes.rsvp.lsp import LspTable
from gmplslab.nodes.rsvp.neighbour import RsvpNeighbour
from gmplslab.nodes.rsvp.private import without_link_states, without_private_objects
from gmplslab.nodes.rsvp.refresh import Refresher
from gmplslab.nodes.rsvp.repeats import Arrival, ReceivedIds, Topic
from gmplslab.nodes.rsvp.sender import Sender
from gmplslab.proto.rsvp import messages as rsvp
from gmplslab.proto.rsvp.errors import ErrorCode
from gmplslab.proto.rsvp.messages import LspMessage, RsvpMessage, RsvpPacket
from gmplslab.proto.rsvp.objects import ClassNum

_WITH_PHOP = (rsvp.PathMessage, rsvp.PathTearMessage, rsvp.RefusedMessage)
_ERRORS = (rsvp.PathErrMessage, rsvp.ResvErrMessage)


@dataclass(frozen=True)
class Inbox:
    context: Context
    lsps: LspTable
    neighbours: Mapping[int, RsvpNeighbour]
    delivery: Delivery
    refresher: Refresher
    sender: Sender
    act_on: Callable[[int, LspMessage], None]
    _ids: ReceivedIds = field(default_factory=ReceivedIds)

    def receive(self, source: int, packet: RsvpPacket) -> None:
        """`source` is the packet's IP source address."""
        if isinstance(packet.message, rsvp.BundleMessage):
            for each in packet.message.packets:
                self.receive(source, each._replace(reduces_refresh=packet.reduces_refresh))
            return
        peer = self._peer(source, packet.message)
        if peer not in self.context.config.peers:
            self.context.drop(RSVP, "not a neighbour")
            return
        packet = self._believed(peer, packet)
        neighbour = self.neighbours.get(peer)
        if neighbour and not neighbour.accepts(packet):
            return
        if self._refuses_our_ids(packet.message):
            self.delivery.ids_refused(peer)
            return
        self.delivery.note_support(peer, packet)
        if self._is_to_be_read(peer, packet):
            for message in (packet.message, *packet.more):
                self._read(peer, message, packet.id)
        self.refresher.receive_nacks(peer, packet.nacks)
        self.delivery.take_acks(peer, packet.acks)

    def _peer(self, source: int, message: RsvpMessage) -> int:
        """A Path may keep its ingress's address as the IP source (RFC 2205, 3.1.3)."""
        outside = self.context.config.outside
        if isinstance(message, _WITH_PHOP) and message.hop and message.hop.node in outside:
            is_ingress = message.lsp is not None and message.lsp.ingress == source
            if is_ingress or source not in outside:
                return message.hop.node
        return source

    def _believed(self, peer: int, packet: RsvpPacket) -> RsvpPacket:
        if self.context.config.is_plain:
            return RsvpPacket(without_private_objects(packet.message), more=packet.more)
        if peer in self.context.config.outside:
            message = without_link_states(packet.message)
            return packet._replace(message=from_outside(self.context.config, message))
        return packet

    def _refuses_our_ids(self, message: RsvpMessage) -> bool:
        """RFC 2961, 4.8. The error concerns this hop only, so it goes no further."""
        return (
            isinstance(message, _ERRORS)
            and message.error.code in (ErrorCode.UNKNOWN_CLASS, ErrorCode.UNKNOWN_C_TYPE)
            and message.error.value >> 8 == ClassNum.MESSAGE_ID
        )

    def _is_to_be_read(self, peer: int, packet: RsvpPacket) -> bool:
        """Acknowledge the message if it asks for that, and sort out repeats (RFC 2961, 4.5)."""
        message, id = packet.message, packet.id
        if id is None or isinstance(message, rsvp.RefusedMessage):
            return True
        arrival = Arrival.NEW
        if isinstance(message, LspMessage):
            arrival = self._ids.judge(Topic.of(peer, message), id, self.context.clock.now)
        if arrival is Arrival.OVERTAKEN:
            self.context.drop(RSVP, "out of order")
            return False
        if not packet.wants_ack:
            return True
        self.delivery.acknowledge(peer, id)
        if arrival is Arrival.NEW:
            self.context.activity += isinstance(message, LspMessage)
            return True
        if isinstance(message, rsvp.PathMessage | rsvp.ResvMessage):
            if peer in self.context.config.outside:
                return True
            # A daemon only retransmits with ACK_Desired. That must not bring back an LSP that has
            # been refused or removed since.
            self.refresher.receive_repeat(peer, message, id)
        self.context.drop(RSVP, "duplicate")
        return False

    def _read(self, peer: int, message: RsvpMessage, id: rsvp.MessageId | None) -> None:
        neighbour = self.neighbours.get(peer)
        match message:
            case LspMessage():
                if isinstance(message, _ERRORS):
                    self.delivery.take_implicit_ack(peer, message.lsp)
                for each in self._for_each_sender(message):
                    self.act_on(peer, each)
                    self.refresher.note_id(peer, each, id)
            case rsvp.RefusedMessage():
                self.sender.answer_refused(peer, message)
            case rsvp.SrefreshMessage() if neighbour:
                self.refresher.receive(peer, message)
            case rsvp.HelloMessage() if neighbour:
                neighbour.receive(message)
            case rsvp.SrefreshMessage() | rsvp.HelloMessage():
                self.context.drop(RSVP, "not a neighbour")

    def _for_each_sender(self, message: LspMessage) -> Iterator[LspMessage]:
        """A teardown, an error or a Notify that names no sender is about its whole session."""
        is_general = not (message.lsp.ingress or message.lsp.lsp_id)
        if is_general and not isinstance(message, rsvp.PathMessage | rsvp.RecoveryPathMessage):
            for lsp in self.lsps.of_session(message.lsp):
                yield replace(message, lsp=lsp.key, bandwidth=lsp.path.bandwidth)
        else:
            yield message
