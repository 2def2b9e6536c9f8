"""A real lab with an outside node, as an ordinary user runs it."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import gmplslab
from gmplslab.labs.core import queries
from gmplslab.labs.drivers.netns.client import running_driver
from gmplslab.labs.packets.count import count_capture
from gmplslab.labs.packets.flow.ladder import LadderFilter, read_ladder
from tests.outside import (
    PATH,
    RESV,
    A,
    B,
    C,
    P,
    Q,
    X,
    hop,
    message,
    objects_of,
    path,
    path_tear,
    resv,
    route,
    speaking,
)
from tests.support import GMPLSLAB, cli, cli_json, wait_for

pytestmark = pytest.mark.usefixtures("namespaces", "runtime")
ORDINARY_USER = ("unshare", "--map-user=4321", "--map-group=4321")
WORKING, BACKUP = [(A, 1), (B, 2), (P, 7)], [(C, 4), (Q, 8), (P, 6)]


def reserved(lab):
    return {k.id: (k.working, k.backup) for k in lab.links() if k.working or k.backup}


def test_commands_know_that_it_has_no_daemon():
    with gmplslab.start("outside") as lab:
        nodes = cli_json("status")["nodes"]
        assert [node["state"] for node in nodes] == ["outside", *["running"] * 5]
        assert (nodes[0]["router_id"], nodes[0]["pid"], nodes[0]["socket"]) == (X, None, None)
        printed = cli("exec", "WEST/X", "--", "env").stdout.splitlines()
        given = dict(line.split("=", 1) for line in printed if line.startswith("GMPLSLAB_"))
        assert (given["GMPLSLAB_NODE"], given["GMPLSLAB_ROUTER_ID"]) == ("west/x", X)
        assert given["GMPLSLAB_NEIGHBOURS"] == f"{A} {C}"
        assert json.loads(given["GMPLSLAB_LINKS"])[1] == {
            "id": "L4",
            "interface_id": 4,
            "capacity": 48,
            "neighbour": "west/c",
            "neighbour_id": C,
        }
        assert "runs no daemon" in cli("logs", "west/x", "-f", status=2).stderr
        for command in (
            lab.kill,
            lab.restart,
            lambda node: lab.connect(node, "east/p", 1),
            lambda node: queries.lsdb(running_driver(None), node),
        ):
            with pytest.raises(gmplslab.InputError, match="west/x is an outside node"):
                command("west/x")
        for link in ("L1", "L4"):  # it is the first end of one, and the second of the other
            assert lab.cut(link).state == "down"
            assert lab.repair(link).state == "up"
        lab.impair(0)
        lab.restart("west/a")
        assert lab.audit()


def test_its_lsps_arrive_however_they_are_addressed_and_are_shown(tmp_path):
    capture = tmp_path / "c.pcapng"
    with gmplslab.start("outside", capture=capture) as lab, speaking() as x:
        x.send(P, path(WORKING, name="mine"), alert=True)
        assert x.expect(RESV)[0] == A
        x.send(C, path(BACKUP, name="mine", protects=WORKING, slot=None))
        assert x.expect(RESV)[0] == C
        # The egress c is a neighbour too, but the route leads through a.
        x.send(C, path([(A, 1), (C, 5)], 2, slot=1), alert=True)
        assert x.expect(RESV)[0] == A
        x.send(B, path([(C, 4), (B, 3)], 3, name="mine"), alert=True, interface="L4")
        assert x.expect(RESV)[0] == C
        assert reserved(lab) == {
            "L1": (2, 0),
            "L2": (1, 0),
            "L3": (1, 0),
            "L4": (1, 1),
            "L5": (1, 0),
            "L6": (0, 1),
            "L7": (1, 0),
            "L8": (0, 1),
        }
        report = lab.audit()
        assert report.problems == ()
        assert (len(report.outside_lsps), report.working, report.dedicated_backup) == (4, 7, 3)
        assert "west/x > c > east/q > p" in cli("show", "links").stdout
        with pytest.raises(gmplslab.InputError, match="mine is an LSP from an outside node"):
            lab.probe("mine")
        x.send(C, path_tear(C, 1, tunnel=2), alert=True)
        wait_for(lambda: "L5" not in reserved(lab))
        assert lab.audit()
    ladder = read_ladder(capture, LadderFilter("#2"))
    rows = [row for row in ladder.rows if not row.is_folded]
    hops = [
        (row.label.split()[0], *map(ladder.label, (row.first.sender, row.first.receiver)))
        for row in rows
    ]
    assert hops == [
        *(("Path", "x", "a"), ("Path", "a", "c"), ("Resv", "c", "a"), ("Resv", "a", "x")),
        *(("PathTear", "x", "a"), ("PathTear", "a", "c")),
    ]
    counted = count_capture(capture)
    assert (counted.gaps, counted.over_bound) == ([], [])


@pytest.mark.parametrize("confidential", [False, True])
def test_a_connection_can_end_at_it(confidential):
    with (
        gmplslab.start("outside", confidential=confidential) as lab,
        speaking() as x,
        ThreadPoolExecutor() as pool,
    ):
        asked = pool.submit(lab.connect, "east/q", "west/x", 1, protect="none")
        phop, data = x.expect(PATH)
        x.send(phop, resv(data, 4))
        assert asked.result().working.nodes == ("east/q", "west/c", "west/x")
        assert reserved(lab) == {"L4": (1, 0), "L8": (1, 0)}
        assert lab.audit().problems == ()


def test_a_connection_can_pass_through_it():
    with gmplslab.start("outside") as lab, speaking() as x, ThreadPoolExecutor() as pool:
        lab.cut("L2")
        lab.cut("L5")
        asked = pool.submit(lab.connect, "west/c", "west/a", 1, protect="none")
        phop, data = x.expect(PATH)
        standard = {
            k: item for k, item in objects_of(data).items() if k in (1, 5, 19, 37, 207, 11, 12, 35)
        }
        x.send(A, message(PATH, standard.pop(1), hop(1), route(20, [(A, 1)]), *standard.values()))
        assert x.expect(RESV)[0] == A
        x.send(phop, resv(data, 4))
        assert asked.result().working.nodes == ("west/c", "west/x", "west/a")
        assert reserved(lab) == {"L1": (1, 0), "L4": (1, 0)}
        assert lab.audit().problems == ()


def test_an_ordinary_user_can_speak_for_it():
    command = " ".join(GMPLSLAB)
    script = f"set -e; {command} up outside >&2; trap '{command} down >&2' EXIT; \"$@\""
    with speaking(prefix=(*ORDINARY_USER, "sh", "-c", script, "sh")) as x:
        x.send(P, path(WORKING), alert=True)
        assert x.expect(RESV)[0] == A
