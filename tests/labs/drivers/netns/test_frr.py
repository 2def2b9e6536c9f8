"""A stock FRR as a border's peer."""

import os
import re

import pytest

import gmplslab
from tests.support import BROKEN, cli, cli_json, need_tool, tshark, unavailable, wait_for

VIRTUAL_LINK = "1.32.0.1 adv-router 10.2.0.3"  # from e/b to e/a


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
    wait_for(lambda: bandwidths(VIRTUAL_LINK) == [9])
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


def test_pathd_synchronises_and_is_told_that_segment_routing_is_not_supported(lab):
    def guest():
        return next(iter(cli_json("show", "guests")), {})

    cli("frr", "pathd", "w/a")
    wait_for(lambda: guest().get("synchronised") and guest()["errors"])
    assert (list(guest()["errors"]), guest()["lsps"][0]["name"]) == (["21/1"], "demo-fixed")
    assert "Session Status UP" in ask("pathd", "show sr-te pcep session")
