"""RFC 8359: the unassigned upstream label. A test's name starts with its section."""

from tests.conformance import build as b
from tests.conformance.build import ALL_ONES, NHOP


def test_3_1_a_node_that_picks_no_symmetric_label_sends_error_24_6(bench):
    assert bench.path_error(upstream_label=b.upstream_label(ALL_ONES)) == (24, 6)


def test_3_1_a_resv_with_all_ones_gets_error_24_6(bench):
    bench.forward()
    answers = bench.send(NHOP, b.resv(label=b.label(ALL_ONES)))
    assert answers.one(b.RESV_ERR, NHOP).error == (24, 6)
    assert not answers.of(b.RESV)


def test_3_1_a_secondary_lsp_may_come_unassigned_but_gets_a_valid_label(bench):
    resv = bench.terminate(
        protection=b.protection(1, 1),
        association=b.association(2),
        upstream_label=b.upstream_label(ALL_ONES),
    )
    assert resv[b.LABEL] == b.label(b.sts1(1, 1))
