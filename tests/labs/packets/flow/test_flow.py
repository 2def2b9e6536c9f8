"""The `flow` command."""

import xml.etree.ElementTree as ET

import pytest

import gmplslab
from tests.support import cli, cli_json, shared_file


def test_flow_shows_one_connections_messages_in_order(ring_capture):
    texts = [row["text"] for row in cli_json("flow", ring_capture, "--connection", "c1")]
    steps = "PCReq c1", "Path c1 working", "Resv c1 working", "Path c1 backup", "Resv c1 backup"
    steps += (
        "LS Updates: 14 from",
        "Notify c1 working: LSP locally failed",
        "Path c1 activate backup",
    )
    firsts = [next(at for at, text in enumerate(texts) if text.startswith(step)) for step in steps]
    assert firsts == sorted(firsts) and not any("c2" in text for text in texts)
    assert texts.count("Path c1 working") == 3  # one for each hop, and no refresh
    assert "did you mean 'c1'" in cli("flow", ring_capture, "--connection", "C1", status=2).stderr


@pytest.mark.slow
def test_flow_filters_and_keeps_names_as_text_in_every_format(ring_capture, tmp_path):
    rows = cli_json("flow", ring_capture, "--node", "W/<b>", "--protocol", "rsvp")
    assert rows and all("w/<b>" in (row["from"], row["to"]) for row in rows)
    for suffix in ("svg", "html", "mmd"):
        cli("flow", ring_capture, "-o", tmp_path / f"f.{suffix}")
        assert "<b></text>" not in (tmp_path / f"f.{suffix}").read_text()
    assert "<b>" in [text.text for text in ET.parse(tmp_path / "f.svg").iter()]
    assert "PrimaryPathRoute" in (tmp_path / "f.html").read_text()
    for named in "type=1 (Path)", "switching=100 (TDM)", "lsp_flags=2 (rerouting without extra":
        assert named in (tmp_path / "f.html").read_text()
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
