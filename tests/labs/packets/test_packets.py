"""`decode`, `flow`, `capture`, the event commands and the Wireshark plug-in."""

import json
import os
import struct
import subprocess
import xml.etree.ElementTree as ET

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gmplslab
from gmplslab.labs.packets.dissect import dissect
from gmplslab.labs.packets.frames import TcpSegment, build_frame, build_tcp
from gmplslab.labs.packets.reader import CaptureFile
from gmplslab.proto.common import Protocol, internet_checksum
from gmplslab.proto.display import describe
from gmplslab.proto.dissection import dissect_message
from gmplslab.proto.ospf import codec as ospf
from gmplslab.proto.pcep import codec as pcep
from gmplslab.proto.rsvp.encode import encode
from tests.proto import strategies as some
from tests.support import GMPLSLAB, RING, cli, cli_json, need_tool, shared_file, tshark, wait_for

THEIRS = "frr-ospf-te", "frr-pcep-sr", "ospf-gmpls", "rsvp_cap", "rsvp_session"
# A Path as a router sends it: IntServ TSPEC, ADSPEC, FAST_REROUTE, CLASSTYPE and an unknown object.
MPLS_PATH = bytes.fromhex(
    "10010000 ff0000b0 00100107 03030303 00000001 01010101 000c0b07 01010101 00000007"
    "00240c02 00000007 01000006 7f000005 47f42400 447a0000 47f42400 00000000 000005dc"
    "00300d02 0000000a 01000008 04000001 00000002 06000001 49989680 08000001 00000000 0a000001"
    "000005dc 05000000 0018cd01 07070102 00000000 00000000 00000000 00000000"
    "00084201 00000003 0008e501 c0ffee00 00100307 00000000 00000000 00000000"
)


def ip(payload, flags=0):
    return (
        struct.pack("!BBHHHBBHII", 0x45, 0, 20 + len(payload), 1, flags, 9, 46, 0, 1, 2) + payload
    )


def pcap(link_type, *frames):
    records = (struct.pack("<4I", 1, 0, len(frame), len(frame)) + frame for frame in frames)
    return struct.pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 9999, link_type) + b"".join(records)


@pytest.mark.parametrize("name", THEIRS)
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


def test_a_bundle_is_opened():
    bundle = b"\x11\x0c\0\0\xff\0" + (8 + 2 * len(MPLS_PATH)).to_bytes(2) + 2 * MPLS_PATH
    bundle = bundle[:2] + internet_checksum(bundle).to_bytes(2) + bundle[4:]
    parts = dissect_message(Protocol.RSVP, bundle)
    assert (parts.type, len(parts.parts), parts.error, bytes(parts)) == ("Bundle", 3, None, bundle)


@pytest.mark.parametrize(
    ("protocol", "packets"),
    [
        (Protocol.RSVP, some.rsvp_messages.map(encode) | st.just(MPLS_PATH)),
        (Protocol.OSPF, some.ospf_packets.map(ospf.encode)),
        (Protocol.PCEP, some.pcep_messages.map(pcep.encode)),
    ],
    ids=list(Protocol),
)
@given(data=st.data())
def test_whatever_the_bytes_they_are_kept_and_described(protocol, packets, data):
    good = data.draw(packets)
    assert dissect_message(protocol, good).error is None
    for packet in (good, data.draw(some.damaged(st.just(good)))):
        parts = dissect_message(protocol, packet)
        assert bytes(parts) == packet and json.dumps(
            list(map(describe, parts.parts)), allow_nan=False
        )


@pytest.fixture(scope="module")
def story(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flow")
    (folder / "ring.yaml").write_text(RING.replace("x", "<b>"))
    with gmplslab.simulate(
        folder / "ring.yaml", router="exact", capture=folder / "c.pcapng"
    ) as lab:
        lab.connect("w/a", "e/b", 3)
        lab.connect("e/b", "w/a", 1)
        lab.wait(100)
        lab.cut(lab.connections()[0].working.links[1])
    return folder / "c.pcapng"


def test_flow_tells_one_connections_story_in_order(story):
    texts = [row["text"] for row in cli_json("flow", story, "--connection", "c1")]
    steps = "PCReq c1", "Path c1 working", "Resv c1 working", "Path c1 backup", "Resv c1 backup"
    steps += (
        "LS Updates: 14 from",
        "Notify c1 working: LSP locally failed",
        "Path c1 activate backup",
    )
    firsts = [next(at for at, text in enumerate(texts) if text.startswith(step)) for step in steps]
    assert firsts == sorted(firsts) and not any("c2" in text for text in texts)
    assert texts.count("Path c1 working") == 3  # one for each hop, and no refresh
    assert "did you mean 'c1'" in cli("flow", story, "--connection", "C1", status=2).stderr


def test_flow_filters_and_keeps_names_as_text_in_every_format(story, tmp_path):
    rows = cli_json("flow", story, "--node", "W/<b>", "--protocol", "rsvp")
    assert rows and all("w/<b>" in (row["from"], row["to"]) for row in rows)
    for suffix in ("svg", "html", "mmd"):
        cli("flow", story, "-o", tmp_path / f"f.{suffix}")
        assert "<b></text>" not in (tmp_path / f"f.{suffix}").read_text()
    assert "<b>" in [text.text for text in ET.parse(tmp_path / "f.svg").iter()]
    assert "PrimaryPathRoute" in (tmp_path / "f.html").read_text()
    assert "as #60;b#62;" in (tmp_path / "f.mmd").read_text()


def test_flow_reads_other_peoples_rsvp():
    path, resv, *_ = cli_json("flow", shared_file("captures/rsvp_session.pcap"))
    assert (path["from"], path["to"]) == (resv["to"], resv["from"]) == ("10.0.12.1", "10.0.12.2")
    assert "label 200000" in resv["text"]


def test_flow_finds_a_connections_updates_alone(ring, tmp_path):
    with gmplslab.simulate(ring, capture=tmp_path / "c.pcapng") as lab:
        lab.connect("w/a", "e/b", 1)
    rows = cli_json("flow", tmp_path / "c.pcapng", "--connection", "c1", "--protocol", "ospf")
    assert [row["protocol"] for row in rows] == ["ospf"]


def test_the_plugin_names_our_fields(story):
    need_tool("tshark")

    def field(name, where):
        command = ["tshark", "-X", f"lua_script:{cli('plugin').stdout.strip()}", "-r", story]
        command += ["-Y", f"({where}) || _ws.lua.error", "-T", "fields", "-e", f"gmplslab.{name}"]
        return subprocess.run(
            command, capture_output=True, text=True, check=True
        ).stdout.splitlines()

    with gmplslab.simulate(story.parent / "ring.yaml", router="exact") as lab:
        working = ",".join(link[1:] for link in lab.connect("w/a", "e/b", 3).working.links)
    assert field("interface", 'gmplslab.object == "PRIMARY_PATH_ROUTE"')[0] == working
    assert set(field("name", "pcep && gmplslab.cause == 1")[0].split(",")) == {"c1"}
    assert field("load", "ospf && gmplslab.load")[0].split(",")[0] == "3"


def test_capture_starts_stops_and_streams_and_events_are_followed(
    namespaces, runtime, ring, tmp_path
):
    cli("up", ring)
    cli("connect", "w/a", "e/b", "--bw", "1")
    assert "not capturing" in cli("capture", "stop", status=2).stderr
    cli("capture", "start", "c.pcapng", cwd=tmp_path)
    assert "already" in cli("capture", "start", "d.pcapng", cwd=tmp_path, status=2).stderr
    cli("connect", "w/a", "e/b", "--bw", "1")
    assert cli_json("capture", "stop")["dropped"] == 0
    assert [r["connection"] for r in cli_json("count", tmp_path / "c.pcapng")["requests"]] == ["c2"]

    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with (
        (tmp_path / "live.pcapng").open("wb") as live,
        subprocess.Popen([*GMPLSLAB, "capture", "stream"], stdout=live) as stream,
        subprocess.Popen([*GMPLSLAB, "watch"], text=True, **piped) as watch,
    ):
        try:
            assert "Watching" in watch.stderr.readline()
            wait_for((tmp_path / "live.pcapng").read_bytes)
            cli("cut", "L2")
            assert any("w/a  c1 is on its backup path" in line for line in watch.stdout)
            log = cli("logs", "w/a").stdout
            assert "c2 is on its working path, protected" in log
            assert all(f"ospf with w/b in area {area} is up" in log for area in (0, 1))
            words = {
                "_GMPLSLAB_COMPLETE": "complete_bash",
                "COMP_WORDS": "gmplslab kill w/",
                "COMP_CWORD": "2",
            }
            assert cli(env=os.environ | words).stdout.split() == ["w/a", "w/x", "w/b"]
        finally:
            cli("down")
    assert (stream.returncode, watch.returncode) == (0, 0)
    assert "Notify" in {entry["type"] for entry in cli_json("decode", tmp_path / "live.pcapng")}
