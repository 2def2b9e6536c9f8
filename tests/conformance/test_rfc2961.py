"""RFC 2961: refresh reduction. A test's name starts with its section."""

from itertools import pairwise

import pytest

from tests.conformance import build as b
from tests.conformance.build import EPOCH, NHOP, PHOP, SIDE

SECOND_LSP = {"session": b.session(tunnel=8), "upstream_label": b.upstream_label(b.sts1(2, 2))}


def path(number, ack_desired=True, epoch=EPOCH, **changes):
    return b.path(capable=True, first=b.message_id(number, ack_desired, epoch), **changes)


def ack(message, **fields):
    return b.message(b.ACK, b.message_id_ack(*message.id, **fields), capable=True)


def srefresh(*numbers, **fields):
    return b.message(b.SREFRESH, b.message_id_list(*numbers, **fields), capable=True)


def listed(messages):
    """The epoch and Message_Identifier of each entry in the Srefresh messages."""
    lists = (m.words(b.MESSAGE_ID_LIST) for m in messages.of(b.SREFRESH))
    return [(first, number) for first, *numbers in lists for number in numbers]


def show_support(bench, neighbour):
    """The neighbour sets the flag, and sends a MESSAGE_ID in a message that changes nothing."""
    stray = b.path_err(capable=True, first=b.message_id(1, False), session=b.session(tunnel=999))
    bench.send(neighbour, stray)


@pytest.fixture
def forwarded(bench):
    """The node's Path to a neighbour with refresh reduction, which has not acknowledged it."""
    show_support(bench, NHOP)
    return bench.send(PHOP, path(10)).one(b.PATH, NHOP)


@pytest.fixture
def established(bench, forwarded):
    """The node's Path and Resv, both acknowledged."""
    first = b.message_id_ack(*forwarded.id) + b.message_id(20)
    resv = bench.send(NHOP, b.resv(capable=True, first=first)).one(b.RESV, PHOP)
    bench.send(PHOP, ack(resv))
    return forwarded, resv


def test_2_the_node_sets_the_flag(bench):
    assert [message.flags for message in bench.set_up()] == [1, 1]


def test_2_a_neighbour_without_the_flag_gets_plain_refreshes(bench):
    bench.set_up()
    bench.refresh(210, (PHOP, b.path()), (NHOP, b.resv()))
    assert {m.type for m in bench.sent} - {b.HELLO} == {b.PATH, b.RESV}
    assert not any(b.MESSAGE_ID in message for message in bench.sent)
    assert bench.reserved() == {1: 1, 2: 1}


def test_2_srefresh_stops_when_the_neighbour_clears_the_flag(bench, established):
    assert bench.wait(46).of(b.SREFRESH, NHOP)
    bench.send(NHOP, b.resv())
    sent = bench.wait(46)
    assert sent.of(b.PATH, NHOP)
    assert not sent.of(b.SREFRESH, NHOP)


def test_2_message_ids_without_the_flag_are_acknowledged_but_bring_no_srefresh(bench):
    answers = bench.send(PHOP, b.path(first=b.message_id(10), **b.TO_EGRESS))
    assert answers.acks() == [(EPOCH, 10)]
    if (resv := answers.one(b.RESV)).ack_desired:
        bench.send(PHOP, b.message(b.ACK, b.message_id_ack(*resv.id)))
    assert {message.type for message in bench.wait(100).about_lsps()} == {b.RESV}


def test_3_4_each_message_of_a_bundle_is_handled(bench):
    answers = bench.send(PHOP, b.message(b.BUNDLE, path(1), path(2, **SECOND_LSP), capable=True))
    assert [m[b.SESSION] for m in answers.of(b.PATH)] == [b.session(), b.session(tunnel=8)]
    assert answers.acks() == [(EPOCH, 1), (EPOCH, 2)]


def test_3_4_a_bundle_with_a_wrong_checksum_is_dropped(bench):
    data = b.message(b.BUNDLE, path(1), capable=True)
    assert not bench.send(PHOP, data[:2] + bytes([data[2] ^ 1]) + data[3:]).about_lsps()


def test_3_2_a_bundle_holds_no_bundle(bench):
    inner = b.message(b.BUNDLE, path(1), capable=True)
    assert not bench.send(PHOP, b.message(b.BUNDLE, inner, capable=True)).about_lsps()


def test_4_3_the_flags_of_an_acknowledgement_are_ignored(bench, forwarded):
    assert not bench.send(NHOP, ack(forwarded, flags=0xFF), wait=3).of(b.PATH)


def test_4_4_an_ack_goes_to_the_sender_with_zero_flags_and_no_message_id(bench):
    answer = bench.send(PHOP, path(10)).one(b.ACK, PHOP)
    assert answer.objects == [b.message_id_ack(EPOCH, 10)]


def test_4_5_triggers_have_rising_identifiers_in_one_epoch(bench, established):
    first, _ = established
    changed = path(11, session_attribute=b.session_attribute())
    second = bench.send(PHOP, changed).one(b.PATH, NHOP)
    bench.send(NHOP, ack(second))
    tear = bench.send(PHOP, b.path_tear(capable=True, first=b.message_id(12))).one(b.PATH_TEAR)
    assert first.id[0] == second.id[0] == tear.id[0]
    assert first.id[1] < second.id[1] < tear.id[1]


def test_4_5_the_epoch_changes_with_a_restart(bench):
    before = bench.send(PHOP, path(1, **b.TO_EGRESS)).one(b.RESV)
    bench.restart(keep_forwarding=False)
    bench.wait(61)
    assert bench.send(PHOP, path(2, **b.TO_EGRESS)).one(b.RESV).id[0] != before.id[0]


def test_4_5_a_refresh_with_ack_desired_is_acknowledged_and_keeps_the_state(bench, established):
    resv = b.resv(capable=True, first=b.message_id(20))
    sent = bench.refresh(300, (PHOP, path(10)), (NHOP, resv))
    assert sent.acks().count((EPOCH, 10)) == sent.acks().count((EPOCH, 20)) == 10
    assert bench.forwarding() == {(1, 2), (2, 1)}


def test_4_5_a_message_that_is_out_of_order_is_ignored(bench, established):
    assert not bench.send(PHOP, path(9, session_attribute=b.session_attribute())).about_lsps()
    assert not bench.send(PHOP, b.path_tear(capable=True, first=b.message_id(8))).about_lsps()


def test_4_5_a_greater_identifier_is_fully_processed(bench, established):
    assert bench.send(PHOP, path(11, session_attribute=b.session_attribute())).of(b.PATH, NHOP)


@pytest.mark.parametrize("number", [9, 10])
def test_4_5_another_epoch_is_never_out_of_order_or_a_refresh(bench, established, number):
    changed = path(number, epoch=EPOCH - 1, session_attribute=b.session_attribute())
    assert b.SESSION_ATTRIBUTE in bench.send(PHOP, changed).of(b.PATH, NHOP)[-1]


def test_4_5_a_lower_identifier_for_other_state_is_not_out_of_order(bench, established):
    assert bench.send(PHOP, path(3, **SECOND_LSP)).of(b.PATH, NHOP)


def test_4_5_a_path_is_not_out_of_order_once_its_state_has_timed_out(bench):
    bench.send(PHOP, path(10, time_values=b.time_values(1), **b.TO_EGRESS), wait=7)
    assert bench.holds_nothing()
    bench.send(PHOP, path(10, **b.TO_EGRESS))
    assert bench.reserved() == {1: 1}


def test_4_5_identifiers_wrap_around(bench):
    bench.send(PHOP, path(0xFFFFFFFF))
    assert bench.send(PHOP, path(1, session_attribute=b.session_attribute())).of(b.PATH, NHOP)


def test_4_5_an_invalid_message_is_not_acknowledged(bench):
    assert not bench.send(PHOP, path(10, session=None)).acks()


def test_4_6_nothing_is_acknowledged_unasked(bench):
    answers = bench.send(PHOP, path(10, ack_desired=False))
    assert answers.of(b.PATH)
    assert not answers.acks()


def test_4_6_an_acknowledgement_in_any_message_stops_retransmission(bench, forwarded):
    first = b.message_id_ack(*forwarded.id)
    unrelated = b.path_err(capable=True, first=first, session=b.session(tunnel=999))
    assert not bench.send(NHOP, unrelated, wait=3).of(b.PATH)


def test_4_6_an_acknowledgement_of_another_epoch_does_not(bench, forwarded):
    epoch, number = forwarded.id
    stale = b.message(b.ACK, b.message_id_ack(epoch ^ 1, number), capable=True)
    assert bench.send(NHOP, stale, wait=1).of(b.PATH)


def test_4_8_after_error_13_the_path_is_sent_again_without_message_id(bench, forwarded):
    answers = bench.send(NHOP, b.path_err(error=b.error_spec(NHOP, 13, b.MESSAGE_ID << 8 | 1)))
    assert b.MESSAGE_ID not in answers.one(b.PATH, NHOP)
    assert not answers.of(b.PATH_ERR)


def test_4_8_after_error_13_the_resv_is_sent_again_without_message_id(bench, forwarded):
    assert b.MESSAGE_ID in bench.send(NHOP, b.resv()).one(b.RESV, PHOP)
    answers = bench.send(PHOP, b.resv_err(error=b.error_spec(PHOP, 13, b.MESSAGE_ID << 8 | 1)))
    assert b.MESSAGE_ID not in answers.one(b.RESV, PHOP)
    assert not answers.of(b.RESV_ERR)


def test_5_3_srefresh_lists_the_triggers_as_often_as_a_refresh_would_come(bench, established):
    sent = bench.refresh(300, (PHOP, srefresh(10)), (NHOP, srefresh(20)))
    for trigger in established:
        summaries = sent.of(b.SREFRESH, trigger.to)
        assert set(listed(summaries)) == {trigger.id}
        times = [trigger.time, *(summary.time for summary in summaries), bench.now]
        assert max(y - x for x, y in pairwise(times)) <= 45


@pytest.mark.parametrize("flags", [0, 0x80])
def test_5_3_srefresh_keeps_the_state_whatever_its_flags(bench, established, flags):
    sent = bench.refresh(300, (PHOP, srefresh(10, flags=flags)), (NHOP, srefresh(20, flags=flags)))
    assert not sent.nacks()
    assert bench.forwarding() == {(1, 2), (2, 1)}


def test_5_3_state_that_was_sent_without_message_id_is_not_summarised(bench):
    bench.set_up()
    show_support(bench, NHOP)
    sent = bench.wait(46)
    assert set(listed(sent)) <= {m.id for m in sent.of(b.PATH) if b.MESSAGE_ID in m}
    assert sent.of(b.PATH, NHOP)


def test_5_3_an_srefresh_may_have_several_lists_and_a_message_id(bench, established):
    lists = b.message_id_list(10), b.message_id_list(77)
    answers = bench.send(PHOP, b.message(b.SREFRESH, b.message_id(30), *lists, capable=True))
    assert (answers.acks(), answers.nacks()) == ([(EPOCH, 30)], [(EPOCH, 77)])


@pytest.mark.parametrize(
    ("neighbour", "epoch", "number"), [(PHOP, EPOCH, 11), (PHOP, 5, 10), (SIDE, EPOCH, 10)]
)
def test_5_4_an_unmatched_identifier_gets_a_nack(bench, established, neighbour, epoch, number):
    answers = bench.send(neighbour, srefresh(number, epoch=epoch))
    assert answers.of(b.ACK, neighbour).nacks() == [(epoch, number)]


@pytest.mark.parametrize("which", [0, 1], ids=["Path", "Resv"])
def test_5_4_a_nack_brings_the_whole_message_again(bench, established, which):
    trigger = established[which]
    nack = b.message(b.ACK, b.message_id_nack(*trigger.id), capable=True)
    (again,) = bench.send(trigger.to, nack).about_lsps()
    assert (again.type, again.to, again[b.SESSION]) == (trigger.type, trigger.to, b.session())


def test_5_4_a_nack_may_ride_on_another_message(bench, established):
    first = b.message_id_nack(*established[0].id) + b.message_id(20, ack_desired=False)
    assert bench.send(NHOP, b.resv(capable=True, first=first)).of(b.PATH, NHOP)


def test_5_4_a_nack_for_no_state_needs_no_action(bench, established):
    epoch, number = established[0].id
    nacks = b.message_id_nack(epoch, number + 99), b.message_id_nack(epoch ^ 1, number)
    assert not bench.send(NHOP, b.message(b.ACK, *nacks, capable=True)).about_lsps()


def test_6_retransmission_backs_off_exponentially_up_to_the_retry_limit(bench, forwarded):
    copies = [forwarded, *bench.wait(3.9).of(b.PATH, NHOP)]
    assert forwarded.ack_desired
    assert {copy.id for copy in copies} == {forwarded.id}
    assert [y.time - x.time for x, y in pairwise(copies)] == pytest.approx([0.25, 0.5])
