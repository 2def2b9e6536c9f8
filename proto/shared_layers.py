"""Formats that more than one protocol carries: route subobjects, and the paper's own fields."""

from collections.abc import Iterable

from scapy.fields import (
    BitField,
    ByteEnumField,
    ByteField,
    IntField,
    IPField,
    LongField,
    ShortField,
    StrField,
)

from gmplslab.proto.common import Cause, CauseKind, Hop, LinkReport, Malformed
from gmplslab.proto.layer import AnyField, Family, Layer, Length
from gmplslab.proto.records import Record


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


def route_records(hops: Iterable[Hop]) -> list[Record]:
    return [Record(UnnumberedInterface, router_id=hop.node, interface_id=hop.link) for hop in hops]


def read_route(route: Record | None) -> tuple[Hop, ...]:
    """The hops of a route object. A hop of any other kind than ours reads as Hop(0, 0)."""
    return tuple(
        Hop(item.get("router_id", 0), item.get("interface_id", 0))
        for item in (route["subobjects"] if route else ())
    )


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
    return {"cause_kind": cause.kind, "cause_tunnel": cause.tunnel, "cause_source": cause.source}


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


def read_report(record: Record) -> LinkReport:
    return LinkReport(
        record["link"],
        record["version"],
        record["residual"],
        record["backup_reserved"],
        record["worst_spill"],
        bool(record["up"]),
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
