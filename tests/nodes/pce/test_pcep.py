from gmplslab.nodes.pce.session import SessionState
from gmplslab.proto.common import Protocol
from gmplslab.proto.pcep import codec
from gmplslab.proto.pcep.messages import (
    Close,
    Keepalive,
    Open,
    PathReply,
    PcepMessage,
    PCErr,
    PCRep,
    PCReq,
)


def state(wire, node, peer):
    return wire.simulator.node(node).paths.mesh.sessions[wire.address[peer]].state


def test_the_source_asks_the_entry_border_and_tells_it_the_working_paths_worst_spill(wire):
    wire.lab.connect("w/a", "e/b", 3)
    wire.log.clear()
    wire.lab.connect("w/a", "e/b", 2)
    ((sender, receiver, message),) = [e for e in wire.log if isinstance(e[2], PCReq)]
    (request,) = message.requests
    assert (sender, receiver, request.destination) == ("w/a", "e/a", wire.address["e/b"])
    assert (request.bandwidth, request.query.worst_spill) == (2, 3)
    (reply,) = wire.seen(PCRep)[0].replies
    assert (reply.id, [hop.link for hop in reply.routes[0]]) == (request.id, [3, 4])


def test_keepalives_hold_an_idle_session(wire):
    wire.simulator.wait(305)
    assert len(wire.seen(Keepalive, "w/a", "e/a")) == 10
    assert not wire.seen(Close)


def test_a_silent_peer_is_closed_on_the_dead_timer_and_the_session_comes_back(wire):
    wire.lose = lambda sender, _, message: sender == "e/a" and isinstance(message, Keepalive)
    wire.simulator.wait(120.1)
    assert wire.seen(Close, "w/a", "e/a") == [Close(2)]
    wire.lose = lambda *_: False
    wire.simulator.wait(2)
    assert state(wire, "w/a", "e/a") is state(wire, "e/a", "w/a") is SessionState.UP


def test_a_peer_that_sends_no_open_gets_error_1_2(wire):
    wire.lose = lambda sender, _, message: "e/a" in (sender, _) and isinstance(message, Open)
    wire.inject(Protocol.PCEP, "e/a", "w/a", codec.encode(Close(1)))
    wire.simulator.wait(63)
    assert PCErr(1, 2) in wire.seen(PCErr)


def test_an_unanswered_mapping_blocks_the_request(wire):
    wire.lose = lambda sender, receiver, message: isinstance(message, PCRep)
    blocked = wire.lab.connect("w/a", "e/b", 3)
    assert (blocked.step, wire.held()) == ("intra-domain", [])
    assert "did not answer" in blocked.reason


def test_a_border_without_a_session_is_not_routed_through(wire):
    wire.inject(Protocol.PCEP, "e/a", "w/a", codec.encode(Close(1)))
    assert wire.lab.connect("w/a", "e/b", 3).step == "inter-domain"


def test_a_reply_to_no_request_gets_error_8(wire):
    stray = codec.encode(PCRep((PathReply(77, ()),)))
    assert wire.inject(Protocol.PCEP, "e/a", "w/a", stray) == [PCErr(8, 0, (77,))]
    assert state(wire, "w/a", "e/a") is SessionState.UP


def test_a_broken_stream_is_closed_as_malformed(wire):
    assert wire.inject(Protocol.PCEP, "e/a", "w/a", b"GET / HTTP/1.1\r\n") == [Close(3)]


def test_sessions_are_closed_when_the_lab_ends(wire):
    wire.lab.close()
    assert wire.seen(PcepMessage) == [Close(1)] * 6  # one for each pair of four borders
