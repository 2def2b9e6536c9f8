"""RFC 3473, with the formats of RFC 3471: GMPLS. A test's name starts with its section.

Section 9 is in test_restart.py.
"""

import pytest

from gmplslab.proto.api.v1 import node_pb2 as api
from tests.conformance import build as b
from tests.conformance.bench import descriptor_of, notify_session, path_err_for, resv_for
from tests.conformance.build import HEAD, NHOP, NODE, PHOP, SIDE, TAIL, sts1

ROLES = pytest.mark.parametrize("role", [{}, b.TO_EGRESS], ids=["transit", "egress"])
ASKING = {"notify_request": b.notify_request(PHOP)}
DELETING = b.admin_status(b.REFLECT | b.DELETE)
BAD_LABELS = pytest.mark.parametrize(
    "values",
    [(sts1(5, 1),), (sts1(1, 4),), (0,), (sts1(1, 1), sts1(1, 2))],
    ids=["beyond the link", "no such STS-1", "zero", "too many"],
)


@ROLES
def test_2_1_1_an_unsupported_encoding_gets_error_24_14(bench, role):
    assert bench.path_error(label_request=b.label_request(encoding=8), **role) == (24, 14)


@ROLES
def test_2_1_1_an_unsupported_switching_type_gets_error_24_12(bench, role):
    assert bench.path_error(label_request=b.label_request(switching=150), **role) == (24, 12)


def test_2_1_1_a_lambda_request_does_not_become_sonet(bench):
    bucket = b.rsvp_object(b.SENDER_TSPEC, 2, b.words(7, 1 << 24 | 6, 127 << 24 | 5) + bytes(20))
    error = bench.path_error(label_request=b.label_request(8, 150, 37), tspec=bucket)
    assert error in {(24, 12), (24, 14)}


def test_2_1_1_a_transit_node_passes_on_any_g_pid(bench):
    request = b.label_request(gpid=0xFFF0)
    assert bench.forward(label_request=request)[b.LABEL_REQUEST] == request


def test_2_1_1_the_egress_supports_any_g_pid(bench):
    """It never looks at the payload."""
    bench.terminate(label_request=b.label_request(gpid=0xFFF0))
    assert bench.forwarding() == {(1, 0), (0, 1)}


@BAD_LABELS
def test_2_3_1_an_unacceptable_label_gets_a_resv_err(bench, values):
    """This section gives 24/9, and RFC 3209, 4.1.1.1 gives 24/6."""
    bench.forward()
    answers = bench.send(NHOP, b.resv(label=b.label(*values)))
    assert answers.one(b.RESV_ERR, NHOP).error in {(24, 6), (24, 9)}
    assert not answers.of(b.RESV)
    assert (1, 2) not in bench.forwarding()


def test_2_3_1_a_label_that_another_lsp_uses_is_unacceptable(bench):
    bench.set_up()
    path = bench.forward(session=b.session(tunnel=8), upstream_label=None)
    assert bench.send(NHOP, resv_for(path)).one(b.RESV_ERR, NHOP).error in {(24, 6), (24, 9)}


def test_2_3_1_a_changed_label_changes_the_cross_connect(bench):
    bench.set_up()
    bench.send(NHOP, b.resv(label=b.label(sts1(4, 3))))
    assert [c.out_label for c in bench.cross_connects.values() if c.out_link == 2] == [(11,)]


@pytest.mark.parametrize(
    "suggested",
    [b.label(0, class_num=b.SUGGESTED_LABEL), b.rsvp_object(b.SUGGESTED_LABEL, 2, b"")],
    ids=["invalid", "empty"],
)
def test_2_5_errors_in_a_suggested_label_are_ignored(bench, suggested):
    assert b.SUGGESTED_LABEL not in bench.set_up(suggested_label=suggested)[0]


@ROLES
@pytest.mark.parametrize(
    ("label_set", "allowed"),
    [
        (b.label_set(0, sts1(3, 2), sts1(4, 1)), {sts1(3, 2), sts1(4, 1)}),
        (b.label_set(0, sts1(3, 2), reserved=0x3FF), {sts1(3, 2)}),
        (b.label_set(2, sts1(2, 3), sts1(3, 1)), {sts1(2, 3), sts1(3, 1)}),
        (b.label_set(2, sts1(4, 3), 0), {sts1(4, 3)}),
        (b.label_set(3, sts1(1, 1), sts1(4, 2)), {sts1(4, 3)}),
        (
            b.label_set(2, sts1(1, 1), sts1(1, 3)) + b.label_set(1, sts1(1, 1), sts1(1, 2)),
            {sts1(1, 3)},
        ),
    ],
    ids=["list", "reserved bits", "range", "open range", "excluded range", "excluded list"],
)
def test_2_6_1_the_label_is_in_the_label_set(bench, role, label_set, allowed):
    resv = bench.terminate(label_set=label_set) if role else bench.set_up(label_set=label_set)[1]
    assert resv.words(b.LABEL)[0] in allowed


def test_2_6_1_a_node_that_converts_labels_passes_no_label_set_on(bench):
    assert b.LABEL_SET not in bench.forward(label_set=b.label_set(0, sts1(3, 2)))


@ROLES
@pytest.mark.parametrize(
    "label_set",
    [b.label_set(0, sts1(9, 1)), b.label_set(7, sts1(1, 1)), b.label_set(2, sts1(1, 1))],
    ids=["no label of the link", "unknown action", "half a range"],
)
def test_2_6_1_an_unusable_label_set_gets_error_24_11(bench, role, label_set):
    assert bench.path_error(label_set=label_set, **role) == (24, 11)


def test_2_6_1_a_label_set_whose_labels_are_taken_gets_error_24_11(bench):
    only = {"label_set": b.label_set(0, sts1(3, 2)), "upstream_label": None}
    bench.terminate(**only)
    assert bench.path_error(**b.TO_EGRESS | only | {"session": b.session(NODE, 8)}) == (24, 11)


def test_3_without_an_upstream_label_the_lsp_is_one_way(bench):
    path, _ = bench.set_up(upstream_label=None)
    assert b.UPSTREAM_LABEL not in path
    assert bench.forwarding() == {(1, 2)}


def test_3_the_egress_of_a_one_way_lsp_only_receives(bench):
    bench.terminate(upstream_label=None)
    assert bench.forwarding() == {(1, 0)}


def test_3_1_the_upstream_labels_of_both_links_are_cross_connected(bench):
    path, _ = bench.set_up()
    (made,) = (made for made in bench.cross_connects.values() if made.in_link == 2)
    (slot,) = made.in_label
    assert path[b.UPSTREAM_LABEL] == b.upstream_label(sts1(slot // 3 + 1, slot % 3 + 1))
    assert (made.out_link, made.out_label) == (1, (3,))


@ROLES
@BAD_LABELS
def test_3_1_an_unacceptable_upstream_label_gets_error_24_6(bench, role, values):
    assert bench.path_error(upstream_label=b.upstream_label(*values), **role) == (24, 6)


def test_3_1_an_upstream_label_that_another_lsp_uses_is_unacceptable(bench):
    bench.set_up()
    assert bench.path_error(session=b.session(tunnel=8)) == (24, 6)


def test_4_2_2_a_transit_node_passes_notify_requests_on(bench):
    assert b.NOTIFY_REQUEST in bench.forward(**ASKING)
    resv = b.resv(notify_request=b.notify_request(TAIL))
    assert b.NOTIFY_REQUEST in bench.send(NHOP, resv).one(b.RESV)


@pytest.mark.parametrize("target", [PHOP, HEAD])
def test_4_3_2_a_failure_is_notified_to_the_address_that_was_asked_for(bench, target):
    path, _ = bench.set_up(notify_request=b.notify_request(target))
    notify = bench.set_carrier(2, up=False).of(b.NOTIFY)[0]
    assert (notify.to, notify.error, notify.error_node) == (target, (25, 11), NODE)
    assert (notify[b.SESSION], descriptor_of(notify)) == (b.session(), descriptor_of(path))


@pytest.mark.parametrize("link", [1, 2])
def test_4_3_2_nobody_is_notified_unasked(bench, link):
    bench.set_up()
    bench.set_carrier(link, up=False)
    bench.set_carrier(link, up=True)
    bench.send(PHOP, b.path_tear(), wait=1)
    assert not [message for message in bench.sent if message.type == b.NOTIFY]


def test_4_3_2_an_ingress_that_did_not_ask_hears_of_a_failure_by_path_err(bench):
    bench.set_up()
    error = bench.set_carrier(2, up=False).one(b.PATH_ERR, PHOP)
    assert (error.error, error.state_removed) == ((25, 11), False)


def test_4_3_2_the_egress_does_not_confirm_a_teardown_unasked(bench):
    bench.terminate()
    assert not bench.send(PHOP, b.path_tear(session=b.session(NODE)), wait=1).about_lsps()
    assert bench.holds_nothing()


def test_4_3_2_the_ingress_does_not_notify_an_egress_that_never_asked(bench):
    _, secondary = bench.connect()
    bench.set_carrier(2, up=False)
    bench.send(SIDE, resv_for(secondary), wait=1)
    bench.set_carrier(2, up=True)
    bench.wait(30)
    assert not [message for message in bench.sent if message.type == b.NOTIFY]
    assert bench.connections()[0].active == api.Connection.ACTIVE_WORKING


def test_4_3_a_notify_is_acknowledged(bench):
    working, _ = bench.connect()
    notify = b.notify(b.error_spec(NHOP, 25, 11), notify_session(working), first=b.message_id(4))
    assert bench.send(NHOP, notify).of(b.ACK, NHOP).acks() == [(b.EPOCH, 4)]


@pytest.mark.parametrize("tlvs", [(), (b.if_index(NHOP, 20),)], ids=["plain", "IF_ID"])
@pytest.mark.parametrize("value", [9, 11])
@pytest.mark.parametrize("by", ["Notify", "PathErr"])
def test_4_3_every_form_of_failure_notice_activates_the_secondary_lsp(bench, by, value, tlvs):
    """RFC 4872, 19 has the error values."""
    working, _ = bench.connect()
    error = b.error_spec(NHOP, 25, value, *tlvs)
    notices = {
        "Notify": b.notify(error, notify_session(working)),
        "PathErr": path_err_for(working, error),
    }
    assert bench.send(NHOP, notices[by]).one(b.PATH, SIDE)[b.PROTECTION] == b.protection(0, 1)


def test_4_3_1_a_notify_may_list_several_sessions(bench):
    paths = [bench.connect(f"c{u}", sts1(1, u))[0] for u in (1, 2, 3)]
    notify = b.notify(b.error_spec(NHOP, 25, 11), *map(notify_session, paths[:2]))
    activated = bench.send(NHOP, notify).of(b.PATH, SIDE)
    assert [path[b.SESSION] for path in activated] == [path[b.SESSION] for path in paths[:2]]


@pytest.mark.parametrize("flags", [0, b.STATE_REMOVED])
def test_4_4_path_state_removed_is_set_only_by_a_node_that_removed_it(bench, flags):
    bench.set_up()
    answers = bench.send(NHOP, b.path_err(error=b.error_spec(NHOP, 24, 5, flags=flags)))
    assert answers.one(b.PATH_ERR, PHOP).state_removed == bench.holds_nothing() == bool(flags)


def test_4_4_a_rejected_change_that_leaves_the_state_does_not_set_the_flag(bench):
    bench.set_up()
    answers = bench.send(PHOP, b.path(extra=b.rsvp_object(99, 1)))
    removed = answers.one(b.PATH_ERR, PHOP).state_removed
    assert removed == bench.holds_nothing() == bool(answers.of(b.PATH_TEAR, NHOP))


def test_5_1_1_a_label_for_this_node_in_the_ero_gets_error_24_1(bench):
    hops = b.ipv4(NODE), b.unnumbered(NODE, 2), b.label_subobject(sts1(1, 1)), b.ipv4(NHOP)
    assert bench.path_error(ero=b.ero(*hops)) == (24, 1)


@pytest.mark.parametrize("c_type", [1, 2])
@pytest.mark.parametrize("flags", [0, 0x02, 0x12], ids=["any", "unprotected", "either"])
def test_6_1_link_protection_that_the_link_has_is_passed_on(bench, c_type, flags):
    protection = b.rsvp_object(b.PROTECTION, c_type, b.words(flags, 0)[: 4 * c_type])
    assert bench.forward(protection=protection)[b.PROTECTION] == protection


@pytest.mark.parametrize("c_type", [1, 2])
def test_6_1_link_protection_that_the_link_lacks_gets_error_24_15(bench, c_type):
    dedicated = b.rsvp_object(b.PROTECTION, c_type, b.words(0x10, 0)[: 4 * c_type])
    assert bench.path_error(protection=dedicated) == (24, 15)


def test_7_2_a_transit_node_propagates_admin_status_both_ways(bench):
    bench.set_up()
    status = b.admin_status(b.REFLECT | 0x100 | b.TESTING)  # with a reserved bit (RFC 3471, 8.1)
    assert bench.forward(admin_status=status)[b.ADMIN_STATUS] == status
    assert bench.send(NHOP, b.resv(admin_status=status)).one(b.RESV)[b.ADMIN_STATUS] == status


def test_7_2_the_egress_reflects_admin_status_only_on_request(bench):
    assert b.ADMIN_STATUS not in bench.terminate(admin_status=b.admin_status(b.TESTING))
    resv = bench.terminate(admin_status=b.admin_status(b.REFLECT | b.TESTING))
    assert resv[b.ADMIN_STATUS] == b.admin_status(b.TESTING)


def test_7_2_the_ingress_reflects_admin_status(bench):
    working, _ = bench.connect()
    resv = resv_for(working, admin_status=b.admin_status(b.REFLECT | b.TESTING))
    assert bench.send(NHOP, resv).one(b.PATH, NHOP)[b.ADMIN_STATUS] == b.admin_status(b.TESTING)


def test_7_2_1_the_ingress_can_delete_gracefully(bench):
    bench.terminate()
    assert bench.terminate(admin_status=DELETING)[b.ADMIN_STATUS] == b.admin_status(b.DELETE)
    bench.send(PHOP, b.path_tear(session=b.session(NODE)))
    assert bench.holds_nothing()


def test_7_2_1_the_egress_can_delete_gracefully(bench):
    path = bench.request(protect="none").one(b.PATH)
    bench.send(NHOP, resv_for(path))
    assert bench.send(NHOP, resv_for(path, admin_status=DELETING), wait=1).of(b.PATH_TEAR, NHOP)
    assert bench.holds_nothing()


def test_7_2_2_our_ingress_releases_a_connection_that_nobody_confirms(bench):
    bench.connect()
    sent = bench.disconnect()
    sent += bench.wait(31)
    assert {tear.to for tear in sent.of(b.PATH_TEAR)} == {NHOP, SIDE}
    assert not bench.replies.pop().unconfirmed
    assert bench.holds_nothing()


def test_7_3_a_notify_can_ask_the_ingress_to_delete(bench):
    working, _ = bench.connect()
    session = working[b.SESSION], b.admin_status(b.DELETE), *descriptor_of(working)
    assert bench.send(NHOP, b.notify(b.error_spec(NHOP, 0, 0), *session), wait=1).of(b.PATH_TEAR)
    assert bench.holds_nothing()


@pytest.mark.parametrize(
    "tlvs", [(b.if_index(PHOP, 1),), (b.tlv(1, b.words(PHOP)),)], ids=["IF_INDEX", "IPv4"]
)
def test_8_1_2_the_resv_returns_the_interface_tlvs(bench, tlvs):
    _, resv = bench.set_up(hop=b.hop(PHOP, *tlvs, handle=9))
    assert resv[b.RSVP_HOP] == b.hop(NODE, *tlvs, handle=9)
    assert bench.reserved() == {1: 1, 2: 1}


@ROLES
def test_8_1_2_an_interface_that_contradicts_the_ero_gets_error_24_1(bench, role):
    assert bench.path_error(hop=b.hop(PHOP, b.if_index(PHOP, 3)), **role) == (24, 1)


def test_8_1_2_a_resv_with_a_plain_rsvp_hop_is_accepted(bench):
    bench.forward()
    assert bench.send(NHOP, b.resv(hop=b.hop(NHOP))).of(b.RESV, PHOP)
