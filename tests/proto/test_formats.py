"""Bytes worked out by hand from the RFCs, and packets from real routers."""

import pytest

from gmplslab.labs.packets.dissect import dissect
from gmplslab.labs.packets.reader import CaptureFile
from gmplslab.proto.common import Hop, Malformed, Protocol
from gmplslab.proto.ospf import codec as ospf
from gmplslab.proto.ospf.messages import LSUpdate
from gmplslab.proto.pcep import codec as pcep
from gmplslab.proto.pcep.messages import Close, Keepalive, Open, PCErr, Refused
from gmplslab.proto.rsvp.encode import encode
from gmplslab.proto.rsvp.messages import LspKey, PathTearMessage, RsvpPacket
from gmplslab.proto.switching.sonet import SonetCodec
from tests.support import shared_file


def test_a_path_tear():
    tear = PathTearMessage(
        lsp=LspKey(0x0A010001, 0x0A020001, 7, 1), hop=Hop(0x0A010001, 5), bandwidth=3
    )
    assert encode(RsvpPacket(tear))[4:] == bytes.fromhex(
        "4000 0050"  # TTL and length
        "0010 0107 0a020001 0000 0007 0a010001"  # SESSION
        "0018 0303 0a010001 00000000 0003 000c 0a010001 00000005"  # IF_ID RSVP_HOP
        "000c 0b07 0a010001 0000 0001"  # SENDER_TEMPLATE
        "0014 0c04 05 00 0000 0003 0001 00000000 00000000"  # STS-1-3v
    )


def test_time_slots_are_suklm_labels():
    assert SonetCodec().labels((0, 2, 3, 47)) == [0x00011000, 0x00013000, 0x00021000, 0x00103000]


@pytest.mark.parametrize("label", [0x00001000, 0x00010000, 0x00014000, 0x00011010])
def test_a_label_that_names_no_sts1_is_malformed(label):
    with pytest.raises(Malformed):
        SonetCodec().read_labels([label])


@pytest.mark.parametrize(
    ("message", "data"),
    [
        (Keepalive(), "20020004"),
        (Open(30, 120, 1), "20010014 01100010 201e7801 00040002 00010000"),
        (Close(2), "2007000c 0f100008 00000002"),
        (PCErr(1, 7), "2006000c 0d100008 00000107"),
    ],
)
def test_pcep_session_messages(message, data):
    assert pcep.encode(message) == bytes.fromhex(data)


RP = "0212000c 00000000 00000009"


@pytest.mark.parametrize(
    ("data", "reply"),
    [
        ("20030004", PCErr(6, 1)),
        ("20030010" + RP, PCErr(6, 3, (9,))),
        ("20030014" + RP + "63120004", PCErr(3, 1, (9,))),
        ("20030014" + RP + "04920004", PCErr(3, 2, (9,))),
        ("20630004", PCErr(2, 0)),
    ],
)
def test_a_pcep_decoder_raises_the_error_that_goes_back(data, reply):
    with pytest.raises(Refused) as refusal:
        pcep.decode(bytes.fromhex(data))
    assert refusal.value.reply == reply


def test_frrs_ospf_packets_decode_and_their_lsa_checksums_hold():
    frames = CaptureFile(shared_file("captures/frr-ospf-te.pcap")).frames()
    packets = [c.message for c in dissect(frames) if c.protocol is Protocol.OSPF]
    assert {packet.type for packet in packets} == {1, 2, 3, 4, 5}
    lsas = [lsa for p in packets if isinstance(p.body, LSUpdate) for lsa in p.body.lsas]
    assert lsas and all(map(ospf.is_intact, lsas))
