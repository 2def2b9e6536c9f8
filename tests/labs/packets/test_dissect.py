"""Finding the messages in a capture, and the `decode` command."""

import json
import struct
import subprocess

import pytest
from scapy.layers.inet import IP, UDP, fragment
from scapy.layers.l2 import GRE, Dot1Q, Ether
from scapy.layers.vxlan import VXLAN
from scapy.packet import Raw

from gmplslab.labs.packets.dissect import dissect
from gmplslab.labs.packets.frames import TcpSegment, build_frame, build_tcp
from gmplslab.labs.packets.reader import CaptureFile
from gmplslab.labs.packets.wireshark import write_plugin
from gmplslab.proto.common import Protocol
from gmplslab.proto.display import describe
from gmplslab.proto.dissection import dissect_message
from gmplslab.proto.ospf import codec as ospf_codec
from gmplslab.proto.ospf import te
from gmplslab.proto.ospf.messages import LsaKey, LSUpdate, OspfPacket
from tests.proto.samples import MPLS_PATH
from tests.support import cli_json, need_tool, shared_file, tshark

THEIRS = "frr-ospf-te", "frr-pcep-sr", "ospf-gmpls", "rsvp_cap", "rsvp_session"


def ip(payload, flags=0):
    return (
        struct.pack("!BBHHHBBHII", 0x45, 0, 20 + len(payload), 1, flags, 9, 46, 0, 1, 2) + payload
    )


def pcap(link_type, *frames):
    records = (struct.pack("<4I", 1, 0, len(frame), len(frame)) + frame for frame in frames)
    return struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 9999, link_type) + b"".join(records)


@pytest.mark.parametrize("name", THEIRS)
@pytest.mark.slow
def test_other_peoples_messages_decode_as_tshark_counts_them_and_encode_back(name):
    path = shared_file(f"captures/{name}.pcap")
    messages = list(dissect(CaptureFile(path).frames()))
    kinds = tshark(path, "rsvp.msg", "ospf.msg", "pcep.msg", where="rsvp || ospf || pcep")
    assert [str(m.data[1]) for m in messages] == ",".join(map("".join, kinds)).split(",")
    assert all(bytes(dissect_message(m.protocol, m.data)) == m.data for m in messages)
    lsas = [
        p for m in messages for p in dissect_message(m.protocol, m.data).parts if "adrouter" in p
    ]
    bodies = [p for m in messages for p in dissect_message(m.protocol, m.data).parts if "tlvs" in p]
    assert len(bodies) == sum((p["type"], p["id"] >> 24) == (10, 1) for p in lsas)
    assert bool(bodies) == ("ospf" in name)
    errors = {entry["error"] for entry in cli_json("decode", path)}
    assert errors == {"the RSVP checksum is wrong" if name == "rsvp_cap" else None}


@pytest.mark.parametrize(
    ("link_type", "head"),
    [
        (1, bytes(12) + b"\x88\xa8\0\1\x81\0\0\2\x08\0"),
        (1, bytes(12) + b"\x88\x47\0\1\0\x09\0\2\1\x09"),
        (113, bytes(14) + b"\x08\0"),
        (276, b"\x08\0" + bytes(18)),
        (0, b"\2\0\0\0"),
        (101, b""),
    ],
)
@pytest.mark.slow
def test_a_routers_path_in_fragments_on_any_link(write, link_type, head):
    parts = ip(MPLS_PATH[80:], 10), ip(MPLS_PATH[:80], 0x2000)
    (entry,) = cli_json(
        "decode", write("x.pcap", pcap(link_type, *(head + part for part in parts)))
    )
    assert (entry["frame"], entry["protocol"], entry["type"], entry["error"]) == (
        2,
        "rsvp",
        "Path",
        None,
    )
    objects = {item["name"]: item for item in entry["parts"][0]["objects"]}
    assert (objects["IntServTspec"]["rate"], objects["Adspec"]["mtu"]) == (125_000, 1500)
    assert (objects["FastReroute"]["hop_limit"], objects["ClassType"]["class_type"]) == (1, 3)
    assert "c0ffee00" in json.dumps(entry)


def test_a_tcp_segment_that_the_capture_lacks_is_reported_and_the_rest_is_read(write):
    keepalive = bytes.fromhex("20020004")
    parts = (0, keepalive), (8, keepalive), (12, keepalive[:2])
    segments = (build_tcp(1, 2, TcpSegment(9, 4189, at, 0, 0, data)) for at, data in parts)
    file = write("x.pcap", pcap(1, *(build_frame(bytes(12), each, 9) for each in segments)))
    assert [(e["frame"], e["type"], e["error"]) for e in cli_json("decode", file)] == [
        (1, "Keepalive", None),
        (2, "unknown", "the capture lacks the 4 bytes of TCP before this"),
        (2, "Keepalive", None),
        (3, "Keepalive", "the stream ends in a message"),
    ]


def decoded(write, *packets):
    found = cli_json("decode", write("x.pcap", pcap(101, *map(bytes, packets))))
    return [(entry["source"], entry["type"], entry["error"]) for entry in found]


ENDS = {"src": "192.0.2.1", "dst": "192.0.2.2"}
MACS = {"src": "02:00:00:00:00:01", "dst": "02:00:00:00:00:02"}
INNER = IP(src="198.51.100.1", dst="198.51.100.2", proto=46) / Raw(MPLS_PATH)
TUNNELS = {
    "IP-in-IP": IP(**ENDS),
    "GRE": IP(**ENDS) / GRE(),
    "GRE with options": IP(**ENDS) / GRE(chksum_present=1, key_present=1, seqnum_present=1),
    "Ethernet in GRE": IP(**ENDS) / GRE(proto=0x6558) / Ether(**MACS) / Dot1Q(),
    "VXLAN": IP(**ENDS) / UDP(dport=4789) / VXLAN() / Ether(**MACS),
    "GRE in VXLAN": IP(**ENDS) / UDP(dport=8472) / VXLAN() / Ether(**MACS) / IP(**ENDS) / GRE(),
}


@pytest.mark.parametrize("name", TUNNELS)
def test_a_message_in_a_tunnel_is_found_whichever_layer_is_fragmented(write, name):
    tunnel, path = TUNNELS[name], ("198.51.100.1", "Path", None)
    outer = fragment(IP(bytes(tunnel / INNER)), 128)
    inner = [tunnel / part for part in fragment(INNER, 64)]
    assert decoded(write, tunnel / INNER, *outer[::-1], *inner) == [path] * 3
    assert decoded(write, outer[0]) == [(path[0], "unknown", "a fragment of the packet is missing")]
    assert decoded(write, bytes(tunnel / INNER)[:-8]) == [
        (*path[:2], "the packet was not captured whole")
    ]


@pytest.mark.parametrize("order", "<>")
def test_an_obsolete_pcapng_packet_block_is_read(write, order):
    def block(kind, layout, *values, data=b""):
        body = struct.pack(order + layout, *values) + data
        size = struct.pack(order + "I", 12 + len(body))
        return struct.pack(order + "I", kind) + size + body + size

    data = bytes(INNER)
    blocks = (
        block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1),
        *(block(1, "HHI", link_type, 0, 0) for link_type in (1, 101)),
        block(2, "HH4I", 1, 7, 0, 2_500_000, len(data), len(data), data=data),
    )
    (entry,) = cli_json("decode", write("x.pcapng", b"".join(blocks)))
    assert (entry["time"], entry["type"], entry["error"]) == (2.5, "Path", None)


def te_update(body, number=1, ls_type=10):
    lsa = ospf_codec.make_lsa(LsaKey(ls_type, 1 << 24 | number, 0x01010101), 1, body)
    return ospf_codec.encode(OspfPacket(0x01010101, 0, LSUpdate((lsa,))))


def first_tlv(update):
    dissection = dissect_message(Protocol.OSPF, update)
    assert (bytes(dissection), dissection.error) == (update, None)
    return describe(dissection.parts[-1])["tlvs"][0]


#: Addresses, administrative group 5, protection "shared", and experimental type 32770.
FOREIGN_LINK = bytes.fromhex(
    "00020028 00030004c6336401 00040004c6336402 0009000400000005 000e000404000000 8002000400000007"
)


def test_another_vendors_link_has_its_standard_sub_tlvs_named_and_none_read_as_ours():
    local, remote, group, protection, private = first_tlv(te_update(FOREIGN_LINK))["sub_tlvs"]
    assert local["addresses"] + remote["addresses"] == ["198.51.100.1", "198.51.100.2"]
    assert (group["name"], group["mask"], protection["protection"]) == ("AdministrativeGroup", 5, 4)
    assert (private["name"], private["type"], private["data"]) == ("UnknownTlv", 32770, "00000007")
    link_local = first_tlv(te_update(bytes.fromhex("00040008 0001000400000009"), 0, ls_type=9))
    assert link_local["sub_tlvs"][0]["local"] == 9


def test_a_private_tlv_is_ours_only_under_the_link_state_id_that_we_give_it():
    body = bytes.fromhex("80090008 8002000400000007")
    assert first_tlv(te_update(body, 0x300000))["sub_tlvs"][0]["largest_backup"] == 7
    assert first_tlv(te_update(body, 1))["name"] == "UnknownTlv"


def test_the_wireshark_plugin_leaves_another_vendors_sub_tlv_alone(write, tmp_path, monkeypatch):
    need_tool("tshark")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    ours = te_update(bytes.fromhex("80090008 8002000400000008"), 0x300000)
    virtual = te_update(te.encode(te.Advertisement(te.VirtualTeLink(5, 2, 9))), 0x200005)
    frames = (bytes(IP(**ENDS, proto=89) / u) for u in (te_update(FOREIGN_LINK), ours, virtual))
    command = ["tshark", "-X", f"lua_script:{write_plugin()}", "-Tfields", "-egmplslab.largest"]
    command += ["-egmplslab.residual", "-r", write("x.pcap", pcap(101, *frames))]
    assert subprocess.check_output(command, text=True).split() == ["8", "9"]
