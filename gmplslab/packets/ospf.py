"""The TE LSA and its standard TLVs. The rest of OSPF is in `scapy.contrib.ospf`."""

from gmplslab.proto.codec.tlv_layers import UnknownTlv
from gmplslab.proto.ospf.layers import (
    IscdSubTlv,
    LinkIdentifiersSubTlv,
    LinkIdSubTlv,
    LinkTlv,
    LinkTypeSubTlv,
    MaximumBandwidthSubTlv,
    MaximumReservableBandwidthSubTlv,
    RouterAddressTlv,
    SrlgSubTlv,
    TeLsa,
    TeMetricSubTlv,
    UnreservedBandwidthSubTlv,
)

__all__ = [
    "IscdSubTlv",
    "LinkIdSubTlv",
    "LinkIdentifiersSubTlv",
    "LinkTlv",
    "LinkTypeSubTlv",
    "MaximumBandwidthSubTlv",
    "MaximumReservableBandwidthSubTlv",
    "RouterAddressTlv",
    "SrlgSubTlv",
    "TeLsa",
    "TeMetricSubTlv",
    "UnknownTlv",
    "UnreservedBandwidthSubTlv",
]
