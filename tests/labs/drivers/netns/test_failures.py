"""Failures in real labs, checked with probe packets."""

import os
import stat
import subprocess
import sys

import grpc
import pytest

import gmplslab
from gmplslab.labs.core import queries
from gmplslab.labs.drivers.netns import registry
from gmplslab.labs.packets.count import count_capture
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.api.v1.node_pb2_grpc import NodeStub
from tests.support import BROKEN, carries, cli, cli_json, standing, tshark, wait_for

pytestmark = pytest.mark.usefixtures("namespaces")


def test_a_backup_that_shares_a_node_with_the_working_path_stays_separate_from_it(write):
    bow_tie = write(
        "tie.yaml",
        "domains: {a: {nodes: [s]}, m: {nodes: [m]}, b: {nodes: [t]}}\n"
        "links: [&l [a/s, m/m, 3], *l, &r [m/m, b/t, 3], *r]\n",
    )
    with gmplslab.start(bow_tie, wait_to_restore=0) as lab:
        connection = lab.connect("a/s", "b/t", 3)
        assert (connection.working.links, connection.backup.links) == (("L1", "L3"), ("L2", "L4"))
        lab.cut("L1")
        assert carries(lab, connection)
        lab.cut("L4")  # L2 and L3 are up, but no cross-connect joins them
        assert (lab.probe(connection).received, standing(lab)) == (0, [(None, False)])
        lab.repair("L1")
        assert carries(lab, connection)


def test_the_failure_commands_work_and_tshark_decodes_their_packets(runtime, ring, tmp_path):
    capture = tmp_path / "c.pcapng"
    cli("up", ring, "--capture", capture, "--wait-to-restore", "0")
    made = cli_json("connect", "w/a", "e/b", "--bw", "3")
    probe = cli_json("probe", "c1")
    assert (probe["received"], probe["outage_ms"]) == (probe["sent"], 0)
    assert cli_json("cut", "w/x", "w/b", "--probe")["probes"][0]["passing"]
    assert "Down: c1" in cli("cut", "L3").stdout
    assert cli_json("probe", "c1")["received"] == 0
    for link in ("L2", "L3"):
        assert cli_json("repair", link)["state"] == "up"
    wait_for(lambda: cli_json("show", "connections") == [made])
    cli("kill", "w/a")
    assert "not shown: w/a" in cli("show", "connections").stderr
    assert cli_json("probe", "c1")["outage_ms"] == 0
    for node in ("w/a", "w/x"):
        cli("restart", node)
    assert cli_json("show", "connections") == [made]
    for arguments, message in [
        (("cut", "L99"), "give an id from L1 to L6"),
        (("cut", "w/a", "e/x"), "no link joins w/a and e/x"),
        (("impair", "150%"), "loss must be from 0 to 0.9"),
        (("probe", "c1", "--seconds", "nan"), "must be a number of seconds"),
        (("kill", "w/q"), "there is no node"),
    ]:
        assert message in cli(*arguments, status=2).stderr
    cli("disconnect", "c1")
    cli("down")

    assert tshark(capture, "frame.number", where=BROKEN) == []
    kinds = {int(kind) for (kind,) in tshark(capture, "rsvp.msg", where="rsvp")}
    assert kinds >= {1, 2, 5, 13, 20, 21, 30}
    notices = tshark(capture, "rsvp.error.error_code", "rsvp.error_value", where="rsvp.msg == 21")
    assert {("25", "11"), ("25", "10")} <= set(map(tuple, notices))
    activations = "rsvp.rfc4872.secondary == 0 && rsvp.rfc4872.protecting == 1"
    labels = tshark(capture, "rsvp.label.generalized_label", where=activations)
    assert labels[0] == [",".join(str(0x10000 + (slot << 12)) for slot in (1, 2, 3))]
    assert count_capture(capture).ok


def test_impair_drops_control_packets_and_rejects_other_impairments(ring):
    with gmplslab.start(ring) as lab:
        lab.impair(0.15)
        connection = lab.connect("w/a", "e/b", 3)
        totals = queries.counters(lab._driver)["totals"]
        assert any(row["received"] < row["messages"] for row in totals)
        assert carries(lab, connection) and lab.audit().ok
        with pytest.raises(gmplslab.InputError, match="can only lose packets"):
            lab.impair(reorder=0.1)


def test_malformed_packets_are_counted_and_the_daemon_keeps_running(runtime, ring):
    script = (
        "import os, socket\n"
        "for protocol in (46, 89):\n"
        "    for size in (1, 7, 100, 60_000):\n"
        "        raw = socket.socket(socket.AF_INET, socket.SOCK_RAW, protocol)\n"
        "        raw.sendto(bytes(size), ('10.1.0.1', 0))\n"
        "stream = socket.create_connection(('10.1.0.1', 4189))\n"
        "stream.sendall(bytes(100))\n"
        "while stream.recv(100): pass\n"
    )
    with gmplslab.start(ring) as lab:
        cli("exec", "w/x", "--", sys.executable, "-c", script)
        wait_for(lambda: sum(queries.counters(lab._driver)["dropped"].values()) == 9)
        assert lab.connect("w/a", "e/b", 3)


def test_a_connect_whose_deadline_passes_can_be_retried_and_is_made_once(ring):
    with gmplslab.start(ring) as lab:
        source = NodeStub(lab._driver.channel("w/a"))
        request = api.ConnectRequest(id="mine", destination="e/b", bandwidth=3)
        lab.kill("e/x")  # the backup cannot be signalled until it is back
        with pytest.raises(grpc.RpcError) as error:
            source.Connect(request, timeout=0.1)
        assert error.value.code() is grpc.StatusCode.DEADLINE_EXCEEDED
        lab.restart("e/x")
        assert source.Connect(request).connection == source.Connect(request).connection
        assert [c.id for c in lab.connections()] == ["mine"] and lab.audit().ok
        with pytest.raises(grpc.RpcError) as error:
            source.Connect(api.ConnectRequest(id="mine", destination="e/b", bandwidth=1))
        assert error.value.code() is grpc.StatusCode.ALREADY_EXISTS


def test_another_user_reaches_none_of_a_labs_sockets_or_files(runtime, ring):
    runtime.chmod(0o755)
    capture = runtime / "c.pcapng"
    cli("up", ring, "--capture", capture, umask=0)
    lab = registry.find_running(None)
    assert [stat.S_IMODE(p.stat().st_mode) for p in (lab.path, capture)] == [0o700, 0o600]
    if os.geteuid() == 0:  # only root can become another user
        for path in (capture, lab.path / "lab.json", lab.control_socket, lab.socket("w/a")):
            done = subprocess.run(["cat", path], user=65534, capture_output=True, text=True)
            assert "Permission denied" in done.stderr
