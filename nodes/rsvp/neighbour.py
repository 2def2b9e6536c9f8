"""RSVP Hello with the node at the other end of a fibre (RFC 3209, 5 and RFC 3473, 9.3).

    Reachable --silence--> Unreachable --the restart time--> Gone: what we share with it is dropped
        ^---------------------+------------------------------+  any packet

A Hello with another instance than before means that the neighbour has restarted.
"""

from typing import Protocol

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.rsvp.delivery import RSVP, Delivery
from gmplslab.proto.rsvp.messages import HelloMessage

_POLL = 0.1  # seconds between the Hellos of a node that has just restarted
_PACKET_LIFETIME = 3  # seconds


class Listener(Protocol):
    @property
    def is_recovering(self) -> bool: ...

    def awaits_last_word(self, peer: int) -> bool: ...
    def neighbour_changed(self, neighbour: "Neighbour") -> None: ...

    def neighbour_restarted(self, peer: int) -> None: ...

    def neighbour_gone(self, peer: int) -> None: ...


class Neighbour:
    def __init__(self, context: Context, delivery: Delivery, listener: Listener, peer: int) -> None:
        self._context = context
        self._delivery = delivery
        self._listener = listener
        self._instance = 0
        self._replaced = 0, 0.0  # the instance before, and until when its packets may still come
        self._restart_time = context.timing.restart_time
        self._hello_timer = context.clock.timer(self.ask)
        self._silence_timer = context.clock.timer(self._lose)
        self._gone_timer = context.clock.timer(lambda: listener.neighbour_gone(peer))
        self.peer = peer
        self.is_reachable = True
        #: It has told this instance of us all that it knows, and also has no more to find out.
        self.has_told_all = self.has_last_word = False

    def start(self, *, is_restart: bool) -> None:
        self._heard()
        self.ask()
        if is_restart:
            self._silence_timer.start(self._context.timing.rsvp_patience)

    def ask(self) -> None:
        self._send(is_request=True)
        polling = self._is_polled and self.is_reachable
        pause = self._context.jittered(self._context.timing.rsvp_hello, 0.25)
        self._hello_timer.start(_POLL if polling else pause)

    @property
    def _is_polled(self) -> bool:
        return self._listener.awaits_last_word(self.peer)

    def doubt(self) -> None:
        """A message went unanswered, so do not wait out the Hellos."""
        if self.is_reachable:
            self._silence_timer.start_within(self._context.timing.rsvp_patience)
            self._hello_timer.start_within(self._context.timing.rsvp_retransmit)

    def accepts(self, instance: int | None) -> bool:
        """Note a packet, and say whether it is from the living instance."""
        if instance == self._replaced[0] and self._context.clock.now < self._replaced[1]:
            self._context.drop(RSVP, "from before a restart")
            return False
        self._heard()
        if instance and instance != self._instance:
            self._replaced = self._instance, self._context.clock.now + _PACKET_LIFETIME
            self._instance = instance
            self.has_told_all = self.has_last_word = False
            self._delivery.hurry(self.peer)
            self._listener.neighbour_restarted(self.peer)
        return True

    def receive(self, hello: HelloMessage) -> None:
        self._restart_time = hello.restart_ms / 1000
        if hello.is_request:
            self._send(is_request=False)
            if not self._is_polled:  # one end asking is enough
                self._hello_timer.start(
                    self._context.jittered(1.4 * self._context.timing.rsvp_hello, 0.1)
                )
        if hello.destination_instance == self._delivery.epoch and not hello.unacknowledged:
            self.has_told_all = True
            self.has_last_word |= not hello.recovery_ms
            self._listener.neighbour_changed(self)

    def _send(self, *, is_request: bool) -> None:
        period = round(self._context.timing.restart_time * 1000)
        hello = HelloMessage(
            is_request=is_request,
            source_instance=self._delivery.epoch,
            destination_instance=self._instance if self.is_reachable else 0,
            restart_ms=period,
            recovery_ms=period * self._listener.is_recovering,
            unacknowledged=self._delivery.backlog(self.peer),
        )
        self._delivery.send_once(self.peer, hello)

    def _heard(self) -> None:
        self._silence_timer.start(self._context.timing.rsvp_dead)
        if not self.is_reachable:
            self._gone_timer.cancel()
            self._become(reachable=True)

    def _lose(self) -> None:
        self._gone_timer.start(self._restart_time)
        self._become(reachable=False)

    def _become(self, *, reachable: bool) -> None:
        self.is_reachable = reachable
        self._context.announce_peer(RSVP, self.peer, up=reachable)
        self._listener.neighbour_changed(self)
