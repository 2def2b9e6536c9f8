"""Crafted packets go from a node, and its answers come back, in the simulator and in a real lab."""

import re
from contextlib import ExitStack

import pytest
from scapy.contrib.ospf import OSPF_Hdr, OSPF_Hello
from scapy.layers.inet import IP

import gmplslab
from gmplslab.packets import PCEP, RSVP, pcep, rsvp
from tests.support import ROOT, tshark

LAB = """
name: line
domains:
  west: {capacity: OC-12, links: [[core, a], [far, core]]}
  east: {capacity: OC-12, links: [[a, b]]}
links: [[west/a, east/a, OC-12]]
"""
CORE, WEST, EAST = "10.1.0.1", "10.1.0.2", "10.2.0.1"
OPEN = PCEP(type="Open") / pcep.PcepOpenObject()


@pytest.fixture
def simulated(write):
    with gmplslab.simulate(write("lab.yaml", LAB)) as lab:
        yield lab


def path_with_an_unknown_object():
    return (
        RSVP(type="Path")
        / rsvp.SessionObject(endpoint=WEST, tunnel_id=7, extended_tunnel_id=CORE)
        / rsvp.IfIdRsvpHopObject(address=CORE, router_id=CORE, interface_id=1)
        / rsvp.TimeValuesObject()
        / rsvp.GeneralizedLabelRequestObject()
        / rsvp.ProtectionObject(lsp_flags=0)
        / rsvp.UnknownObject(class_num=99, c_type=1, data=bytes(4))
        / rsvp.SenderTemplateObject(sender=CORE, lsp_id=1)
        / rsvp.SonetSenderTspecObject()
        / rsvp.UpstreamLabelObject(labels=[0x11000])
    )


def converse(lab, capture):
    """One exchange in each protocol. The answers are those of RFC 2205, 3.10 and RFC 5440, 6."""
    with lab, ExitStack() as sockets:
        core, west = (sockets.enter_context(lab.socket(node)) for node in ("west/core", "west/a"))
        core.send("west/a", path_with_an_unknown_object())
        answer = core.receive(lambda p: RSVP in p and p[RSVP].type == 3, timeout=60)
        error = answer[RSVP].objects[[o.class_num for o in answer.objects].index(6)]
        assert (answer[IP].src, answer[IP].dst) == (WEST, CORE)
        assert (error.code, error.value) == (13, 99 << 8 | 1)
        assert core.receive(PCEP, timeout=0.05) is None

        core.send(WEST, OSPF_Hdr(src="9.9.9.9") / OSPF_Hello())
        hello = west.receive(lambda p: OSPF_Hello in p and p[OSPF_Hdr].src == "9.9.9.9", 60)
        assert hello[IP].src == CORE

        lab.kill("west/a")
        west.send("east/a", OPEN / PCEP(type="Keepalive"))
        assert [west.receive(PCEP, timeout=60)[PCEP].type for _ in range(2)] == [1, 2]
        west.send("east/a", PCEP(type="PCReq") / pcep.PcepRpObject(request_id=5))
        error = west.receive(pcep.PcepErrorObject, timeout=60)
        assert (error[IP].src, error[pcep.PcepErrorObject].error_type) == (EAST, 6)

        lab.kill("east/a")
        with lab.socket("west/a") as again, pytest.raises(gmplslab.LabError, match="accepts no"):
            again.send("east/a", OPEN)
    assert tshark(capture, "ip.src", where="rsvp.path && rsvp.session.tunnel_id == 7") == [[CORE]]


def test_an_exchange_in_the_simulator(write, tmp_path):
    capture = tmp_path / "c.pcapng"
    converse(gmplslab.simulate(write("lab.yaml", LAB), capture=capture), capture)


def test_an_exchange_in_a_real_lab(namespaces, runtime, write, tmp_path):
    capture = tmp_path / "c.pcapng"
    converse(gmplslab.start(write("lab.yaml", LAB), capture=capture), capture)


def test_waiting_in_the_simulator_takes_virtual_time(simulated):
    with simulated.socket("west/far") as socket:
        before = simulated._driver.now
        assert socket.receive(PCEP, timeout=100) is None
        assert simulated._driver.now == before + 100
        assert socket.receive(OSPF_Hello, timeout=20)[IP].src == WEST


@pytest.mark.parametrize(
    ("node", "receiver", "packet", "words"),
    [
        ("west/core", "west/a", IP() / RSVP(), "starts with RSVP, OSPF_Hdr or PCEP, not IP"),
        ("west/core", "west/a", b"\x10", "not bytes"),
        ("west/core", "east/a", RSVP(), "west/core exchanges no control packets with east/a"),
        ("west/core", "west/z", RSVP(), "west/z"),
        ("west/a", "west/core", OPEN, "west/core is not a border"),
        ("west/a", "east/a", OPEN, "kill it to send PCEP"),
        ("west/a", "east/a", RSVP() / bytes(65_520), "does not fit in an IP packet"),
        ("west/a", "east/a", RSVP(send_ttl=256), "cannot build the packet"),
    ],
    ids=range(8),
)
def test_a_packet_that_cannot_be_sent_is_an_input_error(simulated, node, receiver, packet, words):
    with simulated.socket(node) as socket, pytest.raises(gmplslab.InputError, match=words):
        socket.send(receiver, packet)


@pytest.mark.parametrize("closed", ["socket", "lab"])
def test_a_closed_socket_says_so(simulated, closed):
    socket = simulated.socket("west/a")
    (socket if closed == "socket" else simulated).close()
    with pytest.raises(gmplslab.LabError, match="the socket of west/a is closed"):
        socket.receive()


def test_the_manuals_program(capsys):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    exec(next(block for block in blocks if "lab.socket" in block), {})
    assert capsys.readouterr().out == "30\n"
