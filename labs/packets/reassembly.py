"""Reassembles IP fragments, and the TCP streams that carry PCEP."""

from collections.abc import Iterator
from dataclasses import replace

from gmplslab.labs.packets.captured import CapturedMessage
from gmplslab.labs.packets.frames import Datagram, TcpSegment
from gmplslab.proto.common import Malformed
from gmplslab.proto.pcep import codec as pcep_codec


class FragmentReassembler:
    """Collects the fragments of one IPv4 datagram (RFC 791, 3.2)."""

    def __init__(self, first: CapturedMessage) -> None:
        self.first = first
        self._parts: dict[int, Datagram] = {}

    @property
    def earliest(self) -> Datagram:
        """The fragment with the lowest offset."""
        return self._parts[min(self._parts)]

    def add(self, datagram: Datagram) -> bytes | None:
        """Add a fragment. Returns the whole payload once every fragment has arrived."""
        self._parts[datagram.fragment[1] if datagram.fragment else 0] = datagram
        whole = b""
        while (part := self._parts.get(len(whole))) and part.fragment and part.payload:
            whole += part.payload
            if part.fragment[2]:
                return whole
        return None


class TcpReassembler:
    """Puts one direction of a TCP connection in order, and splits it into PCEP messages."""

    def __init__(self, start: int) -> None:
        self._next = start
        self._out_of_order: dict[int, CapturedMessage] = {}
        self._framer = pcep_codec.Framer()
        self._last: CapturedMessage | None = None

    def feed(self, segment: TcpSegment, place: CapturedMessage) -> Iterator[CapturedMessage]:
        """Add a segment, which was seen at `place`, and yield the messages that it completes."""
        start = self._unwrapped(segment.sequence)
        if len(segment.payload) > len(self._out_of_order.get(start, place).data):
            self._out_of_order[start] = replace(place, data=segment.payload)
        return self._messages(place)

    def acknowledged(self, sequence: int) -> Iterator[CapturedMessage]:
        """Skip the gaps before an acknowledged sequence number.

        The receiver has those bytes although the capture lacks them, so they will not be resent.
        """
        while self._out_of_order and min(self._out_of_order) <= self._unwrapped(sequence):
            yield from self._skip_gap()

    def end(self) -> Iterator[CapturedMessage]:
        """Yield what is left when the connection or the capture ends."""
        while self._out_of_order:
            yield from self._skip_gap()
        if self._last and (rest := self._framer.rest):
            yield replace(self._last, data=rest, fault=Malformed("the stream ends in a message"))

    def _unwrapped(self, sequence: int) -> int:
        """The 32-bit sequence number as an integer that does not wrap round."""
        return self._next + (sequence - self._next + 2**31) % 2**32 - 2**31

    def _skip_gap(self) -> Iterator[CapturedMessage]:
        start = min(self._out_of_order)
        fault = Malformed(f"the capture lacks the {start - self._next} bytes of TCP before this")
        yield replace(self._out_of_order[start], data=self._framer.rest, fault=fault)
        self._next, self._framer = start, pcep_codec.Framer()
        yield from self._messages(None)

    def _messages(self, place: CapturedMessage | None) -> Iterator[CapturedMessage]:
        """Yield the messages that are now complete.

        They are reported in the frame `place`. After a gap, `place` is None, and each is reported
        in the frame that carried its last byte.
        """
        while self._out_of_order and (start := min(self._out_of_order)) <= self._next:
            part = self._out_of_order.pop(start)
            fresh, self._last = part.data[self._next - start :], place or part
            self._next += len(fresh)
            try:
                yield from (replace(self._last, data=data) for data in self._framer.feed(fresh))
            except Malformed as error:
                self._framer = pcep_codec.Framer()  # the next segment may start a message
                yield replace(self._last, data=fresh, fault=error)
