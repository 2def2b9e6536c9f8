"""Lost, repeated and damaged packets, and set-ups that race."""

import random
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gmplslab.labs.core.catalogue import load_plan
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import Protocol
from gmplslab.proto.ospf import codec as ospf
from gmplslab.proto.pcep import codec as pcep
from gmplslab.proto.rsvp.encode import encode as encode_packet
from gmplslab.proto.rsvp.messages import (
    MessageId,
    OpaqueObject,
    PathMessage,
    PathTearMessage,
    ResvMessage,
)
from gmplslab.topology.switching.reservation import WorkingReservation
from tests.nodes.wire import Wire, encode
from tests.proto import strategies as some
from tests.support import carries, network_of, simulated


@pytest.mark.parametrize("kind", [PathMessage, ResvMessage, PathTearMessage])
def test_a_lost_message_is_sent_again_long_before_a_refresh(wire, kind):
    wire.lose = lambda *entry: isinstance(entry[2], kind) and len(wire.seen(kind)) <= 2
    started = wire.simulator.now
    wire.lab.disconnect(wire.lab.connect("w/a", "e/b", 3))
    assert 0.25 < wire.simulator.now - started < 2 and wire.held() == []


def test_a_repeated_or_overtaken_path_does_not_bring_an_lsp_back(wire):
    sent = []
    wire.simulator.control.loses = lambda sender, packet: sent.append(packet)
    wire.lab.disconnect(wire.lab.connect("w/a", "e/b", 3))
    first = next(p for p in sent if p.protocol is Protocol.RSVP and p.data[1] == PathMessage.type)
    assert wire.inject(Protocol.RSVP, "w/a", "w/x", first.data) == []
    assert (wire.dropped("w/x"), wire.held()) == ({"rsvp: out of order": 1}, [])


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        (lambda path: encode(path)[:-4], "bad checksum"),
        (lambda path: unsummed(encode(path))[:-4], "malformed"),
        (lambda path: encode(path)[:3], "bad checksum"),
        (lambda path: encode(path)[:-1] + b"\xee", "bad checksum"),
        (lambda path: b"\x10\x63\0\0" + encode(path)[4:], "malformed"),
        (
            lambda p: encode(replace(p, unknown_objects=(OpaqueObject(240, 1, bytes(40_000)),))),
            "oversized",
        ),
    ],
)
def test_a_damaged_packet_is_a_counted_drop(wire, damage, reason):
    wire.lab.connect("w/a", "e/b", 3)
    assert wire.inject(Protocol.RSVP, "w/a", "w/x", damage(wire.seen(PathMessage)[0])) == []
    assert wire.dropped("w/x") == {f"rsvp: {reason}": 1} and wire.lab.audit().ok


def unsummed(data):
    return data[:2] + bytes(2) + data[4:]


@given(st.data())
@settings(max_examples=60)
@pytest.mark.slow
def test_no_packet_from_a_neighbour_makes_a_node_fail_or_hang(data):
    wire = Wire(*simulated(network_of("a/1 b/1", "a/1 b/1")))
    wire.lab.connect("a/1", "b/1", 3)
    wire.simulator.control.loses = lambda *_: False
    real = [encode(m, MessageId(1, 99)) for m in wire.seen(PathMessage | ResvMessage)]
    sender = wire.address["a/1"]
    packets = {
        Protocol.RSVP: (st.sampled_from(real) | some.rsvp_messages.map(encode_packet)),
        Protocol.OSPF: some.ospf_packets.map(
            lambda p: ospf.encode(p._replace(router=sender, area=0))
        ),
        Protocol.PCEP: some.pcep_messages.map(pcep.encode),
    }
    for protocol, good in list(packets.items()) * 2:
        packet = data.draw(good | some.damaged(good))
        wire.inject(protocol, "a/1", "b/1", unsummed(packet) if protocol == "rsvp" else packet)
    wire.lab.wait(200)
    assert wire.lab.connect("b/1", "a/1", 1).state == "up"


@pytest.mark.parametrize(("crankbacks", "state"), [(0, "blocked"), (1, "up")])
def test_a_set_up_that_stale_state_fails_cranks_back(crankbacks, state):
    wire = Wire(*simulated(network_of(*["a/1 b/1"] * 3), crankbacks=crankbacks))
    wire.simulator.node("b/1").ports[1].ledger.reserve(
        "unadvertised", WorkingReservation(48, frozenset())
    )
    answer = wire.lab.connect("a/1", "b/1", 3)
    assert (answer.state, wire.seen(PathMessage)[0].crankback) == (state, bool(crankbacks))
    if answer:
        assert (answer.working.links, answer.backup.links) == (("L2",), ("L3",))


@pytest.mark.parametrize("seed", range(3))
def test_200_requests_at_once_overbook_nothing(seed):
    simulator, lab = simulated(load_plan("shared").network)
    simulator.observer = lambda node: [check(port) for port in node.ports]

    def check(port):
        slots = [slot for held in port.labels.held.values() for slot in held]
        assert len(slots) == len(set(slots))
        assert port.ledger.residual >= 0 or not port.is_arbiter

    chance, tickets = random.Random(seed), []
    for number in range(200):
        source, end = chance.sample(lab.borders, 2)
        request = api.ConnectRequest(id=f"c{number}", destination=end, bandwidth=1)
        tickets.append(simulator.submit(source, request))
    answers = [simulator.outcome(ticket, api.ConnectResponse) for ticket in tickets]
    assert {answer.WhichOneof("outcome") for answer in answers} == {"connection", "blocked"}
    assert lab.audit().ok and all(carries(lab, c) for c in lab.connections())


def test_a_second_of_delay_only_slows_things(wire):
    wire.lab.impair(delay=1)
    assert wire.lab.connect("w/a", "e/b", 3) and wire.lab.audit().ok
