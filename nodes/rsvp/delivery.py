"""Reliable delivery of RSVP messages over one hop (RFC 2961, 4 and 6).

The messages about one LSP to a daemon of the lab wait in a queue. Only the first is sent, and it is
retransmitted until the peer acknowledges it. So the peer acts on each of them once, and in order.

An outside node gets MESSAGE_IDs only once it has shown that it knows them (4.8). Even then it may
never acknowledge one, so a new message about an LSP's state replaces the old one, and each is sent
at most three times. Without MESSAGE_IDs a message is sent once, and refreshes make up for losses.
"""

from collections import deque
from collections.abc import Callable, Iterator
from enum import IntEnum

from gmplslab.nodes.base.context import Context, Outstanding
from gmplslab.nodes.rsvp import limits
from gmplslab.nodes.rsvp.confidentiality import for_peer
from gmplslab.nodes.rsvp.private import without_private_objects
from gmplslab.nodes.rsvp.repeats import Topic
from gmplslab.nodes.ted.path_keys import PathKeys
from gmplslab.proto.common import Protocol
from gmplslab.proto.rsvp.encode import encode
from gmplslab.proto.rsvp.messages import (
    AckMessage,
    HelloMessage,
    LspKey,
    LspMessage,
    MessageId,
    RsvpMessage,
    RsvpPacket,
)

RSVP = Protocol.RSVP
_GIVE_UP = 120  # seconds after which a message that a daemon has not acknowledged is dropped
_RAPID_RETRY_LIMIT = 3  # RFC 2961, 6.2
_ACKS_A_PACKET = 64


class Support(IntEnum):
    """How much of RFC 2961 a peer has shown that it supports."""

    NONE = 0
    MESSAGE_IDS = 1
    REFRESH_REDUCTION = 2  #: it sets the flag, so it also takes Srefresh messages


class _MessageQueue:
    def __init__(self, context: Context, retransmit: Callable[["_MessageQueue"], None], key: Topic):
        self.key = key
        #: Each message, its id, and when it was queued.
        self.messages: deque[tuple[LspMessage, MessageId, float]] = deque()
        self.interval = 0.0
        self.transmissions = 0  #: of the first message
        self.timer = context.clock.timer(lambda: retransmit(self))


class Delivery:
    """`on_delivered` is called when no message about an LSP's state waits for a peer any more.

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
        self._config = context.config
        self._keys = keys
        self._on_delivered = on_delivered
        self._on_unanswered = on_unanswered
        self._last_number = 0
        self._support = dict.fromkeys(context.config.outside, Support.NONE)
        self._refusing: set[int] = set()  # peers that have sent an error for a MESSAGE_ID
        self._queues: dict[Topic, _MessageQueue] = {}
        self._unacknowledged: dict[MessageId, _MessageQueue] = {}
        self._acks_due: dict[int, list[MessageId]] = {}
        self._ack_timer = context.clock.timer(self._send_acks)
        self.epoch = 1

    def start(self) -> None:
        """The epoch is the time of the start, so it differs from that before a restart."""
        self.epoch = int(self._context.clock.now * 1000) % 0xFFFFFF + 1

    def outstanding(self) -> Iterator[Outstanding]:
        return (Outstanding("an RSVP acknowledgement from", key.peer) for key in self._queues)

    def backlog(self, peer: int) -> int:
        return sum(len(s.messages) for key, s in self._queues.items() if key.peer == peer)

    def is_busy(self, peer: int, lsp: LspKey) -> bool:
        return Topic(peer, lsp) in self._queues

    # What the peer supports (2 and 4.8)

    def support(self, peer: int) -> Support:
        if self._config.is_plain:
            return Support.NONE
        return self._support.get(peer, Support.REFRESH_REDUCTION)

    def note_support(self, peer: int, packet: RsvpPacket) -> None:
        """Every message says anew whether its sender reduces refreshes."""
        if packet.id:
            self._refusing.discard(peer)
        if packet.reduces_refresh and peer not in self._refusing:
            self._support.pop(peer, None)
        elif packet.id or self.support(peer) is Support.MESSAGE_IDS:
            self._support[peer] = Support.MESSAGE_IDS
        else:
            self._stop_using_ids(peer)

    def ids_refused(self, peer: int) -> None:
        """The peer has answered a MESSAGE_ID with an error, so it gets its messages without."""
        self._refusing.add(peer)
        self._stop_using_ids(peer)

    def _stop_using_ids(self, peer: int) -> None:
        if self.support(peer) is Support.NONE:
            return
        self._support[peer] = Support.NONE
        self._acks_due.pop(peer, None)
        for queue in [queue for key, queue in self._queues.items() if key.peer == peer]:
            for message, _, _ in queue.messages:
                self.send_once(peer, message)
            del self._unacknowledged[queue.messages[0][1]]
            self._close(queue)

    # Sending

    def send(self, peer: int, message: LspMessage) -> MessageId | None:
        """Return the message's id, or None if it is sent without one."""
        if peer not in self._config.peers:
            self._context.drop(RSVP, "no way to the receiver")
            return None
        key = Topic.of(peer, message)
        queue = self._queues.get(key)
        if queue:
            is_full = key.is_notice and len(queue.messages) >= limits.NOTICES_A_QUEUE
        else:
            is_full = len(self._queues) >= limits.QUEUES
        if is_full or self.support(peer) is Support.NONE:
            self.send_once(peer, message)
            return None
        if queue is None:
            queue = self._queues[key] = _MessageQueue(self._context, self._retransmit, key)
        elif peer in self._config.outside and not key.is_notice:
            del self._unacknowledged[queue.messages.pop()[1]]
        self._last_number = self._last_number + 1 & 0xFFFFFFFF
        message_id = MessageId(self.epoch, self._last_number)
        queue.messages.append((message, message_id, self._context.clock.now))
        if len(queue.messages) == 1:
            self._transmit_anew(queue)
        return message_id

    def send_once(
        self,
        peer: int,
        message: RsvpMessage,
        id: MessageId | None = None,
        *,
        wants_ack: bool = False,
        nacks: tuple[MessageId, ...] = (),
    ) -> None:
        acks: list[MessageId] = []
        if not isinstance(message, HelloMessage) and (due := self._acks_due.pop(peer, None)):
            acks = due[:_ACKS_A_PACKET]
            if rest := due[_ACKS_A_PACKET:]:
                self._acks_due[peer] = rest
        if isinstance(message, LspMessage):
            message = for_peer(self._config, self._keys, peer, message)
        if self._config.is_plain:
            message = without_private_objects(message)
        packet = RsvpPacket(message, id, wants_ack, tuple(acks), nacks, not self._config.is_plain)
        self._context.send(RSVP, packet.type, peer, encode(packet, self._config.switching_codec))

    def retransmit_now(self, peer: int) -> None:
        """Send again at once what the peer has not acknowledged."""
        for key, queue in self._queues.items():
            if key.peer == peer:
                self._transmit_anew(queue)

    def _transmit_anew(self, queue: _MessageQueue) -> None:
        queue.transmissions = 0
        self._transmit(queue, self._context.timing.rsvp_retransmit)

    def _transmit(self, queue: _MessageQueue, interval: float) -> None:
        message, message_id, _ = queue.messages[0]
        self._unacknowledged[message_id] = queue
        queue.interval = interval
        queue.transmissions += 1
        queue.timer.start(interval)
        self.send_once(queue.key.peer, message, message_id, wants_ack=True)

    def _retransmit(self, queue: _MessageQueue) -> None:
        if queue.key.peer in self._config.outside:
            is_over = queue.transmissions >= _RAPID_RETRY_LIMIT
        else:
            is_over = self._context.clock.now - queue.messages[0][2] > _GIVE_UP
        if is_over:
            self._context.drop(RSVP, "never acknowledged")
            self._send_next(queue)
        else:
            self._transmit(queue, min(2 * queue.interval, self._context.timing.retransmit_interval))
            self._on_unanswered(queue.key.peer)

    def _send_next(self, queue: _MessageQueue) -> None:
        del self._unacknowledged[queue.messages.popleft()[1]]
        if queue.messages:
            self._transmit_anew(queue)
        else:
            self._close(queue)

    def _close(self, queue: _MessageQueue) -> None:
        queue.timer.cancel()
        del self._queues[queue.key]
        if not queue.key.is_notice:
            self._on_delivered(queue.key.peer, queue.key.lsp)

    # Acknowledgements

    def acknowledge(self, sender: int, id: MessageId) -> None:
        """The acknowledgement waits briefly for another message to carry it."""
        self._acks_due.setdefault(sender, []).append(id)
        self._ack_timer.start_within(self._context.timing.rsvp_ack_delay)

    def _send_acks(self) -> None:
        while self._acks_due:
            self.send_once(next(iter(self._acks_due)), AckMessage())

    def take_acks(self, sender: int, acks: tuple[MessageId, ...]) -> None:
        for acknowledged in acks:
            queue = self._unacknowledged.get(acknowledged)
            if queue and queue.key.peer == sender:
                self._send_next(queue)

    def take_implicit_ack(self, sender: int, lsp: LspKey) -> None:
        """An outside node's error message stands for the acknowledgement (4.5)."""
        if sender in self._config.outside and (queue := self._queues.get(Topic(sender, lsp))):
            self._send_next(queue)
