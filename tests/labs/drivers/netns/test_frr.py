"""A stock FRR as a border's peer."""

import json
import os
import re

import pytest

import gmplslab
from gmplslab.labs.core.catalogue import load_plan
from gmplslab.proto.common import dotted
from tests.support import BROKEN, cli, cli_json, need_tool, tshark, unavailable, wait_for

VIRTUAL_LINKS = "1.32.0.1"  # from w/b to w/a, and from e/b to e/a


@pytest.fixture
def lab(namespaces, runtime, ring, tmp_path):
    need_tool("vtysh")
    if os.geteuid():
        unavailable("FRR needs root")
    with gmplslab.start(ring, capture=tmp_path / "c.pcapng") as lab:
        yield lab


def ask(daemon, command):
    return cli("frr", daemon, "w/a", "-c", command).stdout


def bandwidths(lsa="1.0.0.6"):
    """Return ospfd's capacity and unreserved bandwidth, in STS-1, of L6, which is far from w/a.

    A virtual link has no capacity.
    """
    text = ask("ospfd", f"show ip ospf database opaque-area {lsa}")
    found = re.findall(r"(?:Maximum Bandwidth|\[0\]): (\S+)", text)
    return [round(float(rate) / 6_480_000) for rate in found[:2]]


def is_full():
    return re.search(r"10\.1\.0\.1 .*Full", ask("ospfd", "show ip ospf neighbor"))


def lsas_from_frr():
    lsas = cli_json("show", "lsdb", "w/a")["lsas"]
    return {lsa["id"]: lsa["sequence"] for lsa in lsas if lsa["router"] == "192.0.2.1"}


def test_ospfd_and_a_border_exchange_lsas_and_either_can_restart(lab, tmp_path):
    cli("frr", "ospfd", "w/a")
    wait_for(is_full)
    wait_for(lambda: bandwidths() == [12, 12])
    lab.connect("w/a", "e/b", 3)
    wait_for(lambda: bandwidths() == [12, 9])
    wait_for(lambda: bandwidths(VIRTUAL_LINKS) == [9, 9])
    wait_for(lambda: any(number.startswith("1.0.0.") for number in lsas_from_frr()))
    lab.restart("w/a")
    lab.connect("w/a", "e/b", 1)
    wait_for(lambda: "192.0.2.1" in lsas_from_frr() and bandwidths() == [12, 8])
    cli("frr", "ospfd", "w/a")
    wait_for(lambda: is_full() and bandwidths() == [12, 8])
    assert lab.audit().ok
    lab.close()
    assert tshark(tmp_path / "c.pcapng", "frame.number", where=BROKEN) == []
    assert cli_json("count", tmp_path / "c.pcapng")["bound"] == 24


def configure(*lines):
    cli("frr", "ospfd", "w/a", *(word for line in ("configure", *lines) for word in ("-c", line)))


def te_graph():
    """The unreserved STS-1 of each edge of ospfd's TED that leads to a known vertex."""
    ted = json.loads(ask("ospfd", "show ip ospf mpls-te database json"))["ted"]
    return {
        (edge["advertised-router"], dotted(edge["remote-vertex-id"])): round(
            edge["edge-attributes"]["unreserved-bandwidth"][0]["class-type-0"] / 6_480_000
        )
        for edge in ted.get("edges", ())
        if "remote-vertex-id" in edge and edge["advertised-router"].startswith("10.")
    }


def test_ospfd_with_an_ethernet_mtu_gets_a_te_graph_that_follows_the_lab(lab, ring):
    def graph(*widths):
        ends = ("w/a", "w/b"), ("w/b", "e/b"), ("e/b", "e/a"), ("e/a", "w/a")
        address = {node: dotted(number) for node, number in load_plan(ring).addresses.items()}
        return {
            (address[near], address[far]): width
            for pair, width in zip(ends, widths, strict=True)
            for near, far in (pair, pair[::-1])
            if width
        }

    cli(
        "attach",
        "w/a",
        "--name",
        "ospfd-10.1.0.1",
        "--",
        "ip",
        "link",
        "set",
        "eth0",
        "mtu",
        "1500",
    )
    cli("frr", "ospfd", "w/a")
    wait_for(is_full)
    assert "MTU 1500 bytes" in ask("ospfd", "show ip ospf interface eth0")
    wait_for(lambda: te_graph() == graph(12, 12, 12, 12))
    lab.connect("w/a", "e/b", 3)
    wait_for(lambda: te_graph() == graph(9, 9, 9, 9))
    lab.kill("e/b")
    wait_for(lambda: te_graph() == graph(9, None, None, 9))


def test_show_guests_and_the_log_say_why_ospfd_is_not_adjacent(lab):
    cli("frr", "ospfd", "w/a")
    for reason, *lines in (
        ("network type", "ip ospf network broadcast"),
        ("area 0.0.0.7", "no ip ospf area", "ip ospf area 7"),
        ("simple password", "ip ospf authentication", "ip ospf authentication-key secret"),
    ):
        configure("interface eth0", *lines)
        wait_for(lambda reason=reason: reason in cli("show", "guests").stdout)
        assert reason in cli("logs", "w/a").stdout


def test_pathd_synchronises_and_is_told_that_segment_routing_is_not_supported(lab):
    def guest():
        return next(iter(cli_json("show", "guests")), {})

    cli("frr", "pathd", "w/a")
    wait_for(lambda: guest().get("synchronised") and guest()["errors"])
    assert (list(guest()["errors"]), guest()["lsps"][0]["name"]) == (["21/1"], "demo-fixed")
    assert "Session Status UP" in ask("pathd", "show sr-te pcep session")
