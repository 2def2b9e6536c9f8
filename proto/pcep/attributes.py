"""The objects that requests and stateful messages have in common."""

from collections.abc import Iterator
from math import ceil, isfinite

from gmplslab.proto.common import STS1_BYTES_PER_SECOND, Malformed
from gmplslab.proto.pcep import layers
from gmplslab.proto.pcep import outside_layers as outside
from gmplslab.proto.pcep.messages import RSVP_TE, Pairing, Problem
from gmplslab.proto.records import Record, Records
from gmplslab.proto.rsvp.layers import STS1_SPE

_FLOAT_SLACK = 1 - 2**-23  # a 32-bit float may hold a whole number of units a little high
_SONET_SPEC = 16  # bytes
_STS3C_SPE = 6
_UNITS_BY_SIGNAL = {STS1_SPE: 1, _STS3C_SPE: 3}


class Unsupported(Malformed):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.name)
        self.problem = problem


def read_ends(objects: Records) -> tuple[int, int] | None:
    if ends := objects.get(layers.EndPoints):
        return ends["source"], ends["destination"]
    if ends := objects.get(outside.GeneralizedEndPoints):
        addresses = [tlv["address"] for tlv in ends["tlvs"] if "address" in tlv]
        if ends["endpoint_type"] or len(addresses) != 2:
            raise Unsupported(Problem.UNSUPPORTED_END_POINTS)
        return addresses[0], addresses[1]
    return None


def read_units(objects: Records) -> int:
    if general := objects.get(outside.GeneralizedBandwidth):
        spec: bytes = general["spec"]
        is_sonet = general["spec_type"] == outside.SONET_BANDWIDTH and len(spec) >= _SONET_SPEC
        if not is_sonet or spec[0] not in _UNITS_BY_SIGNAL:
            raise Unsupported(Problem.UNSUPPORTED_TYPE)
        contiguous, virtual, times = (max(1, int.from_bytes(spec[at : at + 2])) for at in (2, 4, 6))
        return _UNITS_BY_SIGNAL[spec[0]] * contiguous * virtual * times
    bandwidth = objects.get(layers.Bandwidth)
    rate: float = bandwidth["rate"] if bandwidth else 0
    if not isfinite(rate) or rate < 0:
        raise Malformed("the bandwidth is not a rate")
    return ceil(rate * _FLOAT_SLACK / STS1_BYTES_PER_SECOND)


def read_setup_type(holder: Record | None) -> int:
    found = Records(holder["tlvs"]).get(outside.SetupType) if holder else None
    return int(found["setup_type"]) if found else RSVP_TE


def setup_type_tlvs(setup_type: int) -> list[Record]:
    return [Record(outside.SetupType, setup_type=setup_type)] if setup_type else []


def read_pairing(objects: Records) -> Pairing | None:
    for found in objects.all(outside.Association):
        if found["association_type"] == outside.PATH_PROTECTION and not found["remove"]:
            role = Records(found["tlvs"]).get(outside.PathProtection)
            return Pairing(
                found["association_id"], found["source"], bool(role and role["protecting"])
            )
    return None


def pairing_objects(pairing: Pairing | None) -> Iterator[Record]:
    if pairing:
        role = Record(
            outside.PathProtection, protecting=pairing.is_backup, secondary=pairing.is_backup
        )
        yield Record(
            outside.Association, association_id=pairing.id, source=pairing.source, tlvs=[role]
        )
