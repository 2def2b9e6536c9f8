"""Reliable delivery of RSVP messages over one hop (RFC 2961, 4 and 6).

The messages about one LSP to one peer wait in a queue. Only the first is sent, and it is
retransmitted until the peer acknowledges it. So the peer acts on each of them once, and in order.
"""

import struct
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gmplslab.nodes.base.context import Context, Outstanding
from gmplslab.nodes.rsvp.confidentiality import for_peer
from gmplslab.nodes.ted.path_keys import PathKeys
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
_GIVE_UP = 120  # seconds after which a message that is not acknowledged is dropped
_MEMORY = 150  # seconds for which the latest id received about an LSP is remembered, at least
_ACKS_A_PACKET = 64
_REMEMBERED = struct.Struct("!IIIHHI?I")  # a QueueKey and an epoch, in a fifth of the memory


class QueueKey(NamedTuple):
    """Messages that change no state, such as Notify, are notices and have a queue of their own.

    So the latest id in the other queue is always that of the state which a refresh names.
    """

    peer: int
    lsp: LspKey
    is_notice: bool = False


class _MessageQueue:
    def __init__(
        self, context: Context, retransmit: Callable[["_MessageQueue"], None], key: QueueKey
    ):
        self.key = key
        self.messages: deque[tuple[LspMessage, MessageId, float]] = (
            deque()
        )  # and when it was queued
        self.interval = 0.0
        self.timer = context.clock.timer(lambda: retransmit(self))


class Delivery:
    """`on_delivered` is called when a peer has acknowledged all messages about an LSP's state.

    `on_unanswered` is called at each retransmission.
    """

    def __init__(
        self,
        context: Context,
        keys: PathKeys,
        on_delivered: Callable[[int, LspKey], None],
        on_unanswered: Callable[[int], None],
    ) -> None:
        self._context = context
        self._keys = keys
        self._on_delivered = on_delivered
        self._on_unanswered = on_unanswered
        self._peers = context.config.peers
        self._last_number = 0
        self._queues: dict[QueueKey, _MessageQueue] = {}
        self._unacknowledged: dict[MessageId, _MessageQueue] = {}
        self._acks_due: dict[int, list[MessageId]] = {}
        self._ack_timer = context.clock.timer(self._send_acks)
        self._latest: dict[bytes, int] = {}  # the latest id received, by queue and epoch
        self._older: dict[bytes, int] = {}
        self._forget_at = 0.0
        self.epoch = 1

    def start(self) -> None:
        """The epoch is the time of the start, so it differs from that before a restart."""
        self.epoch = int(self._context.clock.now * 1000) % 0xFFFFFF + 1

    def outstanding(self) -> Iterator[Outstanding]:
        return (Outstanding("an RSVP acknowledgement from", key.peer) for key in self._queues)

    def backlog(self, peer: int) -> int:
        return sum(len(s.messages) for key, s in self._queues.items() if key.peer == peer)

    def is_busy(self, peer: int, lsp: LspKey) -> bool:
        return QueueKey(peer, lsp) in self._queues

    # Sending

    def send(self, peer: int, message: LspMessage) -> MessageId:
        self._last_number = self._last_number + 1 & 0xFFFFFFFF
        message_id, key = MessageId(self.epoch, self._last_number), _key(peer, message)
        if peer not in self._peers:
            self._context.drop(RSVP, "no way to the receiver")
            return message_id
        if key not in self._queues:
            self._queues[key] = _MessageQueue(self._context, self._retransmit, key)
        queue = self._queues[key]
        queue.messages.append((message, message_id, self._context.clock.now))
        if len(queue.messages) == 1:
            self._transmit(queue, self._context.timing.rsvp_retransmit)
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
            message = for_peer(self._context.config, self._keys, peer, message)
        packet = RsvpPacket(message, id, wants_ack, tuple(acks))
        data = encode(packet, self._context.config.switching_codec)
        self._context.send(RSVP, packet.type, peer, data)

    def retransmit_now(self, peer: int) -> None:
        """Send again at once what the peer has not acknowledged."""
        for key, queue in self._queues.items():
            if key.peer == peer:
                self._transmit(queue, self._context.timing.rsvp_retransmit)

    def _transmit(self, queue: _MessageQueue, interval: float) -> None:
        message, message_id, _ = queue.messages[0]
        self._unacknowledged[message_id] = queue
        queue.interval = interval
        queue.timer.start(interval)
        self.send_once(queue.key.peer, message, message_id, wants_ack=True)

    def _retransmit(self, queue: _MessageQueue) -> None:
        if self._context.clock.now - queue.messages[0][2] > _GIVE_UP:
            self._context.drop(RSVP, "never acknowledged")
            self._send_next(queue)
        else:
            self._transmit(queue, min(2 * queue.interval, self._context.timing.retransmit_interval))
            self._on_unanswered(queue.key.peer)

    def _send_next(self, queue: _MessageQueue) -> None:
        del self._unacknowledged[queue.messages.popleft()[1]]
        if queue.messages:
            self._transmit(queue, self._context.timing.rsvp_retransmit)
            return
        queue.timer.cancel()
        del self._queues[queue.key]
        if not queue.key.is_notice:
            self._on_delivered(queue.key.peer, queue.key.lsp)

    def _send_acks(self) -> None:
        while self._acks_due:
            self.send_once(next(iter(self._acks_due)), AckMessage())

    # Receiving

    def take_acks(self, sender: int, packet: RsvpPacket) -> None:
        for acknowledged in packet.acks:
            queue = self._unacknowledged.get(acknowledged)
            if queue and queue.key.peer == sender:
                self._send_next(queue)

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


def _key(peer: int, message: LspMessage) -> QueueKey:
    leaves_state = isinstance(message, PathErrMessage) and not message.error.state_removed
    return QueueKey(
        peer, message.lsp, leaves_state or isinstance(message, NotifyMessage | ResvErrMessage)
    )
