"""RFC 2205: messages, soft state and unknown objects. A test's name starts with its section."""

from itertools import pairwise

import pytest

from tests.conformance import build as b
from tests.conformance.bench import CAPACITY, resv_for
from tests.conformance.build import NHOP, NODE, PHOP, SIDE
from tests.conformance.dissect import unreadable
from tests.conformance.parse import Message, objects_in

BOTH_LINKS = {1: 1, 2: 1}
#: Each message that a transit node passes on: who sends it, how to make it, and who gets it.
RELAYED = {
    b.PATH: (PHOP, b.path, NHOP),
    b.RESV: (NHOP, b.resv, PHOP),
    b.PATH_ERR: (NHOP, b.path_err, PHOP),
    b.RESV_ERR: (PHOP, b.resv_err, NHOP),
    b.PATH_TEAR: (PHOP, b.path_tear, NHOP),
    b.RESV_TEAR: (NHOP, b.resv_tear, PHOP),
}


def relay(bench, kind, extra):
    """Make the state that a message of this type needs, send one, and return what follows."""
    if kind == b.RESV:
        bench.forward()
    elif kind != b.PATH:
        bench.set_up()
    neighbour, make, _ = RELAYED[kind]
    return bench.send(neighbour, make(extra=extra))


def test_tshark_objects_to_an_answer_that_is_cut_short(tmp_path):
    short = b.rsvp_object(b.SESSION, 7)
    good, bad = Message(b.path_tear()), Message(b.message(b.PATH_TEAR, short, b.hop(PHOP)[:12]))
    bad.data = bad.data[:-4]
    assert unreadable([good, bad], tmp_path) == [bad]


def test_3_1_1_a_wrong_checksum_drops_the_message(bench):
    data = b.path()
    assert not bench.send(PHOP, data[:2] + bytes([data[2] ^ 1]) + data[3:]).about_lsps()
    assert bench.holds_nothing()


def test_3_1_1_a_checksum_of_zero_means_that_none_was_sent(bench):
    data = b.path()
    assert bench.send(PHOP, data[:2] + bytes(2) + data[4:]).of(b.PATH, NHOP)


def test_3_1_1_another_version_is_dropped(bench):
    assert not bench.send(PHOP, b.message(b.PATH, b.path()[8:], version=2)).about_lsps()


@pytest.mark.parametrize("length", [0, 2, 6, 400])
def test_3_1_2_an_object_s_length_is_a_multiple_of_4_within_the_message(bench, length):
    assert not bench.send(PHOP, b.path(extra=b.words(length << 16 | 0xC801, 0))).about_lsps()


@pytest.mark.parametrize("kind", RELAYED)
def test_3_1_2_a_null_object_is_ignored(bench, kind):
    assert relay(bench, kind, b.rsvp_object(b.NULL, 9, bytes(8))).of(kind, RELAYED[kind][2])


def test_3_1_objects_are_accepted_in_any_permissible_order(bench):
    *head, sender, tspec, label = objects_in(b.path())
    data = b.message(b.PATH, *reversed(head), sender, tspec, label)
    assert bench.send(PHOP, data).of(b.PATH, NHOP)


@pytest.mark.parametrize("name", ["session", "hop", "time_values", "tspec"])
def test_appendix_b_a_path_without_a_required_object_makes_no_state(bench, name):
    assert not bench.send(PHOP, b.path(**{name: None})).of(b.PATH)
    assert bench.holds_nothing()


def test_3_1_3_each_hop_puts_its_own_address_in_rsvp_hop(bench):
    path, resv = bench.set_up()
    assert path.words(b.RSVP_HOP)[0] == resv.words(b.RSVP_HOP)[0] == NODE


def test_3_1_3_a_path_may_have_the_ingress_as_its_ip_source(bench):
    assert bench.send(b.HEAD, b.path(sender=b.sender(1, b.HEAD), **b.TO_EGRESS)).of(b.RESV, PHOP)


def test_3_1_3_a_plain_rsvp_hop_sets_the_lsp_up(bench):
    _, resv = bench.set_up(hop=b.hop(PHOP, handle=77))
    assert resv[b.RSVP_HOP] == b.hop(NODE, handle=77)
    assert bench.reserved() == BOTH_LINKS


def test_3_1_3_adspec_and_policy_data_do_not_stop_a_path(bench):
    """The ADSPEC has the default general parameters and the guaranteed service (RFC 4606, 2.2)."""
    general = b.words(
        1 << 24 | 8, 4 << 24 | 1, 1, 6 << 24 | 1, 0, 8 << 24 | 1, 0, 10 << 24 | 1, 1500
    )
    adspec = b.rsvp_object(b.ADSPEC, 2, b.words(10) + general + b.words(2 << 24))
    policy = b.rsvp_object(b.POLICY_DATA, 1, b.words(8 << 16))
    assert bench.forward(adspec=adspec, extra=policy)[b.POLICY_DATA] == policy


@pytest.mark.parametrize("role", ["transit", "egress"])
def test_3_1_4_the_resv_returns_the_logical_interface_handle(bench, role):
    hop = b.hop(PHOP, b.if_index(PHOP, 1), handle=0xCAFEF00D)
    resv = bench.set_up(hop=hop)[1] if role == "transit" else bench.terminate(hop=hop)
    assert resv.words(b.RSVP_HOP)[:2] == (NODE, 0xCAFEF00D)


def test_3_1_4_a_changed_handle_is_returned_at_once(bench):
    bench.terminate()
    resv = bench.terminate(hop=b.hop(PHOP, b.if_index(PHOP, 1), handle=5))
    assert resv.words(b.RSVP_HOP)[1] == 5


def test_3_1_4_a_resv_may_list_several_senders(bench):
    bench.forward()
    bench.forward(sender=b.sender(2), upstream_label=b.upstream_label(b.sts1(2, 2)))
    second = b.filter_spec(2) + b.label(b.sts1(4, 1))  # it takes the FLOWSPEC of the first
    answers = bench.send(NHOP, b.resv(more=second)).of(b.RESV, PHOP)
    assert [f for m in answers for f in m.all(b.FILTER_SPEC)] == [
        b.filter_spec(1),
        b.filter_spec(2),
    ]


def test_3_1_4_a_resv_without_path_state_gets_error_3(bench):
    error = bench.send(NHOP, b.resv()).one(b.RESV_ERR, NHOP)
    assert (error.error, error[b.FILTER_SPEC]) == ((3, 0), b.filter_spec())


def test_3_1_4_a_resv_for_an_unknown_sender_gets_error_4(bench):
    bench.forward()
    assert bench.send(NHOP, b.resv(filter_spec=b.filter_spec(9))).one(b.RESV_ERR).error == (4, 0)


def test_3_1_4_an_unknown_style_gets_error_6(bench):
    bench.forward()
    answers = bench.send(NHOP, b.resv(style=b.style(0x1F)))
    assert answers.one(b.RESV_ERR, NHOP).error[0] == 6
    assert not answers.of(b.RESV)


def test_3_10_a_request_for_confirmation_is_an_unknown_class(bench):
    bench.forward()
    resv = b.resv(resv_confirm=b.rsvp_object(b.RESV_CONFIRM, 1, b.words(b.TAIL)))
    assert bench.send(NHOP, resv).one(b.RESV_ERR, NHOP).error == (13, b.RESV_CONFIRM << 8 | 1)


@pytest.mark.parametrize("tspec", [b.tspec(), None], ids=["with TSPEC", "without"])
def test_3_1_5_a_path_tear_deletes_the_state_and_goes_on(bench, tspec):
    path, _ = bench.set_up()
    tear = bench.send(PHOP, b.path_tear(tspec=tspec)).one(b.PATH_TEAR, NHOP)
    for class_num in (b.SESSION, b.RSVP_HOP, b.SENDER_TEMPLATE):
        assert tear[class_num] == path[class_num]
    assert bench.holds_nothing()


@pytest.mark.parametrize(
    ("neighbour", "changes"),
    [
        (PHOP, {"session": b.session(tunnel=8)}),
        (PHOP, {"sender": b.sender(2)}),
        (SIDE, {"hop": b.hop(SIDE, b.if_index(SIDE, 5))}),
    ],
    ids=["session", "sender", "PHOP"],
)
def test_3_1_5_a_path_tear_must_match_session_sender_and_phop(bench, neighbour, changes):
    bench.set_up()
    assert not bench.send(neighbour, b.path_tear(**changes)).about_lsps()
    assert bench.reserved() == BOTH_LINKS


def test_3_1_5_deleting_path_state_sends_no_resv_tear(bench):
    bench.set_up()
    assert not bench.send(PHOP, b.path_tear(), wait=1).of(b.RESV_TEAR)


@pytest.mark.parametrize("flowspec", [b.flowspec(), None], ids=["with FLOWSPEC", "without"])
def test_3_1_6_a_resv_tear_deletes_the_reservation_and_goes_on(bench, flowspec):
    bench.set_up()
    tear = bench.send(NHOP, b.resv_tear(flowspec=flowspec)).one(b.RESV_TEAR, PHOP)
    assert tear[b.FILTER_SPEC] == b.filter_spec()
    assert (1, 2) not in bench.forwarding()
    assert bench.send(NHOP, b.resv()).of(b.RESV, PHOP)  # the path state is still there


def test_3_1_6_a_resv_tear_from_another_hop_is_discarded(bench):
    bench.set_up()
    assert not bench.send(SIDE, b.resv_tear(hop=b.hop(SIDE, b.if_index(NODE, 5)))).about_lsps()
    assert (1, 2) in bench.forwarding()


def test_3_1_6_and_3_1_8_a_resv_tear_and_a_resv_err_have_the_reservation_s_style(bench):
    shared = b.style(b.SHARED_EXPLICIT)
    bench.forward()
    sent = bench.send(NHOP, b.resv(style=shared, label=b.label(b.ALL_ONES)))
    sent += bench.send(NHOP, b.resv(style=shared))
    sent += bench.send(PHOP, b.resv_err(style=shared))
    sent += bench.send(NHOP, b.resv_tear(style=shared))
    kinds = b.RESV_ERR, b.RESV, b.RESV_ERR, b.RESV_TEAR
    assert [(m.type, m[b.STYLE]) for m in sent.about_lsps()] == [(kind, shared) for kind in kinds]


def test_3_1_7_a_path_err_goes_upstream_and_changes_no_state(bench):
    bench.set_up()
    spec = b.error_spec(b.TAIL, 2, 0x1234)
    assert bench.send(NHOP, b.path_err(error=spec)).one(b.PATH_ERR, PHOP)[b.ERROR_SPEC] == spec
    assert bench.reserved() == BOTH_LINKS


def test_3_1_8_a_resv_err_goes_downstream(bench):
    bench.set_up()
    spec = b.error_spec(PHOP, 2, 3)
    error = bench.send(PHOP, b.resv_err(error=spec)).one(b.RESV_ERR, NHOP)
    assert (error[b.ERROR_SPEC], error.words(b.RSVP_HOP)[0]) == (spec, NODE)


def test_appendix_b_too_much_bandwidth_gets_error_1_2(bench):
    assert bench.path_error(tspec=b.tspec(nvc=CAPACITY + 1), upstream_label=None) == (1, 2)


def test_appendix_b_more_state_than_the_limit_gets_error_23(bench, monkeypatch):
    monkeypatch.setattr("gmplslab.nodes.rsvp.limits.LSPS_A_LINK", 1)
    bench.set_up()
    assert bench.path_error(session=b.session(tunnel=8), upstream_label=None) == (23, 1)


def test_3_7_refreshes_come_at_random_between_half_and_one_and_a_half_periods(bench):
    path, resv = bench.set_up()
    sent = bench.refresh(300, (PHOP, b.path()), (NHOP, b.resv()))
    for first in (path, resv):
        period = first.words(b.TIME_VALUES)[0] / 1000
        gaps = [y.time - x.time for x, y in pairwise(sent.of(first.type, first.to))]
        assert len({round(gap, 3) for gap in gaps}) > 4
        assert all(period / 2 <= gap <= period * 1.5 for gap in gaps)
    assert bench.reserved() == BOTH_LINKS


def test_2_3_a_refresh_that_changes_nothing_is_not_passed_on_at_once(bench):
    bench.set_up()
    assert not bench.send(PHOP, b.path()).about_lsps()
    assert not bench.send(NHOP, b.resv()).about_lsps()


def test_2_3_a_change_is_passed_on_at_once(bench):
    bench.set_up(session_attribute=b.session_attribute())
    changed = b.session_attribute(setup=2, holding=2)
    (path,) = bench.send(PHOP, b.path(session_attribute=changed)).about_lsps()
    assert path[b.SESSION_ATTRIBUTE] == changed


def test_2_3_a_path_for_another_bandwidth_replaces_the_lsp(bench):
    bench.set_up()
    wider = b.path(tspec=b.tspec(nvc=2), upstream_label=b.upstream_label(b.UPSTREAM, b.DOWNSTREAM))
    assert [m.type for m in bench.send(PHOP, wider).about_lsps()] == [b.PATH_TEAR, b.PATH]
    assert bench.reserved() == {1: 2, 2: 2}


@pytest.mark.parametrize("period", [2, 30, 100])
def test_3_7_path_state_lives_for_5_25_of_the_neighbour_s_periods(bench, period):
    """L >= (K + 0.5) * 1.5 * R, with K = 3."""
    path = bench.forward(time_values=b.time_values(period))
    bench.send(NHOP, resv_for(path, time_values=b.time_values(1000)))
    assert not bench.wait(5.25 * period - 0.3).of(b.PATH_TEAR)
    assert bench.wait(period).of(b.PATH_TEAR, NHOP)
    assert bench.holds_nothing()


def test_3_7_reservation_state_times_out_with_a_resv_tear(bench):
    bench.forward()
    bench.send(NHOP, b.resv(time_values=b.time_values(2)))
    assert not bench.wait(10.3).of(b.RESV_TEAR)
    assert bench.wait(2).of(b.RESV_TEAR, PHOP)
    assert (1, 2) not in bench.forwarding()


@pytest.mark.parametrize(("kind", "error"), [(b.PATH, b.PATH_ERR), (b.RESV, b.RESV_ERR)])
@pytest.mark.parametrize(
    ("class_num", "c_type", "code"), [(99, 1, 13), (b.INTEGRITY, 1, 13), (b.PROTECTION, 9, 14)]
)
def test_3_10_an_unknown_class_0b_or_c_type_gets_an_error(
    bench, kind, error, class_num, c_type, code
):
    (answer,) = relay(bench, kind, b.rsvp_object(class_num, c_type, bytes(32))).about_lsps()
    assert (answer.type, answer.to) == (error, RELAYED[kind][0])
    assert answer.error == (code, class_num << 8 | c_type)


@pytest.mark.parametrize("kind", [b.PATH_ERR, b.RESV_ERR, b.PATH_TEAR, b.RESV_TEAR])
def test_3_10_an_unknown_class_0b_rejects_any_other_message(bench, kind):
    assert not relay(bench, kind, b.rsvp_object(99, 1)).of(kind, RELAYED[kind][2])
    assert bench.forwarding() == {(1, 2), (2, 1)}


@pytest.mark.parametrize("kind", RELAYED)
def test_3_10_an_unknown_class_10_is_ignored_and_not_passed_on(bench, kind):
    assert 170 not in relay(bench, kind, b.rsvp_object(170, 1)).one(kind, RELAYED[kind][2])


@pytest.mark.parametrize("kind", RELAYED)
def test_3_10_an_unknown_class_11_is_passed_on_unchanged(bench, kind):
    unknown = [b.rsvp_object(240, 3, b"opaque!!"), b.rsvp_object(240, 1, b"")]
    assert relay(bench, kind, b"".join(unknown)).one(kind, RELAYED[kind][2]).all(240) == unknown


def test_3_10_an_unknown_class_11_is_kept_for_refreshes(bench):
    unknown = b.rsvp_object(240, 3, b"opaque!!")
    bench.forward(extra=unknown)
    bench.send(NHOP, b.resv(extra=unknown))
    sent = bench.wait(46)
    assert sent.of(b.PATH)[0][240] == sent.of(b.RESV)[0][240] == unknown


@pytest.mark.parametrize(("class_num", "answered"), [(99, False), (170, True), (240, True)])
def test_3_10_holds_for_a_hello(bench, class_num, answered):
    answers = bench.send(PHOP, b.hello(1, 0, b.rsvp_object(class_num, 1))).of(b.HELLO, PHOP)
    assert any(answer[b.HELLO_OBJECT][3] == 2 for answer in answers) == answered


@pytest.mark.parametrize("kind", RELAYED)
@pytest.mark.parametrize("size", [0, 8, 36])
def test_3_10_another_enterprise_s_private_objects_are_unknown(bench, kind, size):
    """RFC 3936, 2: the first word of a private object is its owner's enterprise number."""
    body = b.words(64999) + b"\xff" * size
    dropped = [b.rsvp_object(class_num, 1, body) for class_num in range(188, 192)]
    kept = [b.rsvp_object(class_num, 1, body) for class_num in range(252, 256)]
    passed = relay(bench, kind, b"".join(dropped + kept)).one(kind, RELAYED[kind][2])
    assert [item for item in passed.objects if item[4:] == body] == kept


def test_3_10_another_enterprise_s_class_189_does_not_spoil_a_hello(bench):
    foreign = b.rsvp_object(189, 1, b.words(64999, 1, 2, 3))
    assert bench.send(PHOP, b.hello(1, 0, foreign)).of(b.HELLO, PHOP)
