"""Finds the RSVP, OSPF and PCEP messages in captured frames."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from socket import IPPROTO_TCP

from gmplslab.labs.capture.frames import SYN, Datagram, TcpSegment, parse_frame, parse_tcp
from gmplslab.labs.capture.reader import Frame
from gmplslab.proto.common import IP_PROTOCOLS, PCEP_PORT, Malformed, Protocol
from gmplslab.proto.ospf import codec as ospf_codec
from gmplslab.proto.ospf import messages as ospf
from gmplslab.proto.pcep import codec as pcep_codec
from gmplslab.proto.pcep import messages as pcep
from gmplslab.proto.rsvp import decode as rsvp_codec
from gmplslab.proto.rsvp import messages as rsvp

AnyMessage = ospf.Packet | rsvp.Packet | pcep.Message
_TCP_HEADER = 20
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
        try:
            for data in _payloads(datagram, streams):
                yield Captured(*head, data)
        except Malformed as error:
            yield Captured(*head, datagram.payload, error)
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


def _payloads(
    datagram: Datagram, streams: dict[tuple[int, int, int, int], "_Stream"]
) -> Iterable[bytes]:
    is_tcp = datagram.protocol == IPPROTO_TCP and len(datagram.payload) >= _TCP_HEADER
    segment = parse_tcp(datagram.payload) if is_tcp else None
    if segment and PCEP_PORT not in (segment.source_port, segment.destination_port):
        return ()
    if segment is None and datagram.protocol not in _PROTOCOLS:
        return ()
    if not datagram.is_whole:
        raise Malformed("the packet was not captured whole")
    if segment is None:
        return [datagram.payload]
    key = datagram.source, datagram.destination, segment.source_port, segment.destination_port
    if key not in streams or segment.flags & SYN:
        streams[key] = _Stream(segment.sequence + bool(segment.flags & SYN))
    return streams[key].feed(segment)


class _Stream:
    """One direction of a TCP connection, put back in order."""

    def __init__(self, start: int) -> None:
        self._next = start
        self._early: dict[int, bytes] = {}
        self._framer = pcep_codec.Framer()

    def feed(self, segment: TcpSegment) -> Iterator[bytes]:
        start = self._next + (segment.sequence - self._next + 2**31) % 2**32 - 2**31
        if len(segment.payload) > len(self._early.get(start, b"")):
            self._early[start] = segment.payload
        while self._early and (start := min(self._early)) <= self._next:
            fresh = self._early.pop(start)[self._next - start :]
            self._next += len(fresh)
            try:
                yield from self._framer.feed(fresh)
            except Malformed:
                self._framer = pcep_codec.Framer()  # the next segment may start a message
                raise
