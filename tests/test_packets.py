"""`gmplslab.packets` in a Scapy session, on other people's captures and against tshark."""

import re
import subprocess
import sys
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.contrib.ospf import OSPF_Area_Scope_Opaque_LSA, OSPF_Hdr, OSPF_LSUpd
from scapy.layers.inet import IP, TCP
from scapy.layers.l2 import Ether
from scapy.packet import Raw
from scapy.sendrecv import sniff
from scapy.sessions import TCPSession
from scapy.utils import checksum, rdpcap, wrpcap

import gmplslab
from gmplslab import packets
from gmplslab.packets import PCEP, RSVP, TeLsa, ospf, pcep, rsvp
from tests.proto import strategies as some
from tests.proto.samples import MPLS_PATH
from tests.support import ROOT, shared_file, tshark

ENDS = IP(src="10.0.0.1", dst="10.0.0.2")
OPEN = bytes.fromhex("2001000c 01100008 201e7800")  # RFC 5440, 6.2 and 7.3
KEEPALIVE = bytes.fromhex("20020004")
REPORT = bytes.fromhex("200a0020 20100010 00001000 00110001 61000000 0710000c 01080a00 00022000")


def layers_in(packet, layer):
    return [each for each in packet.iterpayloads() if isinstance(each, layer)]


def assert_scapy_agrees_with_tshark(capture):
    found = Counter()
    for packet in rdpcap(str(capture)):
        assert bytes(packet) == packet.original
        assert packet.summary() and packet.show(dump=True)
        lsas = packet[OSPF_LSUpd].lsalist if OSPF_LSUpd in packet else []
        messages = layers_in(packet, RSVP | PCEP)
        found.update(type(each) for each in (*messages, *lsas) if type(each) in (RSVP, PCEP, TeLsa))
        items = [item for message in messages for item in message.objects]
        assert Raw not in map(type, items)
    fields = "rsvp.msg", "pcep.msg", "ospf.lsid_opaque_type"
    rows = tshark(capture, *fields, where="rsvp || pcep || ospf.msg.lsupdate")
    rsvps, pceps, kinds = (re.findall(r"\d+", " ".join(c)) for c in zip(*rows, strict=True))
    assert found == Counter({RSVP: len(rsvps), PCEP: len(pceps), TeLsa: kinds.count("1")})
    return found


@pytest.mark.parametrize(
    "name", ["frr-ospf-te", "frr-pcep-sr", "ospf-gmpls", "rsvp_cap", "rsvp_session"]
)
def test_rdpcap_finds_the_messages_that_tshark_does(name):
    assert assert_scapy_agrees_with_tshark(shared_file(f"captures/{name}.pcap"))


def test_rdpcap_reads_a_labs_capture(tmp_path):
    with gmplslab.simulate("shared", capture=tmp_path / "c.pcapng") as lab:
        lab.connect("west/a", "east/a", 1)
    assert len(assert_scapy_agrees_with_tshark(tmp_path / "c.pcapng")) == 3


def test_stacking_and_listing_give_the_bytes_of_the_rfcs():
    hop, session = rsvp.Ipv4PrefixSubobject(address="10.0.0.2"), rsvp.SessionObject(tunnel_id=7)
    route, name = rsvp.ExplicitRouteObject, rsvp.SessionAttributeObject(session_name="hello")
    built = {
        bytes(RSVP() / session / route() / hop / name),
        bytes(RSVP() / (session / route() / hop / name)),
        bytes(RSVP() / session / bytes(route() / hop) / name),
        bytes(RSVP(objects=[session, route(subobjects=[hop]), name])),
        bytes(RSVP(bytes(RSVP() / session / route())) / hop / name),
    }
    (data,) = built
    assert checksum(data) == 0
    assert data[:2] + data[4:] == bytes.fromhex(
        "1001 4000 0034"
        "0010 0107 00000000 0000 0007 00000000"
        "000c 1401 0108 0a000002 2000"
        "0010 cf07 07070005 68656c6c 6f000000"
    )
    assert bytes(PCEP(type="Open") / pcep.PcepOpenObject() / PCEP()) == OPEN + KEEPALIVE


def test_stacking_leaves_its_operands_alone_and_keeps_a_given_length():
    message = RSVP(length=3) / rsvp.ExplicitRouteObject()
    before = bytes(message)
    assert bytes(message / rsvp.Ipv4PrefixSubobject())[6:10] == bytes.fromhex("0003 000c")
    assert bytes(message) == before


def test_a_change_to_a_dissected_subobject_is_built():
    built = ENDS / RSVP() / rsvp.ExplicitRouteObject() / rsvp.Ipv4PrefixSubobject()
    packet = IP(bytes(built))
    for each in (built, packet):
        each[rsvp.Ipv4PrefixSubobject].address = "10.9.9.9"
    del packet[RSVP].checksum
    assert bytes(packet) == bytes(built)


def test_a_bundle_holds_its_messages(tmp_path):
    tear = RSVP(type="PathTear") / rsvp.SessionObject(tunnel_id=9)
    packet = IP(bytes(ENDS / RSVP(type="Bundle") / tear / RSVP(MPLS_PATH)))
    assert [bytes(message) for message in packet[RSVP].objects] == [bytes(tear), MPLS_PATH]
    assert packet.summary().endswith("RSVP Bundle")
    assert packet["AdspecObject"].mtu == 1500
    wrpcap(str(tmp_path / "b.pcap"), packet)
    assert tshark(tmp_path / "b.pcap", "rsvp.msg", where="rsvp") == [["12,5,1"]]


def test_pcep_messages_may_share_a_segment_or_span_two(tmp_path):
    stream = OPEN + KEEPALIVE + OPEN
    whole = IP(bytes(ENDS / TCP(sport=5000, dport=4189) / stream))
    assert whole.summary().endswith("PCEP Open / PCEP Keepalive / PCEP Open")
    cuts = (0, 6), (6, 20), (20, 28)
    parts = [
        ENDS / TCP(sport=4189, dport=5000, seq=9 + a, flags="PA") / stream[a:b] for a, b in cuts
    ]
    wrpcap(file := str(tmp_path / "p.pcap"), parts)
    assert [PCEP in packet for packet in rdpcap(file)] == [False] * 3
    joined = sniff(offline=file, session=TCPSession)
    assert [message.type for p in joined for message in layers_in(p, PCEP)] == [1, 2, 1]


def test_a_te_lsa_has_its_lengths_padding_and_checksum():
    lsa = TeLsa() / ospf.LinkTlv() / ospf.LinkTypeSubTlv() / ospf.LinkIdSubTlv(peer="10.0.0.2")
    body = bytes.fromhex("0002 0010 0001 0001 01000000 0002 0004 0a000002")  # RFC 3630, 2.4.2
    opaque = OSPF_Area_Scope_Opaque_LSA
    assert bytes(lsa) == bytes(opaque(options=0x42, id="1.0.0.0", adrouter="1.1.1.1", data=body))
    update = OSPF_Hdr(bytes(OSPF_Hdr() / OSPF_LSUpd(lsalist=[lsa] * 101 + [opaque(id="4.0.0.0")])))
    assert [type(each) for each in update.lsalist] == [TeLsa] * 101 + [opaque]
    assert update[ospf.LinkIdSubTlv].peer == "10.0.0.2"


def carrying(module, name):
    """A packet with one layer at its defaults, in the place where the layer belongs."""
    item = getattr(module, name)()
    if module is ospf:
        lsa = TeLsa() / ospf.LinkTlv() / item if name.endswith("SubTlv") else TeLsa() / item
        return ENDS / OSPF_Hdr() / OSPF_LSUpd(lsalist=[lsa])
    if module is rsvp:
        message = RSVP() / rsvp.SessionObject()
        return (
            ENDS
            / (message if name.endswith("Object") else message / rsvp.RecordRouteObject())
            / item
        )
    holder = pcep.PcepLspObject if name.endswith("Tlv") else pcep.PcepExplicitRouteObject
    if name == "PcepExcludeRouteObject":  # it may not be empty (RFC 5521, 2.1.1)
        item /= pcep.Ipv4PrefixSubobject()
    if name == "SrlgSubobject":
        holder = pcep.PcepExcludeRouteObject
    return (
        ENDS / TCP(flags="PA") / (PCEP() if name.endswith("Object") else PCEP() / holder()) / item
    )


def test_tshark_and_scapy_read_every_layer_at_its_defaults(tmp_path):
    names = [(m, n) for m in (rsvp, ospf, pcep) for n in m.__all__ if n not in packets.__all__]
    names = [(module, name) for module, name in names if "Unknown" not in name]
    frames = []
    for number, (module, name) in enumerate(names):
        packet = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02") / carrying(module, name)
        if TCP in packet:
            packet[TCP].sport = 5000 + number
        frames.append(packet)
        assert getattr(module, name) in Ether(bytes(packet)), name
    wrpcap(str(tmp_path / "d.pcap"), frames)
    rows = tshark(tmp_path / "d.pcap", "_ws.expert.message", where="rsvp || ospf || pcep")
    complaints = {name: text for (_, name), (text,) in zip(names, rows, strict=True) if text}
    # tshark 4.0 does not know the object types of RFC 8779.
    assert {n: text for n, text in complaints.items() if "PcepGeneralized" not in n} == {}


@given(
    some.damaged(st.sampled_from([MPLS_PATH, bytes(RSVP(type="Bundle") / MPLS_PATH)])),
    some.damaged(st.just(REPORT + OPEN)),
)
@settings(max_examples=40)
def test_a_damaged_message_is_shown_and_keeps_its_bytes(rsvp_data, pcep_data):
    for built in (IP(proto=46) / rsvp_data, IP() / TCP(dport=4189) / pcep_data):
        packet = IP(data := bytes(ENDS / built))
        assert packet.show(dump=True) and packet.summary()
        assert bytes(packet) == data


def python(program, folder):
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.slow
def test_only_importing_the_package_binds_and_it_wins_over_scapys_own_rsvp(tmp_path):
    program = f"""
import gmplslab
from scapy.layers.inet import IP, TCP
gmplslab.simulate("shared", codec="fast").close()
frames = bytes(IP(proto=46) / {MPLS_PATH}), bytes(IP() / TCP(dport=4189) / {OPEN})
def show():
    print(*(type(IP(frame).lastlayer()).__module__ for frame in frames))
show()
import scapy.contrib.rsvp, gmplslab.packets
show()
"""
    assert python(program, tmp_path) == [
        "scapy.packet scapy.packet",
        "gmplslab.proto.rsvp.layers gmplslab.proto.pcep.layers",
    ]


@pytest.mark.slow
def test_the_manuals_program_prints_what_its_comments_say(tmp_path):
    page = (ROOT / "docs/packets.md").read_text()
    (program,) = re.findall(r"```python\n(.*?)```", page, re.S)
    assert python(program, tmp_path) == re.findall(r"  # (.*)", program)
    assert [name for name in packets.__all__ if f"`{name}`" not in page] == []
