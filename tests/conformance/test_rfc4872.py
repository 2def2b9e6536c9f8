"""RFC 4872: shared-mesh restoration. A test's name starts with its section."""

import pytest

from gmplslab.proto.api.v1 import node_pb2 as api
from tests.conformance import build as b
from tests.conformance.bench import notify_session, path_err_for, resv_for
from tests.conformance.build import HEAD, NHOP, NODE, PHOP, SIDE, TAIL, ipv4, sts1, unnumbered

VALID_LABELS = {sts1(s, u) for s in (1, 2, 3, 4) for u in (1, 2, 3)}
WORKING = {"protection": b.protection(), "association": b.association(2)}
ACTIVATED = {
    "protection": b.protection(0, 1),
    "association": b.association(1),
    "sender": b.sender(2),
}


def over(*links):
    """A PRIMARY_PATH_ROUTE over these links to TAIL."""
    hops = (unnumbered(TAIL + link, link) for link in links[:-1])
    return b.primary_path_route(*hops, unnumbered(TAIL, links[-1]))


SECONDARY = ACTIVATED | {"protection": b.protection(1, 1), "primary_path_route": over(30, 31)}


def add_secondary(bench, tunnel, route):
    changes = {"session": b.session(tunnel=tunnel), "primary_path_route": route}
    return bench.set_up(**SECONDARY | changes, notify_request=b.notify_request(PHOP))


def test_9_1_both_lsps_have_one_session_and_differ_in_lsp_id(bench):
    working, secondary = bench.connect()
    assert working[b.SESSION] == secondary[b.SESSION]
    assert working.lsp_id != secondary.lsp_id


def test_9_2_and_14_1_the_working_lsp_has_no_bit_set(bench):
    working, _ = bench.connect()
    assert working[b.PROTECTION] == b.protection(0, 0, b.REROUTING)
    assert b.PRIMARY_PATH_ROUTE not in working


def test_9_3_and_14_1_the_secondary_lsp_has_s_and_p_and_the_working_route(bench):
    _, secondary = bench.connect()
    assert secondary[b.PROTECTION] == b.protection(1, 1, b.REROUTING)
    assert secondary.subobjects(b.PRIMARY_PATH_ROUTE) == [unnumbered(NHOP, 2), unnumbered(TAIL, 20)]


def test_9_3_a_secondary_lsp_has_valid_labels_and_no_cross_connect(bench):
    path, resv = bench.set_up(**SECONDARY)
    assert {*path.words(b.UPSTREAM_LABEL), *resv.words(b.LABEL)} <= VALID_LABELS
    assert (bench.link(1).backup, bench.link(2).backup, bench.forwarding()) == (1, 1, set())


def test_9_3_the_egress_gives_a_secondary_lsp_a_valid_label(bench):
    assert bench.terminate(**SECONDARY).words(b.LABEL)[0] in VALID_LABELS
    assert not bench.forwarding()


def test_9_3_activation_commits_the_resources_and_may_replace_the_labels(bench):
    bench.set_up(**SECONDARY)
    path = bench.forward(**ACTIVATED, upstream_label=b.upstream_label(sts1(4, 1)))
    assert path[b.PROTECTION] == b.protection(0, 1)
    assert b.PRIMARY_PATH_ROUTE not in path
    bench.send(NHOP, resv_for(path, label=b.label(sts1(4, 2))))
    labels = {made.out_link: made.out_label for made in bench.cross_connects.values()}
    assert labels == {1: (9,), 2: (10,)}


def test_9_3_activation_may_keep_the_labels(bench):
    """The NHOP's Resv would be the same as before, so it need not send one."""
    bench.set_up(**SECONDARY)
    answers = bench.send(PHOP, b.path(**ACTIVATED))
    assert answers.one(b.PATH, NHOP) and b.PROTECTION not in answers.one(b.RESV, PHOP)
    assert bench.forwarding() == {(1, 2), (2, 1)}


def test_9_3_a_secondary_lsps_label_is_not_kept_if_another_lsp_has_it(bench):
    bench.set_up(**SECONDARY)
    bench.set_up(session=b.session(tunnel=8), upstream_label=b.upstream_label(sts1(4, 1)))
    before = dict(bench.cross_connects)
    assert not bench.send(PHOP, b.path(**ACTIVATED)).of(b.RESV)
    assert bench.cross_connects == before


def test_9_3_the_ingress_moves_the_traffic_to_the_activated_lsp(bench):
    bench.connect()
    path = bench.set_carrier(2, up=False).of(b.PATH, SIDE)[0]
    assert b.PRIMARY_PATH_ROUTE not in path
    bench.send(SIDE, resv_for(path))
    assert {(0, 5), (5, 0)} <= bench.forwarding()
    assert bench.connections()[0].active == api.Connection.ACTIVE_BACKUP


def test_9_the_other_sharers_are_told_that_they_are_unprotected_and_cannot_activate(bench):
    """RFC 9270, 5.5 has the error value."""
    labels = sorted(VALID_LABELS)
    whole_link = {"tspec": b.tspec(nvc=12), "upstream_label": b.upstream_label(*labels)}
    for tunnel in (7, 8):
        changes = {"session": b.session(tunnel=tunnel), "primary_path_route": over(30 + tunnel)}
        path = bench.forward(
            **SECONDARY | whole_link | changes, notify_request=b.notify_request(PHOP)
        )
        bench.send(NHOP, resv_for(path, label=b.label(*labels)))
    bench.forward(**ACTIVATED | whole_link)
    told = {(m[b.SESSION], m.error) for m in bench.wait(1).of(b.NOTIFY, PHOP)}
    assert told == {(b.session(tunnel=8), (25, 17))}
    second = b.path(**ACTIVATED | whole_link, session=b.session(tunnel=8))
    assert [m.type for m in bench.send(PHOP, second).about_lsps()] == [b.PATH_ERR]


def test_11_a_transit_node_carries_an_lsp_with_full_rerouting(bench):
    protection = b.protection(lsp_flags=0x01)
    assert bench.set_up(protection=protection)[0][b.PROTECTION] == protection


def test_12_the_failed_working_lsp_stays_refreshed(bench):
    working, secondary = bench.connect()
    bench.send(NHOP, path_err_for(working, b.error_spec(NHOP, 25, 11)))
    sent = bench.refresh(90, (NHOP, resv_for(working)), (SIDE, resv_for(secondary)))
    assert len(sent.of(b.PATH, NHOP)) >= 2
    assert not sent.of(b.PATH_TEAR)


def test_12_the_ingress_asks_reliably_for_switchback_and_then_sets_s_again(bench):
    asking = {"notify_request": b.notify_request(TAIL)}
    bench.connect(**asking)
    bench.send(TAIL, b.message(b.ACK, b.message_id_ack(0, 0), capable=True))  # it knows MESSAGE_ID
    activated = bench.set_carrier(2, up=False).of(b.PATH, SIDE)[0]
    bench.send(SIDE, resv_for(activated, **asking))
    bench.set_carrier(2, up=True)
    request = next(m for m in bench.wait(5.5).of(b.NOTIFY, TAIL) if m.error == (25, 10))
    assert request.ack_desired
    first = b.message_id_ack(*request.id) + b.message_id(1)
    answers = bench.send(
        TAIL, b.notify(b.error_spec(TAIL, 25, 10), notify_session(activated), first=first), 1
    )
    assert answers.acks() == [(b.EPOCH, 1)]
    assert answers.of(b.PATH, SIDE)[0][b.PROTECTION] == b.protection(1, 1)
    assert bench.forwarding() == {(0, 2), (2, 0)}


@pytest.mark.parametrize("lsp", [1, 2], ids=["names the working LSP", "names the protecting LSP"])
def test_12_the_egress_switches_back_and_confirms_reliably(bench, lsp):
    asking = {"notify_request": b.notify_request(PHOP)}
    on_link_3 = {"hop": b.hop(PHOP, b.if_index(PHOP, 3)), "ero": None}
    bench.terminate(**WORKING | asking)
    bench.terminate(**SECONDARY | asking | on_link_3)
    bench.terminate(**ACTIVATED | asking | on_link_3)
    assert (0, 3) in bench.forwarding()
    session = b.session(NODE) + b.sender(lsp) + b.tspec()
    answers = bench.send(PHOP, b.notify(b.error_spec(PHOP, 25, 10), session, first=b.message_id(6)))
    confirmation = answers.one(b.NOTIFY, PHOP)
    assert (confirmation.error, confirmation.ack_desired) == ((25, 10), True)
    assert answers.acks() == [(b.EPOCH, 6)]
    assert (0, 1) in bench.forwarding()


def test_12_setting_s_again_releases_the_cross_connects(bench):
    bench.set_up(**SECONDARY)
    bench.forward(**ACTIVATED)
    assert bench.forwarding()
    assert bench.forward(**SECONDARY)[b.PROTECTION] == b.protection(1, 1)
    assert (bench.reserved(), bench.forwarding()) == ({1: 1, 2: 1}, set())


def test_14_an_lsp_needs_no_protection_object(bench):
    path, _ = bench.set_up()
    assert not {b.PROTECTION, b.ASSOCIATION}.intersection(path.classes)


@pytest.mark.parametrize("lsp_flags", [0, b.REROUTING])
def test_14_1_reserved_bits_are_ignored_and_passed_on(bench, lsp_flags):
    protection = b.protection(lsp_flags=lsp_flags, reserved=0x3FF)
    assert bench.forward(**WORKING | {"protection": protection})[b.PROTECTION] == protection


@pytest.mark.parametrize("role", [{}, b.TO_EGRESS], ids=["transit", "egress"])
@pytest.mark.parametrize("lsp_flags", [0x04, 0x03])
def test_14_2_an_unsupported_protection_type_gets_error_24_17(bench, role, lsp_flags):
    changes = WORKING | role | {"protection": b.protection(lsp_flags=lsp_flags)}
    assert bench.path_error(**changes) == (24, 17)


@pytest.mark.parametrize("role", [WORKING, ACTIVATED, {}], ids=["working", "activated", "none"])
def test_15_3_a_primary_path_route_without_s_gets_error_24_20(bench, role):
    assert bench.path_error(**role, primary_path_route=over(30)) == (24, 20)


def test_15_the_primary_path_route_is_passed_on_unchanged(bench):
    route = b.primary_path_route(ipv4(HEAD), unnumbered(SIDE, 30), b.label_subobject(sts1(1, 1)))
    assert add_secondary(bench, 7, route)[0][b.PRIMARY_PATH_ROUTE] == route


@pytest.mark.parametrize(
    ("first", "second", "reserved"),
    [
        pytest.param(over(30, 31), over(32, 33), 1, id="disjoint"),
        pytest.param(over(30, 31), over(31, 32), 2, id="a link in common"),
        pytest.param(over(30), b.primary_path_route(unnumbered(PHOP, 30)), 2, id="its other end"),
        pytest.param(*[b.primary_path_route(ipv4(SIDE), ipv4(TAIL))] * 2, 2, id="node ids"),
        pytest.param(over(30), b.primary_path_route(ipv4(TAIL + 30)), 2, id="unclear second"),
        pytest.param(b.primary_path_route(ipv4(TAIL + 30)), over(30), 2, id="unclear first"),
        pytest.param(over(30), b.primary_path_route(unnumbered(SIDE, 31)), 2, id="incomplete"),
        pytest.param(over(30), None, 2, id="absent"),
        pytest.param(over(30), over(31) + over(30), 2, id="repeated"),
    ],
)
def test_15_4_secondary_lsps_share_only_if_their_working_routes_are_disjoint(
    bench, first, second, reserved
):
    add_secondary(bench, 7, first)
    add_secondary(bench, 8, second)
    assert bench.reserved() == {1: reserved, 2: reserved}


def test_16_2_a_transit_node_passes_every_association_on_unmodified(bench):
    associations = [b.association(0xBEEF, HEAD), b.association(3, b.STRANGER, kind=2)]
    path = bench.forward(**WORKING | {"association": b"".join(associations)})
    assert path.all(b.ASSOCIATION) == associations


def test_16_2_the_ingress_associates_each_lsp_with_the_other(bench):
    working, secondary = bench.connect()
    assert secondary[b.ASSOCIATION] == b.association(working.lsp_id, NODE)
    assert working[b.ASSOCIATION] in {b.association(p.lsp_id, NODE) for p in (working, secondary)}


@pytest.mark.parametrize("role", [WORKING, SECONDARY], ids=["working", "secondary"])
def test_16_2_the_egress_answers_protection_without_association_with_error_24_18(bench, role):
    assert bench.path_error(**role | b.TO_EGRESS | {"association": None}) == (24, 18)


def test_16_2_the_other_lsp_may_have_the_id_0(bench):
    assert bench.terminate(**SECONDARY | {"association": b.association(0)}).lsp_id == 2


def test_16_2_the_egress_answers_an_association_of_another_type_with_error_1_5(bench):
    other = {"association": b.association(1, kind=99)}
    assert bench.path_error(**SECONDARY | b.TO_EGRESS | other) == (1, 5)
