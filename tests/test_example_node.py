"""docs/examples/outside_node.py in each role, in the real lab `outside`.

The links of its domain are L1 x-a, L2 a-b, L3 b-c, L4 c-x and L5 a-c.
"""

import subprocess
import sys
from contextlib import contextmanager

import pytest

import gmplslab
from gmplslab.packets import RSVP, rsvp
from tests.support import GMPLSLAB, ROOT, tshark, wait_for

X, A, B, C = (f"10.1.0.{number}" for number in (1, 2, 3, 4))


@pytest.fixture
def lab(namespaces, runtime, tmp_path):
    with gmplslab.start("outside", capture=tmp_path / "c.pcapng") as lab:
        yield lab
        wait_for(lambda: reserved(lab) == {})
        assert lab.audit().ok
    fields = "rsvp.object", "_ws.expert.message"
    sent = tshark(tmp_path / "c.pcapng", *fields, where=f"rsvp && ip.src == {X}")
    assert {complaint for _, complaint in sent} == {""}
    classes = {int(number) for objects, _ in sent for number in objects.split(",")}
    assert not classes & {22, 23, 24, *range(188, 192)}  # Hello, MESSAGE_ID and private objects


@contextmanager
def example(tmp_path, *options):
    """Runs the node, and gives a function that waits until it has printed a line."""
    log, program = tmp_path / "node.log", ROOT / "docs/examples/outside_node.py"
    command = [*GMPLSLAB, "exec", "west/x", "--", sys.executable, program, *options]

    def printed(line):
        wait_for(lambda: line in log.read_text() or node.poll() is not None)
        assert line in log.read_text()

    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as node:
        try:
            printed(f"{X} is listening")
            yield printed
        finally:
            node.terminate()
    assert node.returncode == 0 and "dropped" not in log.read_text(), log.read_text()


def reserved(lab):
    return {k.id: (k.working, k.backup) for k in lab.links() if k.working or k.backup}


def test_it_is_an_egress_and_a_transit_node(lab, tmp_path):
    with example(tmp_path):
        with lab.socket("west/a") as socket:
            sender = rsvp.SenderTemplateObject(sender=A) / rsvp.SonetSenderTspecObject()
            path = RSVP() / rsvp.SessionObject(endpoint=X) / rsvp.UnknownObject(class_num=99)
            socket.send("west/x", path / sender)
            error = socket.receive(rsvp.ErrorSpecObject, 60)[rsvp.ErrorSpecObject]
            assert (error.node, error.code, error.value) == (X, 13, 99 << 8)
        plain = lab.connect("west/a", "west/x", "OC-3", protect="none")
        assert reserved(lab) == {"L1": (3, 0)}
        lab.disconnect(plain)
        protected = lab.connect("west/a", "west/x", "OC-3")
        assert reserved(lab) == {"L1": (3, 0), "L5": (0, 3), "L4": (0, 3)}
        lab.disconnect(protected)

        lab.cut("L2")  # now only x offers a second way from a to c
        through = lab.connect("west/a", "west/c", "OC-3")
        assert through.backup.nodes == ("west/a", "west/x", "west/c")
        assert reserved(lab) == {"L5": (3, 0), "L1": (0, 3), "L4": (0, 3)}
        lab.cut("L5")
        wait_for(lambda: lab.connections()[0].active == "backup")
        lab.disconnect(through)
        plain = lab.connect("west/a", "west/c", 1, protect="none")
        assert plain.working.links == ("L1", "L4")
        lab.disconnect(plain)
        wait_for(lambda: reserved(lab) == {})


def test_it_is_the_ingress_of_an_unprotected_and_of_a_protected_lsp(lab, tmp_path):
    with example(tmp_path, "--route", A, B, "--units", "1") as printed:
        printed("LSP 1 is up")
        assert reserved(lab) == {"L1": (1, 0), "L2": (1, 0)}
    wait_for(lambda: reserved(lab) == {})
    with example(tmp_path, "--route", A, B, "--backup", C, B) as printed:
        printed("LSP 1 is up")
        printed("LSP 2 is reserved")
        assert reserved(lab) == {"L1": (3, 0), "L2": (3, 0), "L4": (0, 3), "L3": (0, 3)}
        lab.cut("L2")
        printed(f"LSP 1: PathErr 25/11 from {A}")
        printed("LSP 2 is up")
    wait_for(lambda: reserved(lab) == {})
    with example(tmp_path, "--route", A, C, "--backup", C) as printed:
        printed("LSP 1 is up")
        printed("LSP 2 is reserved")
        lab.cut("L1")  # its own fibre
        printed("LSP 2 is up")
