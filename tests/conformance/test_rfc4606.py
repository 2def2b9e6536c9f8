"""RFC 4606: SONET. A test's name starts with its section."""

import pytest

from tests.conformance import build as b
from tests.conformance.bench import resv_for
from tests.conformance.build import NHOP, sts1

ROLES = pytest.mark.parametrize("role", [{}, b.TO_EGRESS], ids=["transit", "egress"])


@ROLES
@pytest.mark.parametrize(
    "fields",
    [
        {"signal": 6},
        {"signal": 1},
        {"signal": 6, "rcc": 1, "ncc": 4},
        {"rcc": 1, "ncc": 3},
        {"multiplier": 2},
        {"transparency": 1},
    ],
    ids=["STS-3c", "VT1.5", "STS-12c", "contiguous", "multiplier", "transparency"],
)
def test_2_2_an_unsupported_signal_gets_error_21_2(bench, role, fields):
    assert bench.path_error(tspec=b.tspec(**fields), **role) == (21, 2)


@ROLES
def test_2_2_a_multiplier_of_zero_gets_error_21_4(bench, role):
    assert bench.path_error(tspec=b.tspec(multiplier=0), **role) == (21, 4)


@pytest.mark.parametrize("fields", [{"ncc": 3}, {"profile": 9}, {"nvc": 1}], ids=str)
def test_2_1_fields_that_change_nothing_are_accepted_and_kept(bench, fields):
    path, resv = bench.set_up(tspec=b.tspec(**fields))
    assert (path[b.SENDER_TSPEC], resv[b.FLOWSPEC]) == (b.tspec(**fields), b.flowspec(**fields))
    assert bench.reserved() == {1: 1, 2: 1}


@pytest.mark.parametrize("fields", [{"nvc": 2}, {"signal": 6}], ids=str)
def test_2_2_a_flowspec_that_differs_from_the_tspec_gets_error_21_3(bench, fields):
    bench.forward()
    answers = bench.send(NHOP, b.resv(flowspec=b.flowspec(**fields)))
    assert answers.one(b.RESV_ERR, NHOP).error == (21, 3)
    assert not answers.of(b.RESV)


def test_3_a_virtual_concatenation_has_one_suklm_label_for_each_component(bench):
    theirs = sts1(4, 3), sts1(1, 1), sts1(2, 2)
    path = bench.forward(tspec=b.tspec(nvc=3), upstream_label=b.upstream_label(*theirs))
    resv = bench.send(NHOP, resv_for(path, label=b.label(*theirs))).one(b.RESV)
    on_an_oc12 = {sts1(s, u) for s in (1, 2, 3, 4) for u in (1, 2, 3)}
    for ours in (path.words(b.UPSTREAM_LABEL), resv.words(b.LABEL)):
        assert len(ours) == len(on_an_oc12.intersection(ours)) == 3
    assert [made.out_label for made in bench.cross_connects.values()] == [(11, 0, 4)] * 2


def test_3_a_time_slot_cannot_carry_two_components(bench):
    twice = b.upstream_label(sts1(1, 1), sts1(1, 1))
    assert bench.path_error(tspec=b.tspec(nvc=2), upstream_label=twice) == (24, 6)


def test_3_fields_without_significance_are_ignored(bench):
    path = bench.forward(upstream_label=b.upstream_label(sts1(2, 1) | 0x16))
    bench.send(NHOP, resv_for(path))
    assert (3,) in [made.out_label for made in bench.cross_connects.values()]
