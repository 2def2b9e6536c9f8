"""The PCEP objects and TLVs that only outside clients and controllers use."""

from scapy.fields import (
    BitField,
    ByteField,
    IEEEFloatField,
    IntField,
    IPField,
    ShortField,
    StrField,
    XIntField,
)

from gmplslab.proto.codec.layer import Items, Layer
from gmplslab.proto.codec.shared_layers import SUBOBJECTS, Tlv, tlv, words
from gmplslab.proto.pcep.layers import OBJECTS, TLVS, object_header

PATH_PROTECTION = 1  # an association type
SONET_BANDWIDTH = 4  # RFC 8779, 2.3


@TLVS.member
class StatefulCapability(Tlv):
    """RFC 8231, 7.1.1."""

    fields_desc = [*tlv(16), XIntField("flags", 0)]


@TLVS.member
class SymbolicName(Tlv):
    """RFC 8231, 7.3.2."""

    fields_desc = [*tlv(17), StrField("symbolic_name", b"")]


@TLVS.member
class LspIdentifiers(Tlv):
    """RFC 8231, 7.3.1."""

    fields_desc = [
        *tlv(18),
        IPField("source", "0.0.0.0"),
        ShortField("number", 0),
        ShortField("tunnel", 0),
        IPField("extended_tunnel", "0.0.0.0"),
        IPField("destination", "0.0.0.0"),
    ]


@TLVS.member
class LspErrorCode(Tlv):
    """RFC 8231, 7.3.3."""

    fields_desc = [*tlv(20), IntField("error", 0)]


@TLVS.member
class SetupType(Tlv):
    """RFC 8408, 4."""

    fields_desc = [*tlv(28), BitField("reserved", 0, 24), BitField("setup_type", 0, 8)]


@TLVS.member
class SetupTypes(Tlv):
    """RFC 8408, 3: a byte for each, and then sub-TLVs."""

    fields_desc = [
        *tlv(34),
        BitField("reserved", 0, 24),
        BitField("count", 0, 8),
        StrField("data", b""),
    ]


@TLVS.member
class AssociationTypes(Tlv):
    """RFC 8697, 4.1."""

    fields_desc = [*tlv(35), StrField("data", b"")]


@TLVS.member
class PathProtection(Tlv):
    """RFC 8745, 3.2. Type 2 is rerouting without extra traffic."""

    fields_desc = [
        *tlv(38),
        BitField("protection_type", 2, 6),
        BitField("reserved", 0, 24),
        BitField("secondary", 0, 1),
        BitField("protecting", 0, 1),
    ]


@TLVS.member
class EndAddress(Tlv):
    """RFC 8779, 2.5.2.1."""

    fields_desc = [*tlv(39), IPField("address", "0.0.0.0")]


@TLVS.member
class UnnumberedEnd(Tlv):
    """RFC 8779, 2.5.2.3."""

    fields_desc = [*tlv(41), IPField("address", "0.0.0.0"), IntField("interface_id", 0)]


@TLVS.member
class GmplsCapability(Tlv):
    """RFC 8779, 2.1.2."""

    fields_desc = [*tlv(45), XIntField("flags", 0)]


@OBJECTS.member
class GeneralizedEndPoints(Layer):
    """RFC 8779, 2.5.1."""

    fields_desc = [
        *object_header(4, 5),
        BitField("reserved", 0, 24),
        BitField("endpoint_type", 0, 8),
        Items("tlvs", TLVS),
    ]


@OBJECTS.member
class GeneralizedBandwidth(Layer):
    """RFC 8779, 2.3."""

    fields_desc = [
        *object_header(5, 3),
        ShortField("spec_length", 0),
        ShortField("reverse_length", 0),
        BitField("spec_type", 0, 8),
        BitField("reserved", 0, 24),
        StrField("spec", b""),
    ]


@OBJECTS.member
class Metric(Layer):
    """RFC 5440, 7.8."""

    fields_desc = [
        *object_header(6),
        BitField("reserved", 0, 22),
        BitField("wanted", 0, 1),
        BitField("bound", 0, 1),
        BitField("metric_type", 0, 8),
        IEEEFloatField("metric", 0),
    ]


@OBJECTS.member
class RecordedRoute(Layer):
    """RFC 5440, 7.10."""

    fields_desc = [*object_header(8), Items("subobjects", SUBOBJECTS)]


@OBJECTS.member
class LspAttributes(Layer):
    """RFC 5440, 7.11."""

    fields_desc = [
        *object_header(9),
        *(XIntField(name, 0) for name in ("exclude_any", "include_any", "include_all")),
        *(
            ByteField(name, 0)
            for name in ("setup_priority", "holding_priority", "flags", "reserved")
        ),
        Items("tlvs", TLVS),
    ]


@OBJECTS.member
class IncludeRoute(Layer):
    """RFC 5440, 7.12."""

    fields_desc = [*object_header(10), Items("subobjects", SUBOBJECTS)]


@OBJECTS.member
class Synchronise(Layer):
    """SVEC (RFC 5440, 7.13.2)."""

    fields_desc = [
        *object_header(11),
        BitField("reserved", 0, 29),
        BitField("by_group", 0, 1),
        BitField("by_node", 0, 1),
        BitField("by_link", 0, 1),
        words("request_ids"),
    ]


@OBJECTS.member
class Notification(Layer):
    """RFC 5440, 7.14."""

    fields_desc = [
        *object_header(12),
        *(ByteField(name, 0) for name in ("reserved", "flags", "kind", "value")),
        Items("tlvs", TLVS),
    ]


@OBJECTS.member
class ObjectiveFunction(Layer):
    """RFC 5541, 3.1."""

    fields_desc = [
        *object_header(21),
        ShortField("objective", 1),
        ShortField("reserved", 0),
        Items("tlvs", TLVS),
    ]


@OBJECTS.member
class Lsp(Layer):
    """RFC 8231, 7.3, with the C flag of RFC 8281."""

    fields_desc = [
        *object_header(32),
        BitField("plsp", 0, 20),
        BitField("reserved", 0, 4),
        BitField("created", 0, 1),
        BitField("operation", 0, 3),
        *(BitField(name, 0, 1) for name in ("administrative", "remove", "sync", "delegate")),
        Items("tlvs", TLVS),
    ]


@OBJECTS.member
class Srp(Layer):
    """RFC 8231, 7.2, with the R flag of RFC 8281."""

    fields_desc = [
        *object_header(33),
        BitField("reserved", 0, 31),
        BitField("remove", 0, 1),
        IntField("srp", 0),
        Items("tlvs", TLVS),
    ]


@OBJECTS.member
class Association(Layer):
    """RFC 8697, 6.1."""

    fields_desc = [
        *object_header(40),
        BitField("reserved", 0, 31),
        BitField("remove", 0, 1),
        ShortField("association_type", PATH_PROTECTION),
        ShortField("association_id", 0),
        IPField("source", "0.0.0.0"),
        Items("tlvs", TLVS),
    ]
