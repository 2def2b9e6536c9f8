"""The state machines go through the states that the RFCs' procedures describe."""

from itertools import groupby

import pytest

from gmplslab.nodes.rsvp.neighbour import HelloState, ResyncState
from gmplslab.nodes.rsvp.restart import RestartState
from gmplslab.nodes.rsvp.states import PathState, ResvState
from gmplslab.proto.rsvp.messages import LspRole


def watch(wire, name, read):
    """A function that gives the states which `read` has found at that node, without repeats."""
    seen, earlier = [], wire.simulator.observer

    def observe(node):
        earlier(node)
        if node.config.name == name and (state := read(node)):
            seen.append(state)

    wire.simulator.observer = observe
    return lambda: [state for state, _ in groupby(seen)]


def protecting(node):
    return next((lsp for lsp in node.rsvp.lsps.values() if lsp.path.role != LspRole.WORKING), None)


@pytest.mark.parametrize(
    ("node", "expected"),
    [
        # RFC 4872, 9.3: a secondary LSP is reserved, and gets its label only when it is activated.
        ("e/x", ["PENDING", "RESERVED", "AWAITING_LABEL", "RESERVED"]),
        ("e/b", ["EGRESS"]),
    ],
)
def test_the_reservation_state_of_a_protecting_lsp_through_a_cut(wire, node, expected):
    states = watch(wire, node, lambda at: (lsp := protecting(at)) and lsp.resv_state.state)
    wire.lab.cut(wire.lab.connect("w/a", "e/b", 3).working.links[0])
    assert states() == [ResvState[name] for name in expected]


def test_a_restart_at_the_node_itself_and_at_its_nhop(wire):
    wire.lab.connect("w/a", "e/b", 3)
    phop = wire.address["e/a"]
    restart = watch(wire, "e/a", lambda at: at.rsvp.restart.machine.state)
    resv = watch(wire, "e/a", lambda at: (lsp := protecting(at)) and lsp.resv_state.state)
    path = watch(wire, "e/x", lambda at: protecting(at).path_state.state)
    resync = watch(wire, "e/x", lambda at: at.rsvp.neighbours[phop].resync.state)
    wire.lab.kill("e/a")
    wire.lab.restart("e/a")
    wire.lab.wait(61)
    assert restart() == [RestartState.COLLECTING, RestartState.RECOVERING, RestartState.NORMAL]
    assert resv() == [ResvState.RECOVERED, ResvState.RESERVED]
    # RFC 3473, 9.5.3: the NHOP sends no Resv until the restarted node's Path has come.
    assert path()[-2:] == [PathState.STALE, PathState.CURRENT]
    assert ResyncState.RESENDING in resync() and resync()[-1] is ResyncState.COMPLETE


def test_a_silent_neighbour_is_lost_and_after_its_restart_time_down(wire):
    peer = wire.address["w/x"]
    states = watch(wire, "w/a", lambda at: at.rsvp.neighbours[peer].hello.state)
    wire.lab.kill("w/x")
    wire.lab.wait(18)  # 3.5 Hello intervals of 5 s (RFC 3209, 5.3)
    assert states() == [HelloState.UP, HelloState.LOST]
    wire.lab.wait(60)
    wire.lab.restart("w/x")
    assert states()[2:] == [HelloState.DOWN, HelloState.UP]
