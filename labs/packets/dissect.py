"""Finds the RSVP, OSPF and PCEP messages in captured frames."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from socket import IPPROTO_TCP

from gmplslab.labs.packets.frames import ACK, SYN, Datagram, TcpSegment, parse_frame, parse_tcp
from gmplslab.labs.packets.reader import Frame
from gmplslab.proto.common import IP_PROTOCOLS, PCEP_PORT, Malformed, Protocol
from gmplslab.proto.ospf import codec as ospf_codec
from gmplslab.proto.ospf import messages as ospf
from gmplslab.proto.pcep import codec as pcep_codec
from gmplslab.proto.pcep import messages as pcep
from gmplslab.proto.rsvp import decode as rsvp_codec
from gmplslab.proto.rsvp import messages as rsvp

AnyMessage = ospf.OspfPacket | rsvp.RsvpPacket | pcep.PcepMessage
_TCP_HEADER = 20
_NOT_WHOLE = "the packet was not captured whole"
_PROTOCOLS = {number: protocol for protocol, number in IP_PROTOCOLS.items()}
_DECODERS: dict[Protocol, Callable[[bytes], AnyMessage]] = {
    Protocol.OSPF: ospf_codec.decode,
    Protocol.RSVP: rsvp_codec.decode,
    Protocol.PCEP: pcep_codec.decode,
}


@dataclass(frozen=True, slots=True)
class Captured:
    frame: int  #: counted from 1, as Wireshark does
    time: float
    sender: int
    receiver: int
    protocol: Protocol
    data: bytes
    fault: Malformed | None = None  #: why `data` is not one whole message

    @property
    def message(self) -> AnyMessage | Malformed:
        """As a node would read it."""
        return self.fault or _decode(self.protocol, self.data)


def dissect(frames: Iterable[Frame]) -> Iterator[Captured]:
    streams: dict[tuple[int, int, int, int], _Stream] = {}
    fragments: dict[tuple[int, int, int, int], _Fragments] = {}
    for number, frame in enumerate(frames, 1):
        datagram = parse_frame(frame.data, frame.link_type)
        if datagram is None:
            continue
        protocol = _PROTOCOLS.get(datagram.protocol, Protocol.PCEP)
        head = number, frame.time, datagram.source, datagram.destination, protocol
        if datagram.fragment and datagram.is_whole:
            key = datagram.source, datagram.destination, datagram.protocol, datagram.fragment[0]
            whole = fragments.setdefault(key, _Fragments(Captured(*head, b""))).add(datagram)
            if whole is None:
                continue
            del fragments[key]
            datagram = replace(datagram, payload=whole)
        if datagram.protocol in _PROTOCOLS:
            fault = None if datagram.is_whole else Malformed(_NOT_WHOLE)
            yield Captured(*head, datagram.payload, fault)
        elif datagram.protocol == IPPROTO_TCP and len(datagram.payload) >= _TCP_HEADER:
            yield from _pcep_in(datagram, Captured(*head, b""), streams)
    for stream in streams.values():
        yield from stream.end()
    for key, left in fragments.items():
        if key[2] in _PROTOCOLS:
            yield replace(left.first, fault=Malformed("a fragment of the packet is missing"))


class _Fragments:
    def __init__(self, first: Captured) -> None:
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


def _decode(protocol: Protocol, data: bytes) -> AnyMessage | Malformed:
    try:
        return _DECODERS[protocol](data)
    except Malformed as error:
        return error


def _pcep_in(
    datagram: Datagram, place: Captured, streams: dict[tuple[int, int, int, int], "_Stream"]
) -> Iterator[Captured]:
    segment = parse_tcp(datagram.payload)
    ports = segment.source_port, segment.destination_port
    if PCEP_PORT not in ports:
        return
    key = datagram.source, datagram.destination, *ports
    if segment.flags & ACK and (back := streams.get((key[1], key[0], key[3], key[2]))):
        yield from back.acknowledged(segment.acknowledged)
    if key in streams and segment.flags & SYN:
        yield from streams.pop(key).end()
    if key not in streams:
        streams[key] = _Stream(segment.sequence + bool(segment.flags & SYN))
    if datagram.is_whole:
        yield from streams[key].feed(segment, place)
    else:
        yield replace(place, data=segment.payload, fault=Malformed(_NOT_WHOLE))


class _Stream:
    """One direction of a TCP connection, put back in order."""

    def __init__(self, start: int) -> None:
        self._next = start
        self._early: dict[int, Captured] = {}
        self._framer = pcep_codec.Framer()
        self._last: Captured | None = None

    def feed(self, segment: TcpSegment, place: Captured) -> Iterator[Captured]:
        start = self._unwrapped(segment.sequence)
        if len(segment.payload) > len(self._early.get(start, place).data):
            self._early[start] = replace(place, data=segment.payload)
        return self._messages(place)

    def acknowledged(self, sequence: int) -> Iterator[Captured]:
        """The receiver has had bytes that the capture lacks, so they will not come again."""
        while self._early and min(self._early) <= self._unwrapped(sequence):
            yield from self._skip_gap()

    def end(self) -> Iterator[Captured]:
        while self._early:
            yield from self._skip_gap()
        if self._last and (rest := self._framer.rest):
            yield replace(self._last, data=rest, fault=Malformed("the stream ends in a message"))

    def _unwrapped(self, sequence: int) -> int:
        return self._next + (sequence - self._next + 2**31) % 2**32 - 2**31

    def _skip_gap(self) -> Iterator[Captured]:
        start = min(self._early)
        fault = Malformed(f"the capture lacks the {start - self._next} bytes of TCP before this")
        yield replace(self._early[start], data=self._framer.rest, fault=fault)
        self._next, self._framer = start, pcep_codec.Framer()
        yield from self._messages(None)

    def _messages(self, place: Captured | None) -> Iterator[Captured]:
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
