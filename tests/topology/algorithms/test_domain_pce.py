"""The answers of a domain's PCE."""

from gmplslab.topology.algorithms.domain_pce import answer
from gmplslab.topology.algorithms.queries import QueryMetric, SegmentQuery
from gmplslab.topology.model.graph import Graph
from gmplslab.topology.model.state import Request
from tests.topology.support import fibre


def test_a_backup_segment_takes_a_longer_path_if_it_can_share_bandwidth_there():
    #   1 --L5-- 2 (working)      1 --L6-- 2 (empty)      1 --L7-- 3 --L8-- 2 (6 reserved)
    domain = Graph([fibre(5), fibre(6), fibre(7, (1, 3), reserved=6), fibre(8, (3, 2), reserved=6)])

    def mapped(spill):
        query = SegmentQuery(
            Request(1, 2, 3), QueryMetric.BACKUP, (1, 2), frozenset({5}), worst_spill=spill
        )
        return answer(domain, query).ids

    assert mapped(spill=3) == (7, 8)
    assert mapped(spill=6) == (6,)
