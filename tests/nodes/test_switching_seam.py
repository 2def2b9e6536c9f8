"""Nodes take their ledgers and labels from the switching type, and assume nothing of SONET's."""

from gmplslab.labs.core.plan import Plan
from gmplslab.proto.rsvp.messages import ResvMessage
from gmplslab.topology.switching.reservation import SharedReservation
from gmplslab.topology.switching.sonet import Sonet, SonetLedger, TimeSlotPool
from tests.nodes.wire import Wire
from tests.support import carries, network_of, simulated


class LedgerThatNeverShares(SonetLedger):
    def admits(self, reservation):
        backups = (r for r in self.reservations.values() if isinstance(r, SharedReservation))
        return not any(backups) and super().admits(reservation)


class HighestSlotsFirst(TimeSlotPool):
    def choose(self, bandwidth):
        return tuple(slot for slot in range(48) if self.is_free((slot,)))[-bandwidth:]


class Other(Sonet):
    def new_ledger(self, capacity):
        return LedgerThatNeverShares(capacity)

    def new_label_pool(self, capacity):
        return HighestSlotsFirst(capacity)


def test_another_switching_type_decides_labels_and_admission(monkeypatch):
    monkeypatch.setattr(Plan, "switching", Other())
    wire = Wire(*simulated(network_of("a/1 b/1", "a/1 b/1"), crankbacks=0))
    first = wire.lab.connect("a/1", "b/1", 2)
    assert wire.seen(ResvMessage)[0].label == (46, 47) and carries(wire.lab, first)
    assert wire.lab.connect("a/1", "b/1", 2).step == "signalling"
