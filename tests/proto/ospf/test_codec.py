"""The OSPF codec against Scapy, and against packets from a real router."""

from hypothesis import given
from scapy.contrib.ospf import OSPF_Area_Scope_Opaque_LSA, OSPF_Hdr

from gmplslab.labs.packets.dissect import dissect
from gmplslab.labs.packets.reader import CaptureFile
from gmplslab.proto.codec.records import craft
from gmplslab.proto.common import Protocol, dotted
from gmplslab.proto.ospf import codec as ospf
from gmplslab.proto.ospf import te
from gmplslab.proto.ospf.layers import TeLsaBody
from gmplslab.proto.ospf.messages import LSUpdate
from tests.proto import strategies as some
from tests.proto.scapy_reference import assert_scapy_reads_the_same
from tests.support import shared_file


@given(some.advertisements)
def test_a_te_lsa_has_scapys_bytes_and_reads_back(advertisement):
    data = te.encode(advertisement)
    assert data == bytes(craft(te.to_record(advertisement)))
    assert te.decode(data) == advertisement
    assert_scapy_reads_the_same(TeLsaBody, data, "tlvs")


@given(some.ospf_packets)
def test_a_message_has_scapys_bytes_and_reads_back(packet):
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


def test_frrs_ospf_packets_decode_and_their_lsa_checksums_hold():
    frames = CaptureFile(shared_file("captures/frr-ospf-te.pcap")).frames()
    packets = [c.message for c in dissect(frames) if c.protocol is Protocol.OSPF]
    assert {packet.type for packet in packets} == {1, 2, 3, 4, 5}
    lsas = [lsa for p in packets if isinstance(p.body, LSUpdate) for lsa in p.body.lsas]
    assert lsas and all(map(ospf.is_intact, lsas))
