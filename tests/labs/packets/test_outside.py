"""`flow` and `count` on messages that have no private objects."""

import pytest

from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.packets.count import count_capture
from gmplslab.labs.packets.flow.ladder import LadderFilter, read_ladder
from gmplslab.labs.packets.recorder import SimulatedCapture
from gmplslab.nodes.base.events import Send
from gmplslab.proto.common import Protocol, undotted
from tests.outside import A, B, X, message, path, path_tear

BUNDLE = 12
ROUTE = [(A, 1), (B, 2)]


@pytest.fixture
def capture(tmp_path):
    def capture(*messages):
        recorder = SimulatedCapture(load_plan("outside"), tmp_path / "c.pcapng")
        for at, data in enumerate(messages):
            recorder.sent(at, undotted(X), Send(Protocol.RSVP, undotted(A), data))
        recorder.finish()
        return tmp_path / "c.pcapng"

    return capture


def labels(file, connection=None):
    return [row.label for row in read_ladder(file, LadderFilter(connection)).rows]


def test_sessions_with_one_tunnel_id_stay_apart(capture):
    file = capture(
        path(ROUTE, name="one"),
        path(ROUTE, name="two\x1b", extended="0.0.0.0"),
        path(ROUTE[:1], name="one"),
        path(ROUTE, 7),
        path_tear(B, 1),
    )
    assert labels(file, "one") == ["Path one working"] * 2 + ["PathTear one working"]
    assert labels(file, "two?") == ["Path two? working"]
    assert labels(file, "#7") == ["Path #7 working"]


def test_a_bundle_is_read_as_its_messages_and_only_a_repeat_is_a_refresh(capture):
    file = capture(message(BUNDLE, path(ROUTE), path(ROUTE, 2)), path(ROUTE), path_tear(B, 1))
    assert labels(file) == ["Path #1 working", "Path #2 working", "PathTear #1 working"]
    counted = count_capture(file)
    background = {str(kind): t.messages for kind, t in counted.background.items() if t.messages}
    assert (background, counted.gaps) == ({"upkeep": 3, "refreshes": 1}, [])


@pytest.mark.parametrize("rest", [b"\x10\x01\0\0", bytes(8), path(ROUTE)[:-4]])
def test_a_damaged_bundle_is_reported(capture, rest):
    file = capture(message(BUNDLE, path(ROUTE), rest))
    assert len(labels(file)) == 2
    assert "1 messages cannot be read" in count_capture(file).gaps[0]
