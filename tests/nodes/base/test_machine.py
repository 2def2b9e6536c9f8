import pytest

from gmplslab.nodes.base.machine import StateMachine
from gmplslab.nodes.ingress.connection import CONNECTION_TRANSITIONS
from gmplslab.nodes.rsvp.neighbour import HELLO_TRANSITIONS, RESYNC_TRANSITIONS
from gmplslab.nodes.rsvp.restart import RESTART_TRANSITIONS
from gmplslab.nodes.rsvp.states import PATH_TRANSITIONS, RESV_TRANSITIONS, PathEvent, PathState


@pytest.mark.parametrize(
    "table",
    [
        PATH_TRANSITIONS,
        RESV_TRANSITIONS,
        HELLO_TRANSITIONS,
        RESYNC_TRANSITIONS,
        RESTART_TRANSITIONS,
        CONNECTION_TRANSITIONS,
    ],
)
def test_a_table_has_a_row_for_every_state_and_uses_every_event(table):
    events = {event for row in table.values() for event in row}
    assert set(table) == set(type(next(iter(table))))
    assert events == set(type(next(iter(events))))


def test_a_transition_that_the_table_lacks_is_not_taken():
    machine = StateMachine(PATH_TRANSITIONS, PathState.REMOVED)
    with pytest.raises(AssertionError, match="cannot happen in"):
        machine.fire(PathEvent.PATH)
    assert machine.state is PathState.REMOVED
