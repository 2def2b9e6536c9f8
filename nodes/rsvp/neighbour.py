"""RSVP Hello with the node at the other end of a link (RFC 3209, 5 and RFC 3473, 9.3).

A neighbour has two state machines. One says whether it is alive. The other says whether it has
finished resending its LSPs, which a node that has restarted must know.
"""

from enum import Enum, auto
from typing import Protocol

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.base.machine import StateMachine, Transitions
from gmplslab.nodes.base.status import PeerStatus
from gmplslab.nodes.rsvp.delivery import RSVP, Delivery
from gmplslab.proto.rsvp.messages import HelloMessage

_POLL = 0.1  # seconds between the Hellos of a node that has just restarted
_PACKET_LIFETIME = 3  # seconds for which packets of an earlier instance may still arrive


class HelloState(Enum):
    UP = auto()
    #: Communication is lost. The neighbour's LSPs are kept for its Restart Time (RFC 3473, 9.3).
    LOST = auto()
    DOWN = auto()  #: the Restart Time is over, and its LSPs have been dropped


class HelloEvent(Enum):
    HEARD = auto()  #: any packet arrived from it
    SILENCE = auto()  #: nothing arrived for 3.5 Hello intervals, or for less after a retransmission
    RESTART_TIME_OVER = auto()


HELLO_TRANSITIONS: Transitions[HelloState, HelloEvent] = {
    HelloState.UP: {HelloEvent.HEARD: HelloState.UP, HelloEvent.SILENCE: HelloState.LOST},
    HelloState.LOST: {
        HelloEvent.HEARD: HelloState.UP,
        HelloEvent.RESTART_TIME_OVER: HelloState.DOWN,
    },
    HelloState.DOWN: {HelloEvent.HEARD: HelloState.UP},
}


class ResyncState(Enum):
    RESENDING = auto()  #: the neighbour may have more of its LSPs to resend to us
    #: It has resent all the LSPs that it holds, but is itself recovering and may find more.
    RESENT = auto()
    COMPLETE = auto()  #: an LSP that it has not resent does not exist there


class ResyncEvent(Enum):
    NEW_INSTANCE = auto()  #: its Src_Instance has changed, so it has restarted
    #: Its Hello names our instance and says that we have acknowledged all its messages.
    RESENT = auto()
    RESENT_AND_RECOVERED = auto()  #: the same, and the Hello's Recovery Time is 0


_ON_INSTANCE_OR_RECOVERY = {
    ResyncEvent.NEW_INSTANCE: ResyncState.RESENDING,
    ResyncEvent.RESENT_AND_RECOVERED: ResyncState.COMPLETE,
}
RESYNC_TRANSITIONS: Transitions[ResyncState, ResyncEvent] = {
    ResyncState.RESENDING: {**_ON_INSTANCE_OR_RECOVERY, ResyncEvent.RESENT: ResyncState.RESENT},
    ResyncState.RESENT: {**_ON_INSTANCE_OR_RECOVERY, ResyncEvent.RESENT: ResyncState.RESENT},
    ResyncState.COMPLETE: {**_ON_INSTANCE_OR_RECOVERY, ResyncEvent.RESENT: ResyncState.COMPLETE},
}


class NeighbourListener(Protocol):
    @property
    def is_recovering(self) -> bool:
        """Whether this node is still recovering from its own restart."""

    def awaits_resync(self, peer: int) -> bool:
        """Whether this node needs to know soon that the neighbour's resync is complete."""

    def neighbour_changed(self, neighbour: "RsvpNeighbour") -> None: ...

    def neighbour_restarted(self, peer: int) -> None: ...

    def neighbour_down(self, peer: int) -> None: ...


class RsvpNeighbour:
    def __init__(
        self, context: Context, delivery: Delivery, listener: NeighbourListener, peer: int
    ) -> None:
        self._context = context
        self._delivery = delivery
        self._listener = listener
        self._instance = 0
        self._old_instance = 0, 0.0  # and until when its packets may still arrive
        self._restart_time = context.timing.restart_time
        self._hello_timer = context.clock.timer(self._send_request)
        self._silence_timer = context.clock.timer(self._silence_expired)
        self._restart_timer = context.clock.timer(self._restart_time_expired)
        self.peer = peer
        self.hello = StateMachine(HELLO_TRANSITIONS, HelloState.UP)
        self.resync = StateMachine(RESYNC_TRANSITIONS, ResyncState.RESENDING)

    @property
    def is_up(self) -> bool:
        return self.hello.state is HelloState.UP

    @property
    def is_resynchronised(self) -> bool:
        return self.resync.state is ResyncState.COMPLETE

    def start(self, *, is_restart: bool) -> None:
        self._heard()
        self._send_request()
        if is_restart:
            self._silence_timer.start(self._context.timing.rsvp_patience)

    def message_unanswered(self) -> None:
        """Send a Hello soon and shorten the wait for it, to find a dead neighbour early."""
        if self.is_up:
            self._silence_timer.start_within(self._context.timing.rsvp_patience)
            self._hello_timer.start_within(self._context.timing.rsvp_retransmit)

    def accepts(self, instance: int | None) -> bool:
        """Note that a packet arrived, and say whether it is from the current instance."""
        if instance == self._old_instance[0] and self._context.clock.now < self._old_instance[1]:
            self._context.drop(RSVP, "from before a restart")
            return False
        self._heard()
        if instance and instance != self._instance:
            self._old_instance = self._instance, self._context.clock.now + _PACKET_LIFETIME
            self._instance = instance
            self.resync.fire(ResyncEvent.NEW_INSTANCE)
            self._delivery.retransmit_now(self.peer)
            self._listener.neighbour_restarted(self.peer)
        return True

    def receive(self, hello: HelloMessage) -> None:
        self._restart_time = hello.restart_ms / 1000
        if hello.is_request:
            self._send_hello(is_request=False)
            if not self._listener.awaits_resync(self.peer):  # one end's requests are enough
                interval = 1.4 * self._context.timing.rsvp_hello
                self._hello_timer.start(self._context.jittered(interval, 0.1))
        if hello.destination_instance == self._delivery.epoch and not hello.unacknowledged:
            is_recovering = hello.recovery_ms
            self.resync.fire(
                ResyncEvent.RESENT if is_recovering else ResyncEvent.RESENT_AND_RECOVERED
            )
            self._listener.neighbour_changed(self)

    def _send_request(self) -> None:
        self._send_hello(is_request=True)
        is_polling = self._listener.awaits_resync(self.peer) and self.is_up
        interval = self._context.jittered(self._context.timing.rsvp_hello, 0.25)
        self._hello_timer.start(_POLL if is_polling else interval)

    def _send_hello(self, *, is_request: bool) -> None:
        period = round(self._context.timing.restart_time * 1000)
        hello = HelloMessage(
            is_request=is_request,
            source_instance=self._delivery.epoch,
            destination_instance=self._instance if self.is_up else 0,
            restart_ms=period,
            recovery_ms=period * self._listener.is_recovering,
            unacknowledged=self._delivery.backlog(self.peer),
        )
        self._delivery.send_once(self.peer, hello)

    def _heard(self) -> None:
        self._silence_timer.start(self._context.timing.rsvp_dead)
        was_up = self.is_up
        self.hello.fire(HelloEvent.HEARD)
        if not was_up:
            self._restart_timer.cancel()
            self._announce()

    def _silence_expired(self) -> None:
        self.hello.fire(HelloEvent.SILENCE)
        self._restart_timer.start(self._restart_time)
        self._announce()

    def _restart_time_expired(self) -> None:
        self.hello.fire(HelloEvent.RESTART_TIME_OVER)
        self._listener.neighbour_down(self.peer)

    def _announce(self) -> None:
        self._context.announce(PeerStatus(RSVP, self.peer, up=self.is_up))
        self._listener.neighbour_changed(self)
