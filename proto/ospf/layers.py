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

from gmplslab.proto.codec.layer import Family, Items, Layer
from gmplslab.proto.codec.shared_layers import LinkState, Tlv, UnknownTlv, cause_fields, tlv, words
from gmplslab.proto.common import SONET_ENCODING, STS1_BYTES_PER_SECOND, TDM_SWITCHING

PRIORITIES = 8
TLVS = Family(UnknownTlv, "type")
SUB_TLVS = Family(UnknownTlv, "type")


class TeBody(Layer):
    fields_desc = [Items("tlvs", TLVS)]


@TLVS.member
class RouterAddressTlv(Tlv):
    """RFC 3630, 2.4.1."""

    fields_desc = [*tlv(1), IPField("address", "0.0.0.0")]


@TLVS.member
class LinkTlv(Tlv):
    """RFC 3630, 2.4.2."""

    fields_desc = [*tlv(2), Items("sub_tlvs", SUB_TLVS)]


@TLVS.member
class NoticeTlv(Tlv):
    """Ours: what a border says that is no link of its own. Its sub-TLVs tell what."""

    # Wireshark reads 32768 at this level as the OIF's TNA TLV.
    fields_desc = [*tlv(32777), Items("sub_tlvs", SUB_TLVS)]


@SUB_TLVS.member
class LinkType(Tlv):
    """RFC 3630, 2.5.1: point to point."""

    fields_desc = [*tlv(1), ByteField("link_type", 1)]


@SUB_TLVS.member
class LinkId(Tlv):
    """RFC 3630, 2.5.2."""

    fields_desc = [*tlv(2), IPField("peer", "0.0.0.0")]


@SUB_TLVS.member
class TeMetric(Tlv):
    """RFC 3630, 2.5.5. We count hops."""

    fields_desc = [*tlv(5), IntField("metric", 1)]


@SUB_TLVS.member
class MaximumBandwidth(Tlv):
    """RFC 3630, 2.5.6, in bytes a second."""

    fields_desc = [*tlv(6), IEEEFloatField("rate", 0)]


@SUB_TLVS.member
class ReservableBandwidth(Tlv):
    """RFC 3630, 2.5.7."""

    fields_desc = [*tlv(7), IEEEFloatField("rate", 0)]


@SUB_TLVS.member
class UnreservedBandwidth(Tlv):
    """RFC 3630, 2.5.8: one rate for each priority."""

    fields_desc = [*tlv(8), FieldListField("rates", [], IEEEFloatField("rate", 0))]


@SUB_TLVS.member
class LinkIdentifiers(Tlv):
    """RFC 4203, 1.1."""

    fields_desc = [*tlv(11), IntField("local", 0), IntField("remote", 0)]


@SUB_TLVS.member
class SwitchingCapability(Tlv):
    """RFC 4203, 1.4. What follows the eight rates depends on the capability."""

    fields_desc = [
        *tlv(15),
        ByteField("switching", TDM_SWITCHING),
        ByteField("encoding", SONET_ENCODING),
        BitField("reserved", 0, 16),
        *(IEEEFloatField(f"largest_lsp_{priority}", 0) for priority in range(PRIORITIES)),
        StrField("specific", b""),
    ]


@SUB_TLVS.member
class SharedRiskGroups(Tlv):
    """RFC 4203, 1.3."""

    fields_desc = [*tlv(16), words("groups")]


class TdmSpecific(Layer):
    """RFC 4203, 1.4."""

    fields_desc = [
        IEEEFloatField("smallest_lsp", STS1_BYTES_PER_SECOND),
        BitField("arbitrary", 0, 8),
        BitField("padding", 0, 24),
    ]


@SUB_TLVS.member
class FibreState(Tlv):
    """Ours: {c^res, B, B^ℓ_max} of a fibre."""

    fields_desc = [*tlv(32768), *LinkState.fields_desc]


@SUB_TLVS.member
class VirtualState(Tlv):
    """Ours: {‖e‖, γ^res} of a virtual link."""

    fields_desc = [*tlv(32769), IntField("hops", 0), IntField("residual", 0)]


@SUB_TLVS.member
class DomainState(Tlv):
    """Ours: B̄ of the border's domain."""

    fields_desc = [*tlv(32770), IntField("largest_backup", 0)]


@SUB_TLVS.member
class BorderName(Tlv):
    """Ours: who the border is."""

    fields_desc = [*tlv(32771), IntField("domain", 0), StrField("border_name", b"")]


@SUB_TLVS.member
class CausedBy(Tlv):
    """Ours: the request that brought about this instance of the LSA."""

    fields_desc = [*tlv(32772), *cause_fields()]


@SUB_TLVS.member
class RequestOver(Tlv):
    """Ours: the source has finished signalling, so borders now exchange their changes."""

    fields_desc = [*tlv(32773), IntField("reserved", 0)]


@SUB_TLVS.member
class DarkLink(Tlv):
    """Ours: this end of the link has no carrier, or cannot reach the node at the other."""

    fields_desc = [*tlv(32774), IntField("link", 0)]


@SUB_TLVS.member
class FibreLoads(Tlv):
    """Ours: pairs of a risk and what its failure would send to the fibre, B^ℓ_ℓ′."""

    fields_desc = [*tlv(32775), words("loads")]
