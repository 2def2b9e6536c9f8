"""Nodes take their ledgers, labels and wire formats from the switching type."""

import struct

from gmplslab.labs.core.plan import Plan
from gmplslab.proto.rsvp.messages import ResvMessage
from gmplslab.proto.switching.sonet import SonetCodec
from gmplslab.topology.switching.reservation import SharedReservation
from gmplslab.topology.switching.sonet import Sonet, SonetLedger, TimeSlotPool
from tests.nodes.wire import Wire
from tests.support import carries, network_of, simulated


class LedgerThatNeverShares(SonetLedger):
    def admits(self, reservation):
        backups = (r for r in self.reservations.values() if isinstance(r, SharedReservation))
        return not any(backups) and super().admits(reservation)


class HighestSlotsFirst(TimeSlotPool):
    def choose(self, bandwidth, excluded):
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


class OtherCodec(SonetCodec):
    switching_type, bytes_per_second = 150, 1000

    def labels(self, slots):
        return [0xAB000000 + slot for slot in slots]

    def read_labels(self, labels):
        return tuple(label - 0xAB000000 for label in labels)


def test_another_codec_decides_the_labels_and_rates_on_the_wire(monkeypatch):
    monkeypatch.setattr(Plan, "switching_codec", OtherCodec())
    simulator, lab = simulated(network_of("a/1 b/1", "a/1 b/1"))
    sent = []
    simulator.control.loses = lambda sender, packet: sent.append(packet.data)
    assert carries(lab, lab.connect("a/1", "b/1", 2))
    for expected in (bytes.fromhex("ab000000 ab000001"), struct.pack("!f", 48 * 1000)):
        assert any(expected in data for data in sent)
