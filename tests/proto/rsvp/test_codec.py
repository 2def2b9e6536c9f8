"""The RSVP codec against Scapy, and against bytes worked out by hand from the RFCs."""

from hypothesis import given

from gmplslab.proto.codec.records import craft
from gmplslab.proto.rsvp import decode, encode
from gmplslab.proto.rsvp.layers import RSVP
from gmplslab.proto.rsvp.messages import LspKey, PathTearMessage, RsvpHop, RsvpPacket
from tests.proto import strategies as some
from tests.proto.scapy_reference import assert_scapy_reads_the_same


@given(some.rsvp_messages)
def test_a_message_has_scapys_bytes_and_reads_back(message):
    data = encode.encode(message)
    assert data == bytes(craft(encode.to_record(message)))
    assert decode.decode(data) == message
    objects = encode.to_record(message)["objects"]
    if not any(item.get("class_num") == 3 for item in objects):  # an RSVP_HOP with other TLVs
        assert_scapy_reads_the_same(RSVP, data, "objects")


def test_a_path_tear():
    tear = PathTearMessage(
        lsp=LspKey(0x0A010001, 0x0A020001, 7, 1, 0x0A010001),
        hop=RsvpHop.over(0x0A010001, 5),
        bandwidth=3,
    )
    assert encode.encode(RsvpPacket(tear))[4:] == bytes.fromhex(
        "4000 0050"  # TTL and length
        "0010 0107 0a020001 0000 0007 0a010001"  # SESSION
        "0018 0303 0a010001 00000000 0003 000c 0a010001 00000005"  # IF_ID RSVP_HOP
        "000c 0b07 0a010001 0000 0001"  # SENDER_TEMPLATE
        "0014 0c04 05 00 0000 0003 0001 00000000 00000000"  # STS-1-3v
    )
