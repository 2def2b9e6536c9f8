"""Reassembles IP fragments, and the TCP streams that carry PCEP."""

from collections.abc import Iterator
from dataclasses import replace

from gmplslab.labs.packets.captured import CapturedMessage
from gmplslab.labs.packets.frames import Datagram, TcpSegment
from gmplslab.proto.common import Malformed
from gmplslab.proto.pcep import codec as pcep_codec


class FragmentReassembler:
    def __init__(self, first: CapturedMessage) -> None:
        self.first = first
        self._parts: dict[int, Datagram] = {}

    def add(self, datagram: Datagram) -> bytes | None:
        """The whole payload, once it is there."""
        self._parts[datagram.fragment[1] if datagram.fragment else 0] = datagram
        whole = b""
        while (part := self._parts.get(len(whole))) and part.fragment and part.payload:
            whole += part.payload
            if part.fragment[2]:
                return whole
        return None


class TcpReassembler:
    """One direction of a TCP connection, put back in order."""

    def __init__(self, start: int) -> None:
        self._next = start
        self._early: dict[int, CapturedMessage] = {}
        self._framer = pcep_codec.Framer()
        self._last: CapturedMessage | None = None

    def feed(self, segment: TcpSegment, place: CapturedMessage) -> Iterator[CapturedMessage]:
        start = self._unwrapped(segment.sequence)
        if len(segment.payload) > len(self._early.get(start, place).data):
            self._early[start] = replace(place, data=segment.payload)
        return self._messages(place)

    def acknowledged(self, sequence: int) -> Iterator[CapturedMessage]:
        """The receiver has had bytes that the capture lacks, so they will not come again."""
        while self._early and min(self._early) <= self._unwrapped(sequence):
            yield from self._skip_gap()

    def end(self) -> Iterator[CapturedMessage]:
        while self._early:
            yield from self._skip_gap()
        if self._last and (rest := self._framer.rest):
            yield replace(self._last, data=rest, fault=Malformed("the stream ends in a message"))

    def _unwrapped(self, sequence: int) -> int:
        return self._next + (sequence - self._next + 2**31) % 2**32 - 2**31

    def _skip_gap(self) -> Iterator[CapturedMessage]:
        start = min(self._early)
        fault = Malformed(f"the capture lacks the {start - self._next} bytes of TCP before this")
        yield replace(self._early[start], data=self._framer.rest, fault=fault)
        self._next, self._framer = start, pcep_codec.Framer()
        yield from self._messages(None)

    def _messages(self, place: CapturedMessage | None) -> Iterator[CapturedMessage]:
        """Each is in the frame `place` that completes it, or after a gap in its own."""
        while self._early and (start := min(self._early)) <= self._next:
            part = self._early.pop(start)
            fresh, self._last = part.data[self._next - start :], place or part
            self._next += len(fresh)
            try:
                yield from (replace(self._last, data=data) for data in self._framer.feed(fresh))
            except Malformed as error:
                self._framer = pcep_codec.Framer()  # the next segment may start a message
                yield replace(self._last, data=fresh, fault=error)
