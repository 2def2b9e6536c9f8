"""The PCEP codec against Scapy, and against bytes worked out by hand from the RFCs."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gmplslab.proto.codec.records import craft
from gmplslab.proto.pcep import codec as pcep
from gmplslab.proto.pcep.layers import PCEP
from gmplslab.proto.pcep.messages import Close, Keepalive, Open, PcepRejection, PCErr
from tests.proto import strategies as some
from tests.proto.scapy_reference import assert_scapy_reads_the_same


@given(some.pcep_messages)
def test_a_message_has_scapys_bytes_and_reads_back(message):
    data = pcep.encode(message)
    assert data == bytes(craft(pcep.to_record(message)))
    assert pcep.decode(data) == message
    assert_scapy_reads_the_same(PCEP, data, "objects")


@given(st.lists(some.pcep_messages, max_size=4), st.integers(1, 50))
def test_pcep_messages_survive_any_cutting_of_the_stream(messages, size):
    stream, framer = b"".join(map(pcep.encode, messages)), pcep.Framer()
    pieces = (stream[at : at + size] for at in range(0, len(stream), size))
    assert [pcep.decode(frame) for piece in pieces for frame in framer.feed(piece)] == messages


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
    with pytest.raises(PcepRejection) as refusal:
        pcep.decode(bytes.fromhex(data))
    assert refusal.value.reply == reply
