"""Compares the fast readers with the Scapy layers that they are derived from."""

from gmplslab.proto.codec.packing import unpack
from gmplslab.proto.codec.records import craft


def assert_scapy_reads_the_same(layer, data, items):
    ours, scapys = unpack(layer, data)[items], getattr(layer(data), items)
    assert [record.layer for record in ours] == [type(packet) for packet in scapys]
    for record, packet in zip(ours, scapys, strict=True):
        packet.clear_cache()  # so that it is built again from the fields that were read
        assert bytes(packet) == bytes(craft(record))
