"""Reads and writes the objects that path requests and stateful messages have in common."""

from collections.abc import Iterator
from math import ceil, isfinite

from gmplslab.proto.codec.records import Record, RecordIndex
from gmplslab.proto.codec.route_layers import (
    Ipv4PrefixSubobject,
    SrlgSubobject,
    UnnumberedInterfaceSubobject,
)
from gmplslab.proto.common import Malformed
from gmplslab.proto.pcep import layers
from gmplslab.proto.pcep import outside_layers as outside
from gmplslab.proto.pcep.messages import RSVP_TE, PcepError, ProtectionAssociation
from gmplslab.proto.switching.base import SwitchingCodec

MINIMUM_COST_PATH = 1  # RFC 5541, 4
_INTERFACE, _NODE = 0, 1  # what an XRO's subobject excludes (RFC 5521, 2.1.1)
#: The errors for standard objects that we do not implement, by class and type. They are the IPv6
#: forms, the bandwidth of an existing LSP, and LOAD-BALANCING.
_NOT_IMPLEMENTED = {
    **dict.fromkeys([(4, 2), (5, 2), (5, 4), (40, 2)], PcepError.UNSUPPORTED_TYPE),
    **dict.fromkeys([(14, 1), (14, 2)], PcepError.UNSUPPORTED_CLASS),
}
_FLOAT_SLACK = 1 - 2**-23  # rounding to a 32-bit float must not add a unit


class UnsupportedObject(Malformed):
    """An object asks for something that we cannot do. `problem` is the error to send back."""

    def __init__(self, problem: PcepError) -> None:
        super().__init__(problem.name)
        self.problem = problem


def check_constraints(objects: RecordIndex) -> None:
    """Raise UnsupportedObject for an object with the P flag that routing cannot honour.

    The P flag means that the PCE must take the object into account (RFC 5440, 7.2).
    """
    for unknown in objects.all(layers.PcepUnknownObject):
        if unknown["must_process"]:
            code = unknown["object_class"], unknown["object_type"]
            known = any(code[0] == key[0] for key in layers.OBJECTS.members)
            otherwise = PcepError.UNKNOWN_TYPE if known else PcepError.UNKNOWN_CLASS
            raise UnsupportedObject(_NOT_IMPLEMENTED.get(code, otherwise))
    objectives, colours = (
        objects.all(outside.PcepObjectiveFunctionObject),
        objects.all(outside.PcepLspaObject),
    )
    unmet = (
        *objects.all(outside.PcepIncludeRouteObject),
        *(metric for metric in objects.all(outside.PcepMetricObject) if metric["bound"]),
        *(each for each in objectives if each["objective"] != MINIMUM_COST_PATH),
        *(c for c in colours if c["exclude_any"] or c["include_any"] or c["include_all"]),
    )
    if any(item["must_process"] for item in unmet):
        raise UnsupportedObject(PcepError.UNSUPPORTED_CLASS)


def read_exclusions(objects: RecordIndex) -> tuple[int, ...]:
    """The risks that an XRO says must be avoided.

    A subobject with the X bit only expresses a wish (RFC 5521, 2.1.1), so it is left out.
    """
    items = (
        item for xro in objects.all(layers.PcepExcludeRouteObject) for item in xro["subobjects"]
    )
    return tuple(_risk(item) for item in items if not item["loose"])


def _risk(item: Record) -> int:
    """The risk that an XRO subobject names: an SRLG, a link's interface id or a node's address."""
    attribute = item.get("flags", 0) & 0xFF
    if item.layer is SrlgSubobject:
        return int(item["risk"])
    if item.layer is UnnumberedInterfaceSubobject and attribute in (_INTERFACE, _NODE):
        return int(item["router_id" if attribute == _NODE else "interface_id"])
    if item.layer is Ipv4PrefixSubobject and item["prefix_length"] == 32 and attribute <= _NODE:
        return int(item["address"])
    raise UnsupportedObject(PcepError.UNSUPPORTED_CLASS)


def read_ends(objects: RecordIndex) -> tuple[int, int] | None:
    if ends := objects.get(layers.PcepEndPointsObject):
        return ends["source"], ends["destination"]
    if ends := objects.get(outside.PcepGeneralizedEndPointsObject):
        addresses = [tlv["address"] for tlv in ends["tlvs"] if "address" in tlv]
        if ends["endpoint_type"] or len(addresses) != 2:
            raise UnsupportedObject(PcepError.UNSUPPORTED_END_POINTS)
        return addresses[0], addresses[1]
    return None


def read_units(objects: RecordIndex, switching: SwitchingCodec) -> int:
    """The requested bandwidth in whole units, rounded up. It is 0 if none is given."""
    if general := objects.get(outside.PcepGeneralizedBandwidthObject):
        units = switching.read_generalized_bandwidth(general["spec_type"], general["spec"])
        if units is None:
            raise UnsupportedObject(PcepError.UNSUPPORTED_BANDWIDTH)
        return units
    bandwidth = objects.get(layers.PcepBandwidthObject)
    rate: float = bandwidth["rate"] if bandwidth else 0
    if not isfinite(rate) or rate < 0:
        raise Malformed("the bandwidth is not a rate")
    return ceil(rate * _FLOAT_SLACK / switching.bytes_per_second)


def read_setup_type(holder: Record | None) -> int:
    found = RecordIndex(holder["tlvs"]).get(outside.PcepPathSetupTypeTlv) if holder else None
    return int(found["setup_type"]) if found else RSVP_TE


def setup_type_tlvs(setup_type: int) -> list[Record]:
    return [Record(outside.PcepPathSetupTypeTlv, setup_type=setup_type)] if setup_type else []


def read_association(objects: RecordIndex) -> ProtectionAssociation | None:
    joined = [found for found in objects.all(outside.PcepAssociationObject) if not found["remove"]]
    if any(found["association_type"] != outside.PATH_PROTECTION for found in joined):
        raise UnsupportedObject(PcepError.UNSUPPORTED_ASSOCIATION)
    if not joined:
        return None
    group = joined[0]["association_id"], joined[0]["source"]
    if role := RecordIndex(joined[0]["tlvs"]).get(outside.PcepPathProtectionTlv):
        return ProtectionAssociation(*group, bool(role["protecting"]), role["protection_type"])
    return ProtectionAssociation(*group, False)


def association_objects(association: ProtectionAssociation | None) -> Iterator[Record]:
    if association:
        flags = {"protecting": association.is_backup, "secondary": association.is_backup}
        role = Record(outside.PcepPathProtectionTlv, protection_type=association.kind, **flags)
        yield Record(
            outside.PcepAssociationObject,
            association_id=association.id,
            source=association.source,
            tlvs=[role],
        )
