"""The three codecs take everything about a technology from its SwitchingCodec."""

import struct

import pytest
from scapy.fields import IntField

from gmplslab.proto.codec.fields import rsvp_object_header
from gmplslab.proto.codec.layer import Layer
from gmplslab.proto.common import LinkReport
from gmplslab.proto.ospf import te
from gmplslab.proto.pcep import codec as pcep
from gmplslab.proto.pcep.messages import (
    PathRequest,
    PcepMessageType,
    PCReq,
    StatefulEntry,
    StatefulMessage,
)
from gmplslab.proto.rsvp import layers
from gmplslab.proto.rsvp.decode import decode
from gmplslab.proto.rsvp.encode import encode
from gmplslab.proto.rsvp.messages import (
    LspKey,
    LspRole,
    PathMessage,
    ResvMessage,
    RsvpHop,
    RsvpPacket,
)
from gmplslab.proto.switching.base import SwitchingCodec


class ToyTspec(Layer):
    fields_desc = [*rsvp_object_header(12, 200), IntField("width", 0)]  # noqa: RUF012


class ToyFlowspec(Layer):
    fields_desc = [*rsvp_object_header(9, 200), IntField("width", 0)]  # noqa: RUF012


class ToyGrid(SwitchingCodec):
    encoding, switching_type, gpid, bytes_per_second = 8, 150, 37, 1000
    sender_tspec, flowspec = ToyTspec, ToyFlowspec

    def labels(self, slots):
        return [0xAB000000 + slot for slot in slots]

    def read_labels(self, labels):
        return tuple(label - 0xAB000000 for label in labels)

    def traffic_parameters(self, units):
        return {"width": units}

    def read_traffic_parameters(self, traffic):
        return traffic["width"]

    def read_generalized_bandwidth(self, spec_type, spec):
        return None

    def iscd_information(self):
        return b"grid"


GRID = ToyGrid()
HOP = {
    "lsp": LspKey(1, 2, 3, 4, 1),
    "bandwidth": 2,
    "hop": RsvpHop.over(1, 5),
    "refresh_ms": 9,
    "rro": (),
}
PATH = {"name": "c", "protection_type": 0, "role": LspRole.WORKING, "associated_lsp_id": 0}


@pytest.mark.parametrize(
    ("message", "objects"),
    [
        (
            PathMessage(**HOP, **PATH, ero=(), upstream_label=(7,)),
            ["0008 1304 08 96 0025", "0008 0cc8 00000002", "0008 2302 ab000007"],
        ),
        (ResvMessage(**HOP, label=(7,), cost=0), ["0008 09c8 00000002", "0008 1002 ab000007"]),
    ],
)
def test_rsvp_carries_the_technologys_labels_and_traffic_parameters(monkeypatch, message, objects):
    monkeypatch.setitem(layers.OBJECTS.members, (12, 200), ToyTspec)
    monkeypatch.setitem(layers.OBJECTS.members, (9, 200), ToyFlowspec)
    data = encode(RsvpPacket(message), GRID)
    assert all(bytes.fromhex(item) in data for item in objects)
    assert decode(data, GRID).message == message


def test_ospf_advertises_the_technologys_iscd_and_rates():
    link = te.Advertisement(te.TeLink(1, 40, LinkReport(5, 1, 30, 0, 0)))
    data = te.encode(link, GRID)
    assert struct.pack("!HHBBH8f4s", 15, 40, 150, 8, 0, *[30_000] * 8, b"grid") in data
    assert struct.pack("!HHf", 6, 4, 40_000) in data
    assert te.decode(data, GRID) == link


@pytest.mark.parametrize(
    "message",
    [
        PCReq((PathRequest(1, 2, 3, bandwidth=4),)),
        StatefulMessage(PcepMessageType.PCRpt, (StatefulEntry(plsp=1, bandwidth=4),)),
    ],
)
def test_pcep_gives_bandwidth_at_the_technologys_rate(message):
    data = pcep.encode(message, GRID)
    assert data.endswith(struct.pack("!f", 4000))
    assert pcep.decode(data, GRID) == message
