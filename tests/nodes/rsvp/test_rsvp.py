from dataclasses import replace

import pytest

from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import Hop, Protocol
from gmplslab.proto.rsvp.messages import (
    LspKey,
    LspRole,
    OpaqueObject,
    PathErrMessage,
    PathMessage,
    PathTearMessage,
    ResvErrMessage,
    ResvMessage,
    ResvTearMessage,
    RsvpHop,
    SrefreshMessage,
)
from gmplslab.topology.switching.reservation import WorkingReservation
from tests.nodes.wire import Wire, encode
from tests.support import network_of, simulated


def test_the_two_lsps_are_marked_as_rfc_4872_says(wire):
    wire.lab.connect("w/a", "e/b", 3)
    working, backup = wire.seen(PathMessage, sender="w/a")[:2]
    assert (working.role, backup.role) == (LspRole.WORKING, LspRole.SECONDARY)
    assert working.lsp._replace(lsp_id=0) == backup.lsp._replace(lsp_id=0)
    assert (working.associated_lsp_id, backup.associated_lsp_id) == (
        backup.lsp.lsp_id,
        working.lsp.lsp_id,
    )
    assert (backup.primary_path_route, working.primary_path_route) == (working.ero, ())
    assert working.backup_route == backup.ero


def test_working_lsps_take_the_lowest_free_time_slots_and_backups_nominal_ones(wire):
    first = wire.lab.connect("w/a", "e/b", 3)
    wire.lab.connect("w/a", "e/b", 2)
    wire.lab.disconnect(first)
    wire.lab.connect("w/a", "e/b", 4)
    expected = [(0, 1, 2), (3, 4), (0, 1, 2, 5)]
    assert [resv.label for resv in wire.seen(ResvMessage, sender="w/x")] == expected
    assert [path.upstream_label for path in wire.seen(PathMessage, sender="w/x")] == expected
    nominal = [(0, 1, 2), (0, 1), (0, 1, 2, 3)]
    assert [resv.label for resv in wire.seen(ResvMessage, sender="e/x")] == nominal
    assert not any(port.labels.held for port in wire.simulator.node("e/x").ports)


def test_link_states_ride_on_the_path_to_the_egress_border_and_no_further(wire):
    wire.lab.connect("w/a", "e/b", 3)
    (inside,) = wire.seen(PathMessage, "w/x", "w/b")
    (leaving,) = wire.seen(PathMessage, "w/b", "e/b")
    assert [(r.link, r.residual, r.worst_spill) for r in inside.update.reports] == [(1, 9, 3)]
    assert leaving.update.reports == ()


@pytest.mark.parametrize(("node", "link", "path"), [("w/b", 2, "working"), ("e/b", 4, "backup")])
def test_a_refusal_is_undone_everywhere(wire, node, link, path):
    port = next(port for port in wire.simulator.node(node).ports if port.link == link)
    port.ledger.reserve("unadvertised", WorkingReservation(12, frozenset()))
    blocked = wire.lab.connect("w/a", "e/b", 3)
    assert blocked.step == "signalling"
    assert (
        f"{node} refused the {path} path on link L{link}: bandwidth unavailable" in blocked.reason
    )
    assert wire.held() == ["unadvertised"]


def test_refreshes_keep_a_connection_for_an_hour(wire):
    wire.lab.connect("w/a", "e/b", 3)
    wire.simulator.wait(3600)
    assert 3600 / 45 <= len(wire.seen(SrefreshMessage, "w/a", "w/x")) <= 3600 / 15 + 1
    assert len(wire.seen(PathMessage, "w/x", "w/b")) == 1
    assert wire.lab.audit().ok


def test_state_that_is_not_refreshed_times_out_and_returns_with_the_refreshes(wire):
    wire.lab.connect("w/a", "e/b", 3)
    wire.lose = lambda sender, receiver, message: (
        sender == "w/a" and isinstance(message, PathMessage | SrefreshMessage)
    )
    wire.simulator.wait(157)  # (3 + 0.5) x 1.5 x 30 s = 157.5 s
    assert wire.lab.audit().ok
    wire.simulator.wait(1)
    assert wire.seen(PathTearMessage, "w/x", "w/b") and wire.seen(ResvTearMessage, "w/x", "w/a")
    assert not any(link.working or link.backup for link in wire.lab.links())
    assert [(c.state, c.active) for c in wire.lab.connections()] == [("down", None)]
    wire.lose = lambda *_: False
    wire.simulator.wait(46)
    assert wire.lab.audit().ok


def test_a_set_up_that_gets_no_answer_is_undone(wire):
    wire.lose = lambda sender, receiver, message: (
        sender == "e/x" and isinstance(message, ResvMessage)
    )
    blocked = wire.lab.connect("w/a", "e/b", 3)
    assert (blocked.step, wire.held()) == ("signalling", [])
    assert "no Resv came back for the backup path" in blocked.reason


def test_of_two_set_ups_that_race_for_one_link_the_arbiter_lets_one_win():
    wire = Wire(*simulated(network_of("a/1 b/1 3", "a/1 b/1 3")))
    tickets = [
        wire.simulator.submit(source, api.ConnectRequest(id=source, destination=end, bandwidth=3))
        for source, end in (("a/1", "b/1"), ("b/1", "a/1"))
    ]
    answers = [wire.simulator.outcome(ticket, api.ConnectResponse) for ticket in tickets]
    assert [answer.WhichOneof("outcome") for answer in answers] == ["blocked", "connection"]
    assert wire.lab.audit().ok


@pytest.fixture
def path(wire):
    """A good Path from w/a to w/x, on its way to w/b."""
    a, x, b = (wire.address[node] for node in ("w/a", "w/x", "w/b"))
    return PathMessage(
        lsp=LspKey(a, b, 9, 1, a),
        hop=RsvpHop.over(a, 1),
        refresh_ms=30_000,
        name="c9",
        bandwidth=1,
        protection_type=0x02,
        role=LspRole.WORKING,
        associated_lsp_id=2,
        ero=(Hop(x, 1), Hop(b, 2)),
        rro=(Hop(a, 1),),
        upstream_label=(0,),
    )


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (lambda p: {"ero": p.ero[1:]}, (24, 4)),
        (lambda p: {"ero": (p.ero[0], Hop(p.ero[1].node, 77))}, (24, 2)),
        (lambda p: {"lsp": p.lsp._replace(egress=p.ero[0].node)}, (24, 5)),
        (lambda p: {"rro": p.ero}, (24, 7)),
        (lambda p: {"upstream_label": (12,)}, (24, 6)),
        (lambda p: {"primary_path_route": p.ero}, (24, 20)),
        (lambda p: {"bandwidth": 0}, (21, 4)),
        (lambda p: {"protection_type": 0x04}, (24, 17)),  # 1:N with extra traffic
        (lambda p: {"protection_type": 0, "role": LspRole.ACTIVATED}, (24, 17)),
        (
            lambda p: {
                "bandwidth": 13,
                "role": LspRole.SECONDARY,
                "upstream_label": (),
                "primary_path_route": p.ero,
            },
            (1, 2),
        ),
        (lambda p: {"unknown_objects": (OpaqueObject(99, 1, b""),)}, (13, 99 << 8 | 1)),
        (lambda p: {"unknown_objects": (OpaqueObject(19, 1, b""),)}, (14, 19 << 8 | 1)),
    ],
)
def test_a_bad_path_gets_the_rfcs_error(wire, path, change, error):
    (reply,) = wire.inject(Protocol.RSVP, "w/a", "w/x", encode(replace(path, **change(path))))
    assert isinstance(reply, PathErrMessage)
    assert (reply.error.code, reply.error.value) == error
    assert wire.held() == []


def test_unknown_objects_are_dropped_or_passed_on_by_their_class(wire, path):
    ignored, passed = OpaqueObject(130, 1, b"abcd"), OpaqueObject(240, 1, b"efgh")
    sent = wire.inject(
        Protocol.RSVP, "w/a", "w/x", encode(replace(path, unknown_objects=(ignored, passed)))
    )
    assert [message.unknown_objects for message in sent if isinstance(message, PathMessage)] == [
        (passed,)
    ]


def test_a_resv_without_a_path_gets_a_resv_err(wire, path):
    hop = RsvpHop.over(wire.address["w/b"], 2)
    resv = ResvMessage(lsp=path.lsp, hop=hop, refresh_ms=1, bandwidth=1, label=(0,), rro=(), cost=0)
    reply, *_ = wire.inject(Protocol.RSVP, "w/b", "w/x", encode(resv))
    assert (type(reply), reply.error.code) == (ResvErrMessage, 3)


def test_only_the_previous_hop_can_tear_an_lsp_down(wire):
    wire.lab.connect("w/a", "e/b", 3)
    tear = PathTearMessage(
        lsp=wire.seen(PathMessage)[0].lsp, hop=RsvpHop.over(wire.address["w/b"], 2), bandwidth=3
    )
    wire.inject(Protocol.RSVP, "w/b", "w/x", encode(tear))
    assert wire.dropped("w/x") == {"rsvp: PathTear without matching state": 1}
    assert wire.lab.audit().ok
