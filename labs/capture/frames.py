"""The Ethernet, IPv4 and TCP headers around the protocols' messages."""

import struct
from dataclasses import dataclass
from socket import IPPROTO_TCP

from gmplslab.proto.common import Malformed, internet_checksum

SYN, PUSH, ACK = 0x02, 0x08, 0x10
_IPV4 = b"\x08\x00"
_ETHERNET_SIZE = 14
_IP = struct.Struct("!BBHHHBBHII")
_TCP = struct.Struct("!HHIIBBHHH")
_DO_NOT_FRAGMENT = 0x4000
_FRAGMENT = 0x3FFF


@dataclass(frozen=True, slots=True)
class Datagram:
    source: int
    destination: int
    protocol: int
    payload: bytes
    is_whole: bool = True  #: neither a fragment nor cut short by the capture


@dataclass(frozen=True, slots=True)
class TcpSegment:
    source_port: int
    destination_port: int
    sequence: int
    acknowledged: int
    flags: int
    payload: bytes = b""


def build_frame(macs: bytes, datagram: Datagram, ttl: int) -> bytes:
    """`macs` are the destination's and then the source's."""
    size = _IP.size + len(datagram.payload)
    ends = datagram.source, datagram.destination
    header = _IP.pack(0x45, 0xC0, size, 0, _DO_NOT_FRAGMENT, ttl, datagram.protocol, 0, *ends)
    checksum = internet_checksum(header).to_bytes(2)
    return macs + _IPV4 + header[:10] + checksum + header[12:] + datagram.payload


def build_tcp(source: int, destination: int, segment: TcpSegment) -> Datagram:
    ports = segment.source_port, segment.destination_port
    numbers = segment.sequence % 2**32, segment.acknowledged % 2**32
    data = _TCP.pack(*ports, *numbers, 5 << 4, segment.flags, 0xFFFF, 0, 0) + segment.payload
    pseudo_header = struct.pack("!IIHH", source, destination, IPPROTO_TCP, len(data))
    checksum = internet_checksum(pseudo_header + data).to_bytes(2)
    return Datagram(source, destination, IPPROTO_TCP, data[:16] + checksum + data[18:])


def parse_frame(frame: bytes) -> Datagram | None:
    """The IPv4 datagram in an Ethernet frame, if there is one."""
    if frame[12:_ETHERNET_SIZE] != _IPV4 or len(frame) < _ETHERNET_SIZE + _IP.size:
        return None
    packet = frame[_ETHERNET_SIZE:]
    first, _, size, _, fragment, _, protocol, _, source, destination = _IP.unpack_from(packet)
    is_whole = size <= len(packet) and not fragment & _FRAGMENT
    return Datagram(source, destination, protocol, packet[(first & 0xF) * 4 : size], is_whole)


def parse_tcp(data: bytes) -> TcpSegment:
    if len(data) < _TCP.size:
        raise Malformed("the TCP header is cut short")
    source, destination, sequence, acknowledged, offset, flags, *_ = _TCP.unpack_from(data)
    return TcpSegment(source, destination, sequence, acknowledged, flags, data[(offset >> 4) * 4 :])
