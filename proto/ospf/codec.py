"""OSPFv2 packets to and from bytes, through the layers of `scapy.contrib.ospf`."""

from dataclasses import replace
from functools import lru_cache

from scapy.contrib import ospf
from scapy.packet import Raw

from gmplslab.proto.common import BadChecksum, Malformed, internet_checksum
from gmplslab.proto.ospf.messages import (
    HEADER_SIZE,
    LSA_HEADER_SIZE,
    MAX_AGE,
    OPTIONS,
    Body,
    DBDescription,
    Hello,
    Lsa,
    LSAck,
    LsaHeader,
    LsaKey,
    LSRequest,
    LSUpdate,
    Packet,
    PacketType,
)
from gmplslab.proto.records import Record, pack, unpack, unpack_head

_INITIAL, _MORE, _MASTER = 4, 2, 1
_CHECKSUM = slice(12, 14)
_AUTHENTICATION = slice(16, 24)  # left out of the checksum (RFC 2328, D.4.1)


# A border sends the same packet to each of its peers, and in the simulator they all read it.
@lru_cache(maxsize=4)
def encode(packet: Packet) -> bytes:
    header, body = to_records(packet)
    payload = pack(body)
    header["len"] = HEADER_SIZE + len(payload)
    data = bytearray(pack(header) + payload)
    data[_CHECKSUM] = internet_checksum(bytes(data)).to_bytes(2)
    return bytes(data)


def to_records(packet: Packet) -> tuple[Record, Record]:
    header = Record(ospf.OSPF_Hdr, type=packet.type, src=packet.router, area=packet.area)
    return header, _body_record(packet.body)


def _body_record(body: Body) -> Record:
    match body:
        case Hello():
            return Record(
                ospf.OSPF_Hello,
                mask=0,
                hellointerval=body.hello_interval,
                options=OPTIONS,
                prio=0,
                deadinterval=body.dead_interval,
                neighbors=list(body.neighbours),
            )
        case DBDescription():
            return Record(
                ospf.OSPF_DBDesc,
                mtu=body.mtu,
                options=OPTIONS,
                dbdescr=_INITIAL * body.initial | _MORE * body.more | _MASTER * body.master,
                ddseq=body.sequence,
                lsaheaders=[_header_record(header) for header in body.headers],
            )
        case LSRequest():
            items = [
                Record(ospf.OSPF_LSReq_Item, type=key.type, id=key.id, adrouter=key.router)
                for key in body.keys
            ]
            return Record(ospf.OSPF_LSReq, requests=items)
        case LSUpdate():
            lsas = [Record(Raw, load=lsa_bytes(lsa)) for lsa in body.lsas]
            return Record(ospf.OSPF_LSUpd, lsacount=len(lsas), lsalist=lsas)
        case LSAck():
            return Record(ospf.OSPF_LSAck, lsaheaders=[_header_record(h) for h in body.headers])


@lru_cache(maxsize=16)
def decode(data: bytes) -> Packet:
    header = unpack_head(ospf.OSPF_Hdr, data)
    if header["version"] != 2:
        raise Malformed(f"OSPF version {header['version']} is unknown")
    if not HEADER_SIZE <= header["len"] <= len(data):
        raise Malformed(f"OSPF gives a length of {header['len']} in {len(data)} bytes")
    if header["authtype"]:
        raise Malformed("OSPF authentication is not supported")
    data = data[: header["len"]]  # what follows is link-local signalling (RFC 5613)
    if internet_checksum(data[: _AUTHENTICATION.start] + data[_AUTHENTICATION.stop :]):
        raise BadChecksum("the OSPF checksum is wrong")
    return Packet(header["src"], header["area"], _body(header["type"], data[HEADER_SIZE:]))


def _body(kind: int, data: bytes) -> Body:
    match kind:
        case PacketType.Hello:
            hello = unpack(ospf.OSPF_Hello, data)
            return Hello(hello["hellointerval"], hello["deadinterval"], tuple(hello["neighbors"]))
        case PacketType.DBDescription:
            description = unpack(ospf.OSPF_DBDesc, data)
            flags = description["dbdescr"]
            return DBDescription(
                description["mtu"],
                bool(flags & _INITIAL),
                bool(flags & _MORE),
                bool(flags & _MASTER),
                description["ddseq"],
                tuple(map(_header, description["lsaheaders"])),
            )
        case PacketType.LSRequest:
            return LSRequest(tuple(map(_key, unpack(ospf.OSPF_LSReq, data)["requests"])))
        case PacketType.LSUpdate:
            return LSUpdate(_lsas(data))
        case PacketType.LSAck:
            return LSAck(tuple(map(_header, unpack(ospf.OSPF_LSAck, data)["lsaheaders"])))
    raise Malformed(f"OSPF packet type {kind} is unknown")


def _lsas(data: bytes) -> tuple[Lsa, ...]:
    lsas = []
    offset = 4
    for _ in range(unpack_head(ospf.OSPF_LSUpd, data)["lsacount"]):
        header = _header(unpack_head(ospf.OSPF_LSA_Hdr, data, offset))
        if not LSA_HEADER_SIZE <= header.length <= len(data) - offset:
            raise Malformed(f"an LSA of {header.length} bytes where {len(data) - offset} are left")
        lsas.append(Lsa(header, data[offset + LSA_HEADER_SIZE : offset + header.length]))
        offset += header.length
    return tuple(lsas)


def make_lsa(key: LsaKey, sequence: int, body: bytes) -> Lsa:
    header = LsaHeader(key, 0, OPTIONS, sequence, 0, LSA_HEADER_SIZE + len(body))
    return Lsa(replace(header, checksum=_lsa_checksum(Lsa(header, body))), body)


@lru_cache(maxsize=64)
def is_intact(lsa: Lsa) -> bool:
    """Whether the LSA's own checksum is right (RFC 2328, 12.1.7)."""
    return _lsa_checksum(lsa) == lsa.header.checksum


def lsa_bytes(lsa: Lsa) -> bytes:
    return pack(_header_record(lsa.header)) + lsa.body


def _lsa_checksum(lsa: Lsa) -> int:
    return int.from_bytes(ospf.ospf_lsa_checksum(lsa_bytes(lsa)))


def _header_record(header: LsaHeader) -> Record:
    return Record(
        ospf.OSPF_LSA_Hdr,
        age=header.age,
        options=header.options,
        type=header.key.type,
        id=header.key.id,
        adrouter=header.key.router,
        seq=header.sequence & 0xFFFFFFFF,
        chksum=header.checksum,
        len=header.length,
    )


def _key(record: Record) -> LsaKey:
    return LsaKey(record["type"], record["id"], record["adrouter"])


def _header(record: Record) -> LsaHeader:
    return LsaHeader(
        _key(record),
        min(record["age"], MAX_AGE),
        record["options"],
        (record["seq"] ^ 0x80000000) - 0x80000000,
        record["chksum"],
        record["len"],
    )
