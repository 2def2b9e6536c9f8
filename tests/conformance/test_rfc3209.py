"""RFC 3209: LSP tunnels, routes and Hellos. A test's name starts with its section."""

from struct import pack

import pytest

from tests.conformance import build as b
from tests.conformance.bench import resv_for
from tests.conformance.build import HEAD, NHOP, NODE, PHOP, SIDE, TAIL, ero, ipv4, unnumbered

UNKNOWN_SUBOBJECT = pack("!BB6s", 99, 8, b"opaque")
RECORDED = b.rro(unnumbered(PHOP, 1))


def test_4_1_1_a_transit_node_answers_only_after_its_nhop(bench):
    assert not bench.send(PHOP, b.path(), wait=1).of(b.RESV)
    assert bench.send(NHOP, b.resv()).one(b.RESV, PHOP)[b.FILTER_SPEC] == b.filter_spec()
    assert bench.forwarding() == {(1, 2), (2, 1)}


def test_4_1_1_each_lsp_on_a_link_gets_its_own_label(bench):
    labels = {
        bench.terminate(session=b.session(NODE, tunnel), upstream_label=None)[b.LABEL]
        for tunnel in range(12)
    }
    assert labels == {b.label(b.sts1(s, u)) for s in (1, 2, 3, 4) for u in (1, 2, 3)}


def test_4_2_4_a_path_without_label_request_gets_no_label(bench):
    answers = bench.send(PHOP, b.path(label_request=None, upstream_label=None, **b.TO_EGRESS))
    assert not any(b.LABEL in message for message in answers)
    assert bench.holds_nothing()


@pytest.mark.parametrize("c_type", [1, 2, 3])
def test_4_2_5_an_mpls_label_request_gets_error_14(bench, c_type):
    request = b.rsvp_object(b.LABEL_REQUEST, c_type, b.words(0x0800) + bytes(8 * (c_type > 1)))
    assert bench.path_error(label_request=request) == (14, b.LABEL_REQUEST << 8 | c_type)


def test_4_2_4_the_ingress_uses_the_label_of_the_resv(bench):
    path = bench.request(protect="none").one(b.PATH, NHOP)
    bench.send(NHOP, resv_for(path, label=b.label(b.sts1(2, 3))))
    assert bench.replies.pop().HasField("connection")
    assert [c.out_label for c in bench.cross_connects.values() if c.out_link == 2] == [(5,)]


@pytest.mark.parametrize(
    "hops",
    [
        pytest.param((unnumbered(NODE, 1), unnumbered(NHOP, 2)), id="incoming interfaces"),
        pytest.param((ipv4(NODE), ipv4(NHOP)), id="node ids"),
        pytest.param((unnumbered(NODE, 2), unnumbered(NHOP, 20)), id="outgoing interfaces"),
        pytest.param((ipv4(NODE), unnumbered(NODE, 2), ipv4(NHOP)), id="node and interface"),
        pytest.param(
            (unnumbered(NODE, 1), unnumbered(NODE, 2), unnumbered(NHOP, 2), unnumbered(NHOP, 20)),
            id="both interfaces",
        ),
        pytest.param((ipv4(NODE - 1, 30), ipv4(NHOP)), id="a prefix that holds the node"),
        pytest.param((ipv4(NODE), ipv4(NHOP, 31)), id="a prefix that holds the NHOP"),
        pytest.param((ipv4(NODE, loose=True), ipv4(NHOP, loose=True)), id="loose neighbours"),
    ],
)
def test_4_3_4_1_every_form_of_route_is_followed(bench, hops):
    path, _ = bench.set_up(ero=ero(*hops, ipv4(TAIL)))
    assert path.nodes(b.ERO)[0] == NHOP
    assert path.subobjects(b.ERO)[-1] == ipv4(TAIL)
    assert bench.reserved() == {1: 1, 2: 1}


@pytest.mark.parametrize("hop", [unnumbered(NODE, 4), unnumbered(NHOP, 4)])
def test_4_3_4_1_an_interface_selects_one_of_parallel_links(bench, hop):
    bench.set_up(ero=ero(ipv4(NODE), hop, ipv4(NHOP), ipv4(TAIL)))
    assert bench.reserved() == {1: 1, 4: 1}


def test_4_3_4_1_a_route_may_end_with_the_outgoing_interface(bench):
    bench.set_up(session=b.session(NHOP), ero=ero(unnumbered(NODE, 1), unnumbered(NODE, 4)))
    assert bench.reserved() == {1: 1, 4: 1}


def test_4_3_4_1_the_rest_of_the_route_is_passed_on_unread(bench):
    rest = [ipv4(NHOP), UNKNOWN_SUBOBJECT, pack("!BBH", 0xA0, 4, 64500), ipv4(TAIL, loose=True)]
    assert bench.forward(ero=ero(ipv4(NODE), *rest)).subobjects(b.ERO)[1:] == rest[1:]


@pytest.mark.parametrize("route", [None, ero(ipv4(NODE))], ids=["no ERO", "the ERO ends"])
def test_4_3_4_1_without_more_hops_the_path_goes_towards_the_egress(bench, route):
    bench.set_up(session=b.session(NHOP), ero=route)
    assert (1, 2) in bench.forwarding()


@pytest.mark.parametrize("route", [None, ero(ipv4(NODE)), ero(unnumbered(NODE, 1), ipv4(NODE))])
def test_4_3_4_1_the_egress_needs_no_particular_route(bench, route):
    bench.terminate(ero=route)
    assert bench.forwarding() == {(1, 0), (0, 1)}


@pytest.mark.parametrize(
    ("route", "value"),
    [
        pytest.param(ero(), 1, id="no subobject"),
        pytest.param(ero(ipv4(NODE), UNKNOWN_SUBOBJECT), 1, id="4.3.6, an unknown subobject"),
        pytest.param(ero(ipv4(NODE), ipv4(TAIL)), 2, id="a strict node that is no neighbour"),
        pytest.param(ero(ipv4(SIDE), ipv4(NHOP)), 4, id="another node comes first"),
        pytest.param(ero(unnumbered(NODE, 77), ipv4(NHOP)), 4, id="an interface that it lacks"),
    ],
)
def test_4_3_4_1_a_bad_route_gets_its_error(bench, route, value):
    assert bench.path_error(ero=route) == (24, value)


@pytest.mark.parametrize("length", [0, 2, 6, 40])
def test_4_3_3_a_subobject_s_length_is_a_multiple_of_4_within_the_object(bench, length):
    broken = pack("!BBIBx", 1, length, NHOP, 32)
    assert not bench.send(PHOP, b.path(ero=ero(ipv4(NODE), broken))).of(b.PATH)
    assert bench.holds_nothing()


def test_4_3_4_1_a_changed_route_moves_the_lsp_or_gets_an_error(bench):
    bench.set_up()
    answers = bench.send(PHOP, b.path(ero=ero(ipv4(NODE), ipv4(SIDE), ipv4(TAIL))))
    moved = answers.of(b.PATH, SIDE) and answers.of(b.PATH_TEAR, NHOP)
    assert moved or answers.of(b.PATH_ERR, PHOP)


def test_4_4_3_each_node_pushes_itself_on_the_rro(bench):
    below = [ipv4(PHOP), b.label_subobject(b.UPSTREAM), UNKNOWN_SUBOBJECT, unnumbered(HEAD, 30)]
    path = bench.forward(rro=b.rro(*below))
    assert (path.nodes(b.RRO)[0], path.subobjects(b.RRO)[1:]) == (NODE, below)
    below = [ipv4(NHOP), UNKNOWN_SUBOBJECT, ipv4(TAIL)]
    resv = bench.send(NHOP, b.resv(rro=b.rro(*below))).one(b.RESV)
    assert (resv.nodes(b.RRO)[0], resv.subobjects(b.RRO)[1:]) == (NODE, below)


def test_4_4_3_the_egress_starts_the_resv_s_rro(bench):
    assert bench.terminate(rro=RECORDED).nodes(b.RRO) == [NODE]


def test_4_4_3_without_an_rro_in_the_path_there_is_none_in_the_resv(bench):
    assert b.RRO in bench.terminate(rro=RECORDED)
    answers = bench.send(PHOP, b.path(**b.TO_EGRESS), wait=46)
    assert {b.RRO in resv for resv in answers.of(b.RESV)} == {False}


def test_4_4_3_a_transit_node_starts_no_rro(bench):
    path = bench.forward()
    resv = bench.send(NHOP, b.resv(rro=b.rro(ipv4(NHOP)))).one(b.RESV)
    assert b.RRO not in path
    assert b.RRO not in resv


def test_4_4_3_labels_are_recorded_on_request_below_the_node(bench):
    """RFC 3473, 5.2.1: a bidirectional LSP records both of its labels."""
    resv = bench.terminate(rro=RECORDED, session_attribute=b.session_attribute(flags=0x02))
    _, *labels = resv.subobjects(b.RRO)
    assert resv.nodes(b.RRO) == [NODE]
    (given,) = resv.words(b.LABEL)
    assert set(labels) == {b.label_subobject(given), b.label_subobject(b.UPSTREAM, upstream=True)}


@pytest.mark.parametrize("earlier", [ipv4(NODE), unnumbered(NODE, 5)])
def test_4_4_4_a_loop_in_the_rro_gets_error_24_7(bench, earlier):
    assert bench.path_error(rro=b.rro(ipv4(PHOP), UNKNOWN_SUBOBJECT, earlier)) == (24, 7)


def test_4_4_4_a_resv_with_a_loop_is_dropped(bench):
    bench.forward(rro=RECORDED)
    assert not bench.send(NHOP, b.resv(rro=b.rro(ipv4(NHOP), ipv4(NODE)))).of(b.RESV)


@pytest.mark.parametrize(("tunnel", "extended"), [(0, 0), (0xFFFF, b.STRANGER)])
def test_4_6_1_session_and_sender_are_passed_on_unchanged(bench, tunnel, extended):
    session, sender = b.session(TAIL, tunnel, extended), b.sender(0xFFFF, HEAD)
    path, resv = bench.set_up(session=session, sender=sender)
    assert path[b.SESSION] == resv[b.SESSION] == session
    assert (path[b.SENDER_TEMPLATE], resv[b.FILTER_SPEC]) == (sender, b.filter_spec(0xFFFF, HEAD))


@pytest.mark.parametrize(
    "other",
    [
        {"session": b.session(egress=TAIL + 1)},
        {"session": b.session(tunnel=7 + 0x100)},
        {"session": b.session(tunnel=7 + 0x8000)},
        {"session": b.session(extended=0)},
        {"sender": b.sender(ingress=HEAD)},
        {"sender": b.sender(lsp=2)},
    ],
    ids=["egress", "tunnel id", "its high bit", "extended tunnel id", "ingress", "LSP id"],
)
def test_4_6_lsps_that_differ_in_any_field_are_distinct(bench, other):
    bench.set_up()
    route = ero(ipv4(NODE), unnumbered(NHOP, 2), ipv4(TAIL, loose=True))
    path = bench.forward(upstream_label=b.upstream_label(b.sts1(1, 1)), ero=route, **other)
    bench.send(NHOP, resv_for(path, label=b.label(b.sts1(1, 1))))
    assert bench.reserved() == {1: 2, 2: 2}
    bench.send(PHOP, b.path_tear(**other))
    assert bench.reserved() == {1: 1, 2: 1}
    assert bench.forwarding() == {(1, 2), (2, 1)}


def test_4_6_the_ingress_leaves_the_reserved_fields_zero(bench):
    path = bench.request().one(b.PATH)
    assert path[b.SESSION][8:10] == path[b.SENDER_TEMPLATE][8:10] == bytes(2)


def test_4_7_1_the_egress_claims_no_sharing_that_it_does_not_do(bench):
    """The ingress only desires the shared-explicit style."""
    resv = bench.terminate(session_attribute=b.session_attribute(flags=0x04))
    assert resv[b.STYLE] == b.style(b.FIXED_FILTER)


def test_4_7_1_a_transit_node_keeps_the_egress_s_style(bench):
    bench.forward(session_attribute=b.session_attribute(flags=0x04))
    shared = b.style(b.SHARED_EXPLICIT)
    assert bench.send(NHOP, b.resv(style=shared)).one(b.RESV)[b.STYLE] == shared


@pytest.mark.parametrize("name", ["a", "four", "seven77"])
def test_4_7_3_the_ingress_pads_the_session_name(bench, name):
    attribute = bench.request(name).one(b.PATH)[b.SESSION_ATTRIBUTE]
    assert attribute[7:] == b.session_attribute(name.encode())[7:]


@pytest.mark.parametrize(
    "attribute",
    [
        b.session_attribute(b"their name", setup=3, holding=1, flags=0x01),
        b.session_attribute(b"\xff\xfe not UTF-8"),
        b.session_attribute(b"x" * 255),
        b.session_attribute(affinities=(0xF0, 0, 0)),
    ],
    ids=["priorities", "any bytes", "the longest name", "affinities"],
)
def test_4_7_4_session_attribute_is_forwarded_unmodified(bench, attribute):
    assert bench.set_up(session_attribute=attribute)[0][b.SESSION_ATTRIBUTE] == attribute
    assert bench.reserved() == {1: 1, 2: 1}


@pytest.mark.parametrize("affinities", [(0, 1, 0), (0, 0, 1)], ids=["include-any", "include-all"])
def test_4_7_4_affinities_that_no_link_meets_get_error_24_5(bench, affinities):
    attribute = b.session_attribute(affinities=affinities)
    assert bench.path_error(session_attribute=attribute) == (24, 5)


def test_a_silent_nhop_gives_error_24_5_and_leaves_nothing(bench):
    """The RFC sets no time. Without this error, an ingress could not crank back."""
    bench.forward()
    assert not bench.wait(4.5).of(b.PATH_ERR)
    assert bench.wait(1).one(b.PATH_ERR, PHOP).error == (24, 5)
    bench.send(PHOP, b.path_tear())
    assert bench.holds_nothing()


# Hellos


def instances(hello):
    return hello.words(b.HELLO_OBJECT)


def last_hello(bench, seconds=5.5):
    return bench.wait(seconds).of(b.HELLO, NHOP)[-1]


@pytest.fixture
def greeted(bench):
    """The node's instance towards NHOP, which has instance 70 and cannot restart gracefully."""
    ours = instances(bench.greet(NHOP, 70).of(b.HELLO, NHOP)[0])[0]
    bench.set_up(notify_request=b.notify_request(PHOP))
    return ours


def lost_nhop(messages):
    """Whether the node told the ingress that it has lost NHOP."""
    return any(m.type in (b.NOTIFY, b.PATH_ERR, b.RESV_TEAR) and m.to == PHOP for m in messages)


def test_5_1_hellos_have_a_ttl_of_1(bench):
    bench.greet(NHOP, 70)
    assert {message.ttl for message in bench.sent} == {1}


def test_5_2_2_the_instances_start_as_not_zero_and_zero(bench):
    source, destination = instances(last_hello(bench))
    assert source != 0
    assert destination == 0


def test_5_2_2_the_instance_changes_with_a_restart(bench, greeted):
    bench.restart()
    assert instances(last_hello(bench))[0] != greeted


def test_5_3_a_request_gets_an_ack_and_an_ack_gets_nothing(bench):
    answers = bench.send(NHOP, b.hello(70)).of(b.HELLO, NHOP)
    (ack,) = (answer for answer in answers if answer[b.HELLO_OBJECT][3] == 2)
    ours, theirs = instances(ack)
    assert theirs == 70
    assert not bench.send(NHOP, b.hello(70, ours, ack=True))


def test_5_3_the_instances_stay_while_hellos_are_exchanged(bench, greeted):
    sent = bench.wait(100)
    assert {instances(hello) for hello in sent.of(b.HELLO, NHOP)} == {(greeted, 70)}
    assert not lost_nhop(sent)


def test_5_3_a_new_epoch_is_no_new_instance(bench, greeted):
    bench.send(NHOP, b.resv(first=b.message_id(5, epoch=1)))
    answers = bench.send(NHOP, b.resv(first=b.message_id(1, epoch=2)), wait=6)
    assert not lost_nhop(answers)
    assert not any(b.RECOVERY_LABEL in message for message in answers)


@pytest.mark.parametrize("ack", [False, True], ids=["request", "ack"])
@pytest.mark.parametrize("instance", [71, 0])
def test_5_3_another_or_a_zero_instance_means_that_communication_was_lost(
    bench, greeted, instance, ack
):
    """The node either reports the loss, or sends the neighbour its state again."""
    del bench.greeters[NHOP]
    answers = bench.send(NHOP, b.hello(instance, greeted, ack=ack), wait=1)
    assert lost_nhop(answers) or answers.of(b.PATH, NHOP)


def test_5_3_an_ack_that_reflects_a_wrong_instance_means_the_same(bench, greeted):
    del bench.greeters[NHOP]
    answers = bench.send(NHOP, b.hello(70, greeted + 1, ack=True), wait=1)
    assert lost_nhop(answers) or answers.of(b.PATH, NHOP)


def test_5_3_requests_that_keep_reflecting_a_wrong_instance_mean_the_same(bench, greeted):
    del bench.greeters[NHOP]
    wrong = b.hello(70, greeted + 1)
    assert any(lost_nhop(bench.send(NHOP, wrong, wait=5)) for _ in range(5))


def test_5_3_a_neighbour_is_lost_after_3_5_silent_intervals(bench, greeted):
    bench.send(NHOP, b.hello(70, greeted))
    del bench.greeters[NHOP]
    assert not lost_nhop(bench.wait(17))
    assert lost_nhop(bench.wait(6))


def test_5_3_after_a_loss_hellos_start_again_with_a_new_instance_and_zero(bench, greeted):
    del bench.greeters[NHOP]
    source, destination = instances(last_hello(bench, 30))
    assert source not in (0, greeted)
    assert destination == 0


def test_5_3_a_neighbour_that_sends_no_hellos_is_never_lost(bench):
    asking = {"notify_request": b.notify_request(PHOP)}
    bench.set_up(**asking)
    assert not lost_nhop(bench.refresh(300, (PHOP, b.path(**asking)), (NHOP, b.resv())))
    assert bench.forwarding() == {(1, 2), (2, 1)}


def test_5_4_parallel_unnumbered_links_share_one_hello_exchange(bench, greeted):
    assert 9 <= len(bench.wait(50).of(b.HELLO, NHOP)) <= 11
