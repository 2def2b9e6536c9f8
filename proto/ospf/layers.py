"""Scapy layers for the bodies of traffic-engineering LSAs. `TeBody(data).show()` dissects one.

Types from 32768 are experimental (RFC 3630, 6). They hold the paper's link states, in STS-1 units.
"""

from scapy.fields import (
    BitField,
    ByteField,
    FieldListField,
    IEEEFloatField,
    IntField,
    IPField,
    StrField,
)

from gmplslab.proto.codec.fields import word_list
from gmplslab.proto.codec.layer import Layer, LayerListField, LayerRegistry
from gmplslab.proto.codec.state_layers import LinkStateEntry, cause_fields
from gmplslab.proto.codec.tlv_layers import Tlv, UnknownTlv, tlv_header
from gmplslab.proto.switching import DEFAULT_SWITCHING

PRIORITIES = 8
TLVS = LayerRegistry(UnknownTlv, "type")
SUB_TLVS = LayerRegistry(UnknownTlv, "type")


class TeLsaBody(Layer):
    shown_as = "TeBody"
    fields_desc = [LayerListField("tlvs", TLVS)]


@TLVS.register
class RouterAddressTlv(Tlv):
    """RFC 3630, 2.4.1."""

    shown_as = "RouterAddressTlv"
    fields_desc = [*tlv_header(1), IPField("address", "0.0.0.0")]


@TLVS.register
class LinkTlv(Tlv):
    """RFC 3630, 2.4.2."""

    shown_as = "LinkTlv"
    fields_desc = [*tlv_header(2), LayerListField("sub_tlvs", SUB_TLVS)]


@TLVS.register
class NoticeTlv(Tlv):
    """Ours: what a border says that is no link of its own. Its sub-TLVs tell what."""

    shown_as = "NoticeTlv"
    # Wireshark reads 32768 at this level as the OIF's TNA TLV.
    fields_desc = [*tlv_header(32777), LayerListField("sub_tlvs", SUB_TLVS)]


@SUB_TLVS.register
class LinkTypeSubTlv(Tlv):
    """RFC 3630, 2.5.1: point to point."""

    fields_desc = [*tlv_header(1), ByteField("link_type", 1)]


@SUB_TLVS.register
class LinkIdSubTlv(Tlv):
    """RFC 3630, 2.5.2."""

    fields_desc = [*tlv_header(2), IPField("peer", "0.0.0.0")]


@SUB_TLVS.register
class TeMetricSubTlv(Tlv):
    """RFC 3630, 2.5.5. We count hops."""

    fields_desc = [*tlv_header(5), IntField("metric", 1)]


@SUB_TLVS.register
class MaximumBandwidthSubTlv(Tlv):
    """RFC 3630, 2.5.6, in bytes a second."""

    fields_desc = [*tlv_header(6), IEEEFloatField("rate", 0)]


@SUB_TLVS.register
class MaximumReservableBandwidthSubTlv(Tlv):
    """RFC 3630, 2.5.7."""

    shown_as = "ReservableBandwidth"
    fields_desc = [*tlv_header(7), IEEEFloatField("rate", 0)]


@SUB_TLVS.register
class UnreservedBandwidthSubTlv(Tlv):
    """RFC 3630, 2.5.8: one rate for each priority."""

    fields_desc = [*tlv_header(8), FieldListField("rates", [], IEEEFloatField("rate", 0))]


@SUB_TLVS.register
class LinkIdentifiersSubTlv(Tlv):
    """RFC 4203, 1.1."""

    fields_desc = [*tlv_header(11), IntField("local", 0), IntField("remote", 0)]


@SUB_TLVS.register
class IscdSubTlv(Tlv):
    """RFC 4203, 1.4. What follows the eight rates depends on the capability."""

    shown_as = "SwitchingCapability"
    fields_desc = [
        *tlv_header(15),
        ByteField("switching", DEFAULT_SWITCHING.switching_type),
        ByteField("encoding", DEFAULT_SWITCHING.encoding),
        BitField("reserved", 0, 16),
        *(IEEEFloatField(f"largest_lsp_{priority}", 0) for priority in range(PRIORITIES)),
        StrField("specific", b""),
    ]


@SUB_TLVS.register
class SrlgSubTlv(Tlv):
    """RFC 4203, 1.3."""

    shown_as = "SharedRiskGroups"
    fields_desc = [*tlv_header(16), word_list("groups")]


@SUB_TLVS.register
class FibreStateSubTlv(Tlv):
    """Ours: {c^res, B, B^ℓ_max} of a fibre."""

    fields_desc = [*tlv_header(32768), *LinkStateEntry.fields_desc]


@SUB_TLVS.register
class VirtualLinkStateSubTlv(Tlv):
    """Ours: {‖e‖, γ^res} of a virtual link."""

    shown_as = "VirtualState"
    fields_desc = [*tlv_header(32769), IntField("hops", 0), IntField("residual", 0)]


@SUB_TLVS.register
class DomainStateSubTlv(Tlv):
    """Ours: B̄ of the border's domain."""

    fields_desc = [*tlv_header(32770), IntField("largest_backup", 0)]


@SUB_TLVS.register
class BorderNameSubTlv(Tlv):
    """Ours: who the border is."""

    fields_desc = [*tlv_header(32771), IntField("domain", 0), StrField("border_name", b"")]


@SUB_TLVS.register
class CauseSubTlv(Tlv):
    """Ours: the request that brought about this instance of the LSA."""

    shown_as = "CausedBy"
    fields_desc = [*tlv_header(32772), *cause_fields()]


@SUB_TLVS.register
class EndOfRequestSubTlv(Tlv):
    """Ours: the source has finished signalling, so borders now exchange their changes."""

    shown_as = "RequestOver"
    fields_desc = [*tlv_header(32773), IntField("reserved", 0)]


@SUB_TLVS.register
class LinkDownSubTlv(Tlv):
    """Ours: this end of the link has no carrier, or cannot reach the node at the other."""

    shown_as = "DarkLink"
    fields_desc = [*tlv_header(32774), IntField("link", 0)]


@SUB_TLVS.register
class FibreLoadsSubTlv(Tlv):
    """Ours: pairs of a risk and what its failure would send to the fibre, B^ℓ_ℓ′."""

    fields_desc = [*tlv_header(32775), word_list("loads")]
