"""The daemons' writers and readers against the Scapy layers that they are derived from."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.contrib.ospf import OSPF_Area_Scope_Opaque_LSA, OSPF_Hdr
from scapy.utils import checksum

from gmplslab.proto.codec.packing import unpack
from gmplslab.proto.codec.records import craft
from gmplslab.proto.common import BadChecksum, Malformed, dotted, internet_checksum
from gmplslab.proto.ospf import codec as ospf
from gmplslab.proto.ospf import te
from gmplslab.proto.ospf.layers import TeLsaBody
from gmplslab.proto.pcep import codec as pcep
from gmplslab.proto.pcep.layers import PCEP
from gmplslab.proto.rsvp import decode, encode
from gmplslab.proto.rsvp.layers import RSVP
from tests.proto import strategies as some


def assert_scapy_reads_the_same(layer, data, items):
    ours, scapys = unpack(layer, data)[items], getattr(layer(data), items)
    assert [record.layer for record in ours] == [type(packet) for packet in scapys]
    for record, packet in zip(ours, scapys, strict=True):
        packet.clear_cache()  # so that it is built again from the fields that were read
        assert bytes(packet) == bytes(craft(record))


@given(some.rsvp_messages)
def test_rsvp(message):
    data = encode.encode(message)
    assert data == bytes(craft(encode.to_record(message)))
    assert decode.decode(data) == message
    assert_scapy_reads_the_same(RSVP, data, "objects")


@given(some.pcep_messages)
def test_pcep(message):
    data = pcep.encode(message)
    assert data == bytes(craft(pcep.to_record(message)))
    assert pcep.decode(data) == message
    assert_scapy_reads_the_same(PCEP, data, "objects")


@given(some.advertisements)
def test_te(advertisement):
    data = te.encode(advertisement)
    assert data == bytes(craft(te.to_record(advertisement)))
    assert te.decode(data) == advertisement
    assert_scapy_reads_the_same(TeLsaBody, data, "tlvs")


@given(some.ospf_packets)
def test_ospf(packet):
    data = ospf.encode(packet)
    header, body = ospf.to_records(packet)
    assert data == bytes(craft(header) / craft(body))
    assert ospf.decode(data) == packet
    assert type(OSPF_Hdr(data).payload) is body.layer or len(data) == 24


@given(some.lsas)
def test_an_lsa_has_the_length_and_checksum_that_scapy_gives_it(lsa):
    header = lsa.header
    reference = OSPF_Area_Scope_Opaque_LSA(
        age=0,
        options=0x42,
        id=dotted(header.key.id),
        adrouter=dotted(header.key.router),
        seq=header.sequence % 2**32,
        data=lsa.body,
    )
    assert ospf.lsa_bytes(lsa) == bytes(reference)


@given(st.binary() | st.sampled_from([b"\0\0", b"\xff\xff", b"\xff\xff\xff\xff"]))
def test_the_internet_checksum_is_scapys(data):
    assert internet_checksum(data) == checksum(data)


@given(st.lists(some.pcep_messages, max_size=4), st.integers(1, 50))
def test_pcep_messages_survive_any_cutting_of_the_stream(messages, size):
    stream, framer = b"".join(map(pcep.encode, messages)), pcep.Framer()
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    assert [pcep.decode(frame) for piece in pieces for frame in framer.feed(piece)] == messages


@given(some.rsvp_messages.map(encode.encode), some.ospf_packets.map(ospf.encode))
@settings(max_examples=20)
def test_a_flipped_bit_is_a_bad_checksum(rsvp_data, ospf_data):
    for read, data in ((decode.decode, rsvp_data), (ospf.decode, ospf_data)):
        with pytest.raises(BadChecksum):
            read(data[:4] + bytes([data[4] ^ 1]) + data[5:])


def with_right_ospf_checksum(data):
    blank = data[:12] + bytes(2) + data[14:]
    return blank[:12] + checksum(blank[:16] + blank[24:]).to_bytes(2) + blank[14:]


@pytest.mark.parametrize(
    ("read", "write", "packets"),
    [
        (
            decode.decode,
            encode.encode,
            some.damaged(some.rsvp_messages.map(encode.encode)).map(
                lambda data: data[:2] + bytes(2) + data[4:]  # no checksum
            ),
        ),
        (
            ospf.decode,
            ospf.encode,
            some.damaged(some.ospf_packets.map(ospf.encode)).map(with_right_ospf_checksum),
        ),
        (pcep.decode, None, some.damaged(some.pcep_messages.map(pcep.encode))),
        (te.decode, None, some.damaged(some.advertisements.map(te.encode))),
    ],
    ids=["rsvp", "ospf", "pcep", "te"],
)
@given(data=st.data())
@settings(max_examples=250)
def test_damaged_bytes_are_malformed_or_else_a_message_that_can_be_sent_on(
    read, write, packets, data
):
    try:
        message = read(data.draw(packets | st.binary()))
    except Malformed as error:
        assert str(error)
    else:
        assert write is None or read(write(message)) == message
