"""Finds the RSVP, OSPF and PCEP messages in captured frames."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from socket import IPPROTO_TCP

from gmplslab.labs.capture.frames import SYN, Datagram, TcpSegment, parse_frame, parse_tcp
from gmplslab.proto.common import IP_PROTOCOLS, PCEP_PORT, Malformed, Protocol
from gmplslab.proto.ospf import codec as ospf_codec
from gmplslab.proto.ospf import messages as ospf
from gmplslab.proto.pcep import codec as pcep_codec
from gmplslab.proto.pcep import messages as pcep
from gmplslab.proto.rsvp import decode as rsvp_codec
from gmplslab.proto.rsvp import messages as rsvp

AnyMessage = ospf.Packet | rsvp.Packet | pcep.Message
_PROTOCOLS = {number: protocol for protocol, number in IP_PROTOCOLS.items()}
_DECODERS: dict[Protocol, Callable[[bytes], AnyMessage]] = {
    Protocol.OSPF: ospf_codec.decode,
    Protocol.RSVP: rsvp_codec.decode,
    Protocol.PCEP: pcep_codec.decode,
}


@dataclass(frozen=True, slots=True)
class Captured:
    frame: int  #: counted from 1, as Wireshark does
    sender: int
    receiver: int
    protocol: Protocol
    size: int
    message: AnyMessage | Malformed


def dissect(frames: Iterable[bytes]) -> Iterator[Captured]:
    streams: dict[tuple[int, int, int, int], _Stream] = {}
    for number, frame in enumerate(frames, 1):
        datagram = parse_frame(frame)
        if datagram is None:
            continue
        protocol = _PROTOCOLS.get(datagram.protocol, Protocol.PCEP)
        ends = datagram.source, datagram.destination
        try:
            for data in _payloads(datagram, streams):
                yield Captured(number, *ends, protocol, len(data), _decode(protocol, data))
        except Malformed as error:
            yield Captured(number, *ends, protocol, len(datagram.payload), error)


def _decode(protocol: Protocol, data: bytes) -> AnyMessage | Malformed:
    try:
        return _DECODERS[protocol](data)
    except Malformed as error:
        return error


def _payloads(
    datagram: Datagram, streams: dict[tuple[int, int, int, int], "_Stream"]
) -> Iterable[bytes]:
    segment = parse_tcp(datagram.payload) if datagram.protocol == IPPROTO_TCP else None
    if segment and PCEP_PORT not in (segment.source_port, segment.destination_port):
        return ()
    if segment is None and datagram.protocol not in _PROTOCOLS:
        return ()
    if not datagram.is_whole:
        raise Malformed("the packet is a fragment, or was not captured whole")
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
