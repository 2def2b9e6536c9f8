"""Finding the messages in a capture, and the `decode` command."""

import json
import struct

import pytest

from gmplslab.labs.packets.dissect import dissect
from gmplslab.labs.packets.frames import TcpSegment, build_frame, build_tcp
from gmplslab.labs.packets.reader import CaptureFile
from gmplslab.proto.dissection import dissect_message
from tests.proto.samples import MPLS_PATH
from tests.support import cli_json, shared_file, tshark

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
