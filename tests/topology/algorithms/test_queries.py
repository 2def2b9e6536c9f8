"""Segments, as the answers to queries give them."""

from gmplslab.topology.algorithms.queries import Segment
from gmplslab.topology.model.graph import Walk
from gmplslab.topology.model.state import Request
from tests.topology.support import fibre


def test_joining_segments_cuts_loops():
    def segment(nodes, numbers):
        return Segment.of(Walk(nodes, tuple(map(fibre, numbers))), Request(1, 6, 1))

    parts = segment((1, 2, 3, 4), (12, 23, 34)), segment((4, 5, 2, 6), (45, 52, 26))
    assert Segment.joined(parts).path == segment((1, 2, 6), (12, 26)).path
    assert Segment.joined(parts).directive_nodes == (1, 4, 6)
