"""Reliable delivery of RSVP messages over one hop (RFC 2961, 4 and 6).

The messages about one LSP to one peer form a stream. Only its first is on the wire, until that is
acknowledged. So a stream arrives whole, once, and in order, and signalling can count on that.
"""

import struct
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gmplslab.nodes.base.context import Context, Wait
from gmplslab.nodes.rsvp.privacy import discreet
from gmplslab.nodes.ted.keys import PathKeys
from gmplslab.proto.common import Protocol
from gmplslab.proto.rsvp.encode import encode
from gmplslab.proto.rsvp.messages import (
    AckMessage,
    HelloMessage,
    LspKey,
    LspMessage,
    MessageId,
    NotifyMessage,
    PathErrMessage,
    ResvErrMessage,
    RsvpMessage,
    RsvpPacket,
)

RSVP = Protocol.RSVP
_GIVE_UP = 120  # seconds
_MEMORY = 150  # seconds for which, at least, a stream's latest id is remembered
_ACKS_A_PACKET = 64
_REMEMBERED = struct.Struct("!IIIHH?I")  # a stream and its epoch, in a fifth of a tuple's memory


class StreamKey(NamedTuple):
    """Notices have a stream of their own, so that a refresh still bears its stream's latest id."""

    peer: int
    lsp: LspKey
    is_notice: bool = False


class _Stream:
    def __init__(self, context: Context, repeat: Callable[["_Stream"], None], key: StreamKey):
        self.key = key
        self.queue: deque[tuple[LspMessage, MessageId, float]] = deque()  # and when it was queued
        self.pause = 0.0
        self.timer = context.clock.timer(lambda: repeat(self))


class Delivery:
    """`on_drained` hears when a peer has had all state messages about an LSP."""

    def __init__(
        self,
        context: Context,
        keys: PathKeys,
        on_drained: Callable[[int, LspKey], None],
        on_unanswered: Callable[[int], None],
    ) -> None:
        self._context = context
        self._keys = keys
        self._on_drained = on_drained
        self._on_unanswered = on_unanswered
        self._peers = context.config.peers
        self._last_number = 0
        self._streams: dict[StreamKey, _Stream] = {}
        self._on_the_wire: dict[MessageId, _Stream] = {}
        self._acks_due: dict[int, list[MessageId]] = {}
        self._ack_timer = context.clock.timer(self._send_acks)
        self._latest: dict[bytes, int] = {}  # by stream and epoch
        self._older: dict[bytes, int] = {}
        self._forget_at = 0.0
        self.epoch = 1

    def start(self) -> None:
        """The epoch is the time of the start, so it differs from the last one."""
        self.epoch = int(self._context.clock.now * 1000) % 0xFFFFFF + 1

    def waits(self) -> Iterator[Wait]:
        return (Wait("an RSVP acknowledgement from", key.peer) for key in self._streams)

    def backlog(self, peer: int) -> int:
        return sum(len(s.queue) for key, s in self._streams.items() if key.peer == peer)

    def is_busy(self, peer: int, lsp: LspKey) -> bool:
        return StreamKey(peer, lsp) in self._streams

    # Sending

    def send(self, peer: int, message: LspMessage) -> MessageId:
        self._last_number = self._last_number + 1 & 0xFFFFFFFF
        message_id, key = MessageId(self.epoch, self._last_number), _key(peer, message)
        if peer not in self._peers:
            self._context.drop(RSVP, "no way to the receiver")
            return message_id
        if key not in self._streams:
            self._streams[key] = _Stream(self._context, self._repeat, key)
        stream = self._streams[key]
        stream.queue.append((message, message_id, self._context.clock.now))
        if len(stream.queue) == 1:
            self._transmit(stream, self._context.timing.rsvp_retransmit)
        return message_id

    def send_once(
        self,
        peer: int,
        message: RsvpMessage,
        id: MessageId | None = None,
        *,
        wants_ack: bool = False,
    ) -> None:
        acks: list[MessageId] = []
        if not isinstance(message, HelloMessage) and (due := self._acks_due.pop(peer, None)):
            acks = due[:_ACKS_A_PACKET]
            if rest := due[_ACKS_A_PACKET:]:
                self._acks_due[peer] = rest
        if isinstance(message, LspMessage):
            message = discreet(self._context.config, self._keys, peer, message)
        packet = RsvpPacket(message, id, wants_ack, tuple(acks))
        self._context.send(RSVP, packet.type, peer, encode(packet))

    def hurry(self, peer: int) -> None:
        """The peer is back: send again now what it has not acknowledged."""
        for key, stream in self._streams.items():
            if key.peer == peer:
                self._transmit(stream, self._context.timing.rsvp_retransmit)

    def _transmit(self, stream: _Stream, pause: float) -> None:
        message, message_id, _ = stream.queue[0]
        self._on_the_wire[message_id] = stream
        stream.pause = pause
        stream.timer.start(pause)
        self.send_once(stream.key.peer, message, message_id, wants_ack=True)

    def _repeat(self, stream: _Stream) -> None:
        if self._context.clock.now - stream.queue[0][2] > _GIVE_UP:
            self._context.drop(RSVP, "never acknowledged")
            self._move_on(stream)
        else:
            self._transmit(stream, min(2 * stream.pause, self._context.timing.retransmit_interval))
            self._on_unanswered(stream.key.peer)

    def _move_on(self, stream: _Stream) -> None:
        del self._on_the_wire[stream.queue.popleft()[1]]
        if stream.queue:
            self._transmit(stream, self._context.timing.rsvp_retransmit)
            return
        stream.timer.cancel()
        del self._streams[stream.key]
        if not stream.key.is_notice:
            self._on_drained(stream.key.peer, stream.key.lsp)

    def _send_acks(self) -> None:
        while self._acks_due:
            self.send_once(next(iter(self._acks_due)), AckMessage())

    # Receiving

    def take_acks(self, sender: int, packet: RsvpPacket) -> None:
        for acknowledged in packet.acks:
            stream = self._on_the_wire.get(acknowledged)
            if stream and stream.key.peer == sender:
                self._move_on(stream)

    def accepts(self, sender: int, packet: RsvpPacket) -> bool:
        """Acknowledge the message, and say whether it is to be acted on (4.5)."""
        if packet.id is None or not isinstance(packet.message, LspMessage):
            return True
        now = self._context.clock.now
        if now > self._forget_at:
            self._older, self._latest, self._forget_at = self._latest, {}, now + _MEMORY
        _, lsp, is_notice = _key(sender, packet.message)
        key, number = _REMEMBERED.pack(sender, *lsp, is_notice, packet.id.epoch), packet.id.number
        latest = self._latest.get(key, self._older.get(key))
        if latest is not None and 0 < (latest - number & 0xFFFFFFFF) < 2**31:
            self._context.drop(RSVP, "out of order")
            return False
        self._latest[key] = number
        if not packet.wants_ack:
            return True
        self._acks_due.setdefault(sender, []).append(packet.id)
        self._ack_timer.start_within(self._context.timing.rsvp_ack_delay)
        if number == latest:
            self._context.drop(RSVP, "duplicate")
            return False
        self._context.activity += 1
        return True


def _key(peer: int, message: LspMessage) -> StreamKey:
    leaves_state = isinstance(message, PathErrMessage) and not message.error.state_removed
    return StreamKey(
        peer, message.lsp, leaves_state or isinstance(message, NotifyMessage | ResvErrMessage)
    )
