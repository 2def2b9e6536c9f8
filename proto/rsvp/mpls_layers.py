"""Objects of plain RSVP and of MPLS-TE, which routers send and our nodes do not."""

from scapy.fields import (
    BitField,
    ByteField,
    IEEEFloatField,
    IntField,
    IPField,
    ShortField,
    StrField,
    XIntField,
    XShortField,
)

from gmplslab.proto.codec.fields import rsvp_object_header, word_list
from gmplslab.proto.codec.layer import AnyField, Layer
from gmplslab.proto.rsvp.layers import OBJECTS, SessionAttributeObject


def _address(name: str) -> AnyField:
    return IPField(name, "0.0.0.0")


def _service() -> list[AnyField]:
    """RFC 2210, 3: the message header, and that of the first service."""
    return [
        ShortField("version", 0),
        ShortField("total_words", 0),
        ByteField("service", 0),
        ByteField("service_flags", 0),
        ShortField("service_words", 0),
    ]


def _token_bucket() -> list[AnyField]:
    """RFC 2210, 3.1, in bytes and seconds."""
    return [
        *_service(),
        XIntField("parameter", 0),
        IEEEFloatField("rate", 0),
        IEEEFloatField("bucket", 0),
        IEEEFloatField("peak", 0),
        IntField("smallest_policed", 0),
        IntField("largest_packet", 0),
        StrField("more", b""),
    ]


def _p2mp_sender() -> list[AnyField]:
    """RFC 4875, 19.2.1."""
    return [
        _address("sender"),
        ShortField("reserved", 0),
        ShortField("lsp_id", 0),
        _address("subgroup_originator"),
        IntField("subgroup", 0),
    ]


def _reroute() -> list[AnyField]:
    """RFC 4090, 4.1."""
    bytes_ = (
        ByteField(name, 0) for name in ("setup_priority", "holding_priority", "hop_limit", "flags")
    )
    return [*bytes_, IEEEFloatField("rate", 0), word_list("affinities")]


@OBJECTS.register_for_display
class Ipv4SessionObject(Layer):
    """RFC 2205, A.1."""

    shown_as = "FlowSession"
    fields_desc = [
        *rsvp_object_header(1, 1),
        _address("endpoint"),
        ByteField("ip_protocol", 0),
        ByteField("flags", 0),
        ShortField("port", 0),
    ]


@OBJECTS.register_for_display
class P2mpSessionObject(Layer):
    """RFC 4875, 19.1.1."""

    fields_desc = [
        *rsvp_object_header(1, 13),
        IntField("p2mp_id", 0),
        ShortField("reserved", 0),
        ShortField("tunnel_id", 0),
        _address("extended_tunnel_id"),
    ]


@OBJECTS.register_for_display
class RsvpHopObject(Layer):
    """RFC 2205, A.2."""

    shown_as = "PlainHop"
    fields_desc = [*rsvp_object_header(3, 1), _address("address"), IntField("logical_interface", 0)]


@OBJECTS.register_for_display
class IntServFlowspecObject(Layer):
    fields_desc = [*rsvp_object_header(9, 2), *_token_bucket()]


@OBJECTS.register_for_display
class P2mpFilterSpecObject(Layer):
    fields_desc = [*rsvp_object_header(10, 12), *_p2mp_sender()]


@OBJECTS.register_for_display
class P2mpSenderTemplateObject(Layer):
    fields_desc = [*rsvp_object_header(11, 12), *_p2mp_sender()]


@OBJECTS.register_for_display
class IntServSenderTspecObject(Layer):
    shown_as = "IntServTspec"
    fields_desc = [*rsvp_object_header(12, 2), *_token_bucket()]


@OBJECTS.register_for_display
class AdspecObject(Layer):
    """RFC 2210, 3.3.2: the general parameters, each after its header."""

    fields_desc = [
        *rsvp_object_header(13, 2),
        *_service(),
        XIntField("hops_header", 0),
        IntField("hops", 0),
        XIntField("rate_header", 0),
        IEEEFloatField("rate", 0),
        XIntField("latency_header", 0),
        IntField("latency", 0),
        XIntField("mtu_header", 0),
        IntField("mtu", 0),
        StrField("other_services", b""),
    ]


@OBJECTS.register_for_display
class ResvConfirmObject(Layer):
    """RFC 2205, A.14."""

    fields_desc = [*rsvp_object_header(15, 1), _address("receiver")]


@OBJECTS.register_for_display
class MplsLabelObject(Layer):
    """RFC 3209, 4.1."""

    fields_desc = [*rsvp_object_header(16, 1), IntField("label", 0)]


@OBJECTS.register_for_display
class MplsLabelRequestObject(Layer):
    """RFC 3209, 4.2.1."""

    fields_desc = [*rsvp_object_header(19, 1), ShortField("reserved", 0), XShortField("l3pid", 0)]


@OBJECTS.register_for_display
class S2lSubLspObject(Layer):
    """RFC 4875, 19.3.1."""

    shown_as = "SubLsp"
    fields_desc = [*rsvp_object_header(50, 1), _address("leaf")]


@OBJECTS.register_for_display
class DetourObject(Layer):
    """RFC 4090, 4.2.1: its first pair, and then any others."""

    fields_desc = [
        *rsvp_object_header(63, 7),
        _address("repair_point"),
        _address("avoid"),
        word_list("more"),
    ]


@OBJECTS.register_for_display
class ClassTypeObject(Layer):
    """RFC 4124, 6.2.1."""

    fields_desc = [
        *rsvp_object_header(66, 1),
        BitField("reserved", 0, 29),
        BitField("class_type", 0, 3),
    ]


@OBJECTS.register_for_display
class AdminStatusObject(Layer):
    """RFC 3473, 7.1."""

    fields_desc = [*rsvp_object_header(196, 1), XIntField("flags", 0)]


@OBJECTS.register_for_display
class FastRerouteObject(Layer):
    fields_desc = [*rsvp_object_header(205, 1), *_reroute()]


@OBJECTS.register_for_display
class LegacyFastRerouteObject(Layer):
    fields_desc = [*rsvp_object_header(205, 7), *_reroute()]


@OBJECTS.register_for_display
class SessionAttributeWithAffinitiesObject(Layer):
    """RFC 3209, 4.7.2."""

    shown_as = "SessionAffinities"
    fields_desc = [
        *rsvp_object_header(207, 1),
        *(XIntField(name, 0) for name in ("exclude_any", "include_any", "include_all")),
        *SessionAttributeObject.fields_desc[3:],
    ]
