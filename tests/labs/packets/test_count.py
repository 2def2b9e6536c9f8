import gzip
import subprocess
from dataclasses import replace

import pytest

import gmplslab
from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.packets.count import count_capture
from gmplslab.labs.packets.count_result import BackgroundCategory, RequestCategory
from gmplslab.labs.packets.frames import build_frame, parse_frame
from gmplslab.labs.packets.reader import CaptureFile
from gmplslab.labs.packets.writer import CaptureWriter, claim_file
from gmplslab.proto.ospf import codec, te
from gmplslab.proto.ospf.messages import LSUpdate
from gmplslab.topology.io.labfile import read_lab_file
from tests.support import cli, cli_json, need_tool, simulated


@pytest.fixture
def capture(ring, tmp_path):
    with gmplslab.simulate(ring, capture=tmp_path / "ring.pcapng") as lab:
        lab.disconnect(lab.connect("w/a", "e/b", 3))
    return tmp_path / "ring.pcapng"


@pytest.fixture
def extend(capture, ring, tmp_path):
    """Writes the capture again, with more frames or a drop count."""

    def extend(frames=(), dropped=0):
        path = tmp_path / "extended.pcapng"
        writer = CaptureWriter(load_plan(ring), path, claim_file(path), "")
        writer.replace_file()
        for frame in (*(frame.data for frame in CaptureFile(capture).frames()), *frames):
            writer.write(0, 0, frame)
        writer.finish(dropped)
        return path

    return extend


def last_update(capture):
    frames = (frame.data for frame in CaptureFile(capture).frames())
    return [f for f in frames if (d := parse_frame(f)).protocol == 89 and d.payload[1] == 4][-1]


def closing(capture):
    """The size of the statistics blocks at the end."""
    data, size = capture.read_bytes(), 0
    while data[-(length := int.from_bytes(data[-4:], "little"))] == 5:
        data, size = data[:-length], size + length
    return size


def newer_instances(frame, number, body=None):
    datagram = parse_frame(frame)
    packet = codec.decode(datagram.payload)
    lsa = packet.body.lsas[0]
    for step in range(1, number + 1):
        newer = codec.make_lsa(
            lsa.header.key, lsa.header.sequence + step, body(step) if body else lsa.body
        )
        data = codec.encode(packet._replace(body=LSUpdate((newer,))))
        yield build_frame(frame[:12], replace(datagram, payload=data), 1)


def test_a_hand_counted_request(capture):
    # Each egress border tells the one other border of its domain: 2 updates. Then the ingress says
    # that it is over, and w/b, e/a and e/b each have a link to advertise: 4 x 3 more.
    count = count_capture(capture)
    assert (count.borders, count.bound) == (4, 4**2 + 2**2 + 2**2)
    connect, disconnect = ({k: t.messages for k, t in r.tallies.items()} for r in count.requests)
    for tallies in (connect, disconnect):
        assert (tallies["updates"], tallies["retransmissions"]) == (14, 0)
        assert 14 < tallies["acknowledgements"] <= 14 + tallies["rsvp"]
    # A Path and a Resv on each of six hops, and the ingress record to its two next hops.
    assert (connect["pcep"], connect["rsvp"]) == (2, 2 * 6 + 2)
    assert (disconnect["pcep"], disconnect["rsvp"]) == (0, 6 + 2)
    assert [(r.connection, r.kind, r.source) for r in count.requests] == [
        ("c1", "connect", "w/a"),
        ("c1", "disconnect", "w/a"),
    ]


def with_updates(capture, extend, number, area=0, body=None):
    """The `count` of the capture, with more updates of its last request."""
    frames = (frame.data for frame in CaptureFile(capture).frames())
    updates = [f for f in frames if (d := parse_frame(f)).protocol == 89 and d.payload[1] == 4]
    last = [f for f in updates if bool(codec.decode(parse_frame(f).payload).area) == bool(area)][-1]
    return extend(newer_instances(last, number, body))


def test_it_exits_1_one_packet_past_the_bound(capture, extend):
    assert cli_json("count", with_updates(capture, extend, 24 - 14, area=1))["most_updates"] == 24
    over = with_updates(capture, extend, 25 - 14, area=1)
    report = cli_json("count", over, status=1)
    assert [request["within_bound"] for request in report["requests"]] == [True, False]
    assert "1 of 2 requests EXCEED the bound of 24 packets" in cli("count", over, status=1).stdout


def test_it_exits_1_one_lsa_past_the_bound(capture, extend):
    assert cli_json("count", with_updates(capture, extend, 21 - 18))["most_lsas"] == 21
    report = cli_json("count", with_updates(capture, extend, 22 - 18), status=1)
    assert [(r["within_bound"], r["updates"]) for r in report["requests"]] == [
        (True, 14),
        (False, 18),
    ]


def test_it_exits_1_if_one_lsa_holds_what_many_should(capture, extend):
    def body(step):
        return te.encode(te.Advertisement(te.BorderIdentity(1, "x" * 4000)))

    over = with_updates(capture, extend, 1, body=body)
    last = cli_json("count", over, status=1)["requests"][-1]
    assert (last["within_bound"], last["within_byte_bound"]) == (True, False)
    assert "1 of 2 requests EXCEED their bound in bytes" in cli("count", over, status=1).stdout


def test_updates_that_name_no_cause_count_towards_the_latest_request(capture, extend):
    def body(step):
        return te.encode(te.Advertisement(te.DomainSummary(step)))

    count = count_capture(extend(newer_instances(last_update(capture), 20, body)))
    assert [request.updates for request in count.over_bound] == [34]


def test_retransmissions_are_reported_beside_the_updates(capture, extend):
    tallies = count_capture(extend([last_update(capture)] * 50)).requests[-1].tallies
    assert (
        tallies[RequestCategory.UPDATES].messages,
        tallies[RequestCategory.RETRANSMISSIONS].messages,
    ) == (14, 50)


@pytest.mark.slow
def test_an_hour_of_refreshes_counts_towards_no_request(ring, tmp_path):
    simulator, lab = simulated(read_lab_file(ring), tmp_path / "long.pcapng")
    lab.connect("w/a", "e/b", 3)
    simulator.wait(3700)
    lab.close()
    count = count_capture(tmp_path / "long.pcapng")
    assert [request.updates for request in count.requests] == [14]
    assert count.background[BackgroundCategory.REFRESHES].messages > 1000
    parts = [*count.background.values(), *count.requests[0].tallies.values()]
    assert sum(t.bytes for t in parts) == sum(t.bytes for t in count.totals.values())


def test_an_incomplete_capture_fails_the_count(capture, extend, write):
    assert "dropped 3 packets" in cli("count", extend(dropped=3), status=1).stdout
    cut = write("cut.pcapng", capture.read_bytes()[:-100])
    assert count_capture(cut).gaps == ["the file ends in the middle of a packet"]
    unclosed = write(
        "open.pcapng", capture.read_bytes()[: capture.stat().st_size - closing(capture)]
    )
    assert "has not closed it" in count_capture(unclosed).gaps[0]
    broken = last_update(capture)[:-1] + b"\xee"
    assert "the OSPF checksum is wrong" in count_capture(extend([broken])).gaps[0]


@pytest.mark.parametrize("form", ["pcap", "nsecpcap", "pcapng", "gzip"])
def test_a_capture_that_another_tool_saved_counts_the_same(capture, tmp_path, form):
    other = tmp_path / "other"
    if form == "gzip":
        other.write_bytes(gzip.compress(capture.read_bytes()))
    else:
        need_tool("editcap")
        subprocess.run(["editcap", "-F", form, capture, other], check=True, capture_output=True)
    ours, theirs = count_capture(capture), count_capture(other)
    assert (theirs.totals, theirs.bound, theirs.over_bound) == (ours.totals, ours.bound, [])
    assert theirs.ok == (form != "pcapng")  # which keeps our name, but not our count of drops


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"time,source\n", "not a pcapng or pcap"),
        (b"\n\r\r\n\x01\0\0\0\x4d\x3c\x2b\x1a", "the block at byte 0 is damaged"),
    ],
)
def test_a_file_that_is_not_a_capture_is_bad_input(write, content, message):
    with pytest.raises(gmplslab.InputError, match=rf"x\.pcapng: .*{message}"):
        count_capture(write("x.pcapng", content))


def test_a_capture_never_overwrites_another_kind_of_file(ring):
    before = ring.read_bytes()
    with pytest.raises(gmplslab.InputError, match="left alone"):
        gmplslab.simulate(ring, capture=ring)
    assert ring.read_bytes() == before


def test_a_full_disk_is_reported(ring, write):
    trace = write("t.csv", "time,source,destination,bandwidth,duration\n")
    done = cli("run", ring, "--sim", "--trace", trace, "--capture", "/dev/full", status=1)
    assert "incomplete: No space left on device" in done.stderr
