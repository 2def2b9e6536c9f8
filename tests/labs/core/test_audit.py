"""The audit fails on each way of corrupting a node."""

import pytest

from gmplslab.topology.io.labfile import read_lab_file
from gmplslab.topology.switching.reservation import SharedReservation
from tests.support import simulated


def first(mapping):
    return next(iter(mapping))


def overcount(port):
    port.ledger.working += 1


def forget_working(port):
    port.ledger.release(first(port.ledger.reservations))


def share_wrongly(port):
    port.ledger.reserve(first(port.ledger.reservations), SharedReservation(3, frozenset({99})))


def give_a_slot_twice(port):
    port.labels.held[first(port.labels.held)] = (1, 2, 3)


def guard_against_too_much(port):
    owner, reservation = first(port.ledger.reservations.items())
    port.ledger.reserve(owner, SharedReservation(3, reservation.risks | {99}))


def shrink(port):
    port.ledger.capacity -= 1


def drop_a_slot(port):
    port.labels.held[first(port.labels.held)] = (0, 1)


@pytest.mark.parametrize(
    ("node", "link", "corrupt", "problem"),
    [
        ("w/x", 1, overcount, "L1 (w/a - w/x) at w/x: its working bandwidth is 7, but"),
        ("w/a", 1, overcount, "at w/a: its working bandwidth is 7"),
        ("w/x", 1, forget_working, "the working path of c1 (3 STS-1) is not reserved"),
        ("e/x", 3, share_wrongly, "its backup reservation is 3, but the connections make it 6"),
        ("e/x", 3, share_wrongly, "if L1 fails, L3 must carry 6 but reserves 3"),
        ("w/x", 2, give_a_slot_twice, "time slot 3 is given 2 times"),
        ("e/x", 3, guard_against_too_much, "protects against other risks than those of its"),
        ("e/x", 3, shrink, "its capacity is 11, but the lab file says 12"),
        ("w/x", 2, drop_a_slot, "has 2 time slots"),
    ],
)
def test_a_corrupted_ledger_fails(ring, node, link, corrupt, problem):
    simulator, lab = simulated(read_lab_file(ring))
    lab.connect("w/a", "e/b", 3)
    lab.connect("w/a", "e/b", 3)
    assert lab.audit()
    corrupt(next(port for port in simulator.node(node).ports if port.link == link))
    report = lab.audit()
    assert not report
    assert any(problem in found for found in report.problems), report.problems


def test_a_reservation_that_no_source_knows_of_fails(ring):
    simulator, lab = simulated(read_lab_file(ring))
    lab.connect("w/a", "e/b", 3)
    simulator.node("w/a").ingress.established = list
    assert any("no ingress reports it" in problem for problem in lab.audit().problems)
