from hypothesis import given
from hypothesis import strategies as st

from gmplslab.topology.switching.reservation import SharedReservation, WorkingReservation
from gmplslab.topology.switching.sonet import SonetLedger


def backup(bandwidth, *risks):
    return SharedReservation(bandwidth, frozenset(risks))


def test_backups_of_disjoint_working_paths_share():
    ledger = SonetLedger(12)
    ledger.reserve("a", backup(3, 1, 2))
    assert ledger.cost(backup(3, 3, 4)) == 0
    assert ledger.cost(backup(5, 3, 4)) == 2


def test_backups_with_a_common_working_link_do_not_share():
    ledger = SonetLedger(12)
    ledger.reserve("a", backup(3, 1, 2))
    ledger.reserve("b", backup(3, 2, 3))
    assert ledger.backup_reserved == 6


def test_a_full_link_still_admits_a_backup_that_shares():
    ledger = SonetLedger(12)
    ledger.reserve("w", WorkingReservation(9, frozenset()))
    ledger.reserve("a", backup(3, 1))
    assert ledger.admits(backup(3, 2))
    assert not ledger.admits(backup(1, 1))
    assert not ledger.admits(WorkingReservation(1, frozenset()))


def test_the_worst_spill_is_the_most_sent_to_any_one_link():
    ledger = SonetLedger(48)
    ledger.reserve("a", WorkingReservation(3, frozenset({7, 8})))
    ledger.reserve("b", WorkingReservation(6, frozenset({8, 9})))
    ledger.reserve("c", WorkingReservation(7, frozenset({10})))
    assert ledger.worst_spill == 9


reservations = st.builds(
    SharedReservation, st.integers(1, 12), st.frozensets(st.integers(0, 5), min_size=1)
)


@given(st.lists(st.tuples(st.integers(0, 6), st.none() | reservations)))
def test_the_reservation_is_always_that_of_the_worst_single_failure(steps):
    ledger, held = SonetLedger(1000), {}
    for owner, reservation in steps:
        assert ledger.release(owner) == (held.pop(owner, None) is not None)
        if reservation:
            promised = ledger.backup_reserved + ledger.cost(reservation)
            ledger.reserve(owner, reservation)
            held[owner] = reservation
            assert ledger.backup_reserved == promised
        loads = (sum(b.bandwidth for b in held.values() if risk in b.risks) for risk in range(6))
        assert ledger.backup_reserved == max(loads)
