"""Formats that more than one protocol carries: route subobjects, and the paper's own fields."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

from scapy.fields import (
    BitField,
    ByteEnumField,
    ByteField,
    FieldListField,
    IntField,
    IPField,
    LongField,
    ShortField,
    StrField,
)

from gmplslab.proto.codec.layer import AnyField, Family, Layer, Length
from gmplslab.proto.codec.records import Record
from gmplslab.proto.common import Cause, CauseKind, Hop, LinkReport, Malformed, path_key

_LABEL = 3  # a subobject's type


def _subobject(code: int) -> list[AnyField]:
    """RFC 3209, 4.3.3. PCEP's ERO and XRO use the same header."""
    return [BitField("loose", 0, 1), BitField("type", code, 7), Length("B")]


class UnknownSubobject(Layer):
    fields_desc = [*_subobject(0), StrField("data", b"")]


SUBOBJECTS = Family(UnknownSubobject, "type")


@SUBOBJECTS.member
class UnnumberedInterface(Layer):
    """RFC 3477, 4 and 5."""

    fields_desc = [
        *_subobject(4),
        ShortField("flags", 0),
        IPField("router_id", "0.0.0.0"),
        IntField("interface_id", 0),
    ]


@SUBOBJECTS.member
class Ipv4Prefix(Layer):
    """RFC 3209, 4.3.3.2."""

    fields_desc = [
        *_subobject(1),
        IPField("address", "0.0.0.0"),
        ByteField("prefix_length", 32),
        ByteField("flags", 0),
    ]


@SUBOBJECTS.foreign
class LabelSubobject(Layer):
    """RFC 3209, 4.4.1.3."""

    fields_desc = [
        *_subobject(3),
        ByteField("flags", 0),
        ByteField("c_type", 1),
        IntField("label", 0),
    ]


@SUBOBJECTS.foreign
class SrSegment(Layer):
    """RFC 8664, 4.3.1."""

    fields_desc = [
        *_subobject(36),
        ShortField("flags", 0),
        IntField("sid", 0),
        StrField("nai", b""),
    ]


@SUBOBJECTS.member
class SharedRisk(Layer):
    """In an XRO (RFC 5521, 2.1.1)."""

    fields_desc = [
        *_subobject(34),
        IntField("risk", 0),
        ByteField("reserved", 0),
        ByteField("attribute", 2),
    ]


@SUBOBJECTS.member
class PathKey(Layer):
    """RFC 5520, 3.1.1 and RFC 5553, 3.1."""

    fields_desc = [*_subobject(64), ShortField("key", 0), IPField("pce", "0.0.0.0")]


def route_records(hops: Iterable[Hop]) -> list[Record]:
    return [record for hop in hops for record in _hop_records(hop)]


@lru_cache(maxsize=48)
def _hop_records(hop: Hop) -> tuple[Record, ...]:
    if key := hop.key:
        return Record(PathKey, key=key[0], pce=key[1]), Record(Ipv4Prefix, address=hop.node)
    if not hop.link:
        return (Record(Ipv4Prefix, address=hop.node),)
    return (Record(UnnumberedInterface, router_id=hop.node, interface_id=hop.link),)


def read_route(route: Record | None) -> tuple[Hop, ...]:
    """The hops of a route object. One of an unknown kind reads as Hop(0, 0)."""
    hops, way = [], 0
    for item in route["subobjects"] if route else ():
        if item.layer is UnnumberedInterface:
            hops.append(Hop(item["router_id"], item["interface_id"]))
        elif item.layer is not PathKey and item["type"] != _LABEL:
            hops.append(Hop(item.get("address", 0), way))
        way = path_key(item["key"], item["pce"]) if item.layer is PathKey else 0
    return tuple(hops)


def words(name: str) -> AnyField:
    return FieldListField(name, [], IntField("word", 0))


def flattened(lists: Iterable[Iterable[int]]) -> list[int]:
    """Lists of words as one, each after its length."""
    return [word for items in map(tuple, lists) for word in (len(items), *items)]


def unflattened(data: Sequence[int]) -> tuple[tuple[int, ...], ...]:
    lists, at = [], 0
    while at < len(data):
        start, at = at + 1, at + 1 + data[at]
        if at > len(data):
            raise Malformed("a list runs past the end of its object")
        lists.append(tuple(data[start:at]))
    return tuple(lists)


def cause_fields() -> list[AnyField]:
    """
    +---------------+---------------+-------------------------------+
    |     kind      |   reserved    |           tunnel id           |
    +---------------+---------------+-------------------------------+
    |                      source's router id                       |
    +---------------------------------------------------------------+
    """
    return [
        ByteEnumField("cause_kind", 0, {kind.value: kind.name.lower() for kind in CauseKind}),
        ByteField("cause_reserved", 0),
        ShortField("cause_tunnel", 0),
        IPField("cause_source", "0.0.0.0"),
    ]


def cause_values(cause: Cause) -> dict[str, int]:
    return {
        "cause_kind": cause.kind,
        "cause_tunnel": cause.tunnel_id,
        "cause_source": cause.ingress,
    }


def read_cause(record: Record) -> Cause:
    try:
        kind = CauseKind(record["cause_kind"])
    except ValueError:
        raise Malformed(f"cause {record['cause_kind']} is unknown") from None
    return Cause(kind, record["cause_source"], record["cause_tunnel"])


class LinkState(Layer):
    """A LinkReport, in 28 bytes. Bandwidths are in STS-1 units."""

    fields_desc = [
        IntField("link", 0),
        LongField("version", 0),
        IntField("residual", 0),
        IntField("backup_reserved", 0),
        IntField("worst_spill", 0),
        BitField("reserved", 0, 31),
        BitField("up", 1, 1),
    ]


def report_values(report: LinkReport) -> dict[str, int]:
    return {
        "link": report.link,
        "version": report.version,
        "residual": report.residual,
        "backup_reserved": report.backup_reserved,
        "worst_spill": report.worst_spill,
        "up": int(report.up),
    }


def load_words(report: LinkReport) -> list[int]:
    return [word for pair in report.loads or () for word in pair]


def read_report(record: Record, loads: Record | None = None) -> LinkReport:
    listed = loads["loads"] if loads else ()
    return LinkReport(
        record["link"],
        record["version"],
        record["residual"],
        record["backup_reserved"],
        record["worst_spill"],
        bool(record["up"]),
        tuple(zip(listed[::2], listed[1::2], strict=False)) if loads else None,
    )


def tlv(code: int) -> list[AnyField]:
    """The TLV header of OSPF-TE (RFC 3630, 2.3.2) and PCEP (RFC 5440, 7.1)."""
    return [ShortField("type", code), Length(uncounted=4)]


class Tlv(Layer):
    alignment = 4


class UnknownTlv(Tlv):
    fields_desc = [*tlv(0), StrField("data", b"")]


def padded_text(text: str) -> bytes:
    data = text.encode()
    return data + bytes(-len(data) % 4)


def read_text(data: bytes) -> str:
    return data.rstrip(b"\0").decode(errors="replace")
