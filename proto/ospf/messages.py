"""OSPFv2 packets and LSAs as typed values (RFC 2328, A)."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import ClassVar, NamedTuple

BACKBONE = 0
AREA_OPAQUE = 10  # the LS type of RFC 5250, 3
MAX_AGE = 3600
INITIAL_SEQUENCE = -0x7FFFFFFF  # 0x80000001: sequence numbers are signed (RFC 2328, 12.1.6)
MAX_SEQUENCE = 0x7FFFFFFF
OPTIONS = 0x42  # opaque-capable, and not in a stub area
HEADER_SIZE = 24
LSA_HEADER_SIZE = 20


class PacketType(IntEnum):
    Hello = 1
    DBDescription = 2
    LSRequest = 3
    LSUpdate = 4
    LSAck = 5


class LsaKey(NamedTuple):
    type: int
    id: int
    router: int


@dataclass(frozen=True, slots=True)
class LsaHeader:
    key: LsaKey
    age: int
    options: int
    sequence: int
    checksum: int
    length: int


@dataclass(frozen=True, slots=True)
class Lsa:
    """The body stays in bytes, so that an LSA of any kind is stored and passed on as it came."""

    header: LsaHeader
    body: bytes

    def aged(self, age: int) -> "Lsa":
        return self if age == self.header.age else Lsa(replace(self.header, age=age), self.body)


@dataclass(frozen=True, slots=True)
class Hello:
    type: ClassVar = PacketType.Hello
    hello_interval: int
    dead_interval: int
    neighbours: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class DBDescription:
    type: ClassVar = PacketType.DBDescription
    mtu: int
    initial: bool
    more: bool
    master: bool
    sequence: int
    headers: tuple[LsaHeader, ...] = ()


@dataclass(frozen=True, slots=True)
class LSRequest:
    type: ClassVar = PacketType.LSRequest
    keys: tuple[LsaKey, ...]


@dataclass(frozen=True, slots=True)
class LSUpdate:
    type: ClassVar = PacketType.LSUpdate
    lsas: tuple[Lsa, ...]


@dataclass(frozen=True, slots=True)
class LSAck:
    type: ClassVar = PacketType.LSAck
    headers: tuple[LsaHeader, ...]


Body = Hello | DBDescription | LSRequest | LSUpdate | LSAck


@dataclass(frozen=True, slots=True)
class Packet:
    router: int
    area: int
    body: Body

    @property
    def type(self) -> PacketType:
        return PacketType(self.body.type)
