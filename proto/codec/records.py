"""Records: the step between typed messages and bytes.

A codec turns a typed message into a Record, which is a Scapy layer and values for its fields.
`craft` builds the Scapy packet from a Record. packing.py produces the same bytes much faster.
"""

from collections.abc import Iterable
from typing import Any

from scapy.fields import IPField
from scapy.packet import Packet

from gmplslab.proto.codec.layer import display_name
from gmplslab.proto.common import Malformed, dotted


class Record(dict[str, Any]):
    """Values for the fields of `layer`. Fields left out have their defaults."""

    __slots__ = ("layer",)

    def __init__(self, layer: type[Packet], /, **values: Any) -> None:
        self.update(values)
        self.layer = layer


class RecordIndex:
    """The records of one message or object, looked up by layer.

    Indexing is for a mandatory object: it raises Malformed if there is none.
    """

    def __init__(self, records: Iterable[Record]) -> None:
        self._by_layer: dict[type[Packet], list[Record]] = {}
        for record in records:
            self._by_layer.setdefault(record.layer, []).append(record)

    def all(self, layer: type[Packet]) -> list[Record]:
        return self._by_layer.get(layer, [])

    def get(self, layer: type[Packet]) -> Record | None:
        found = self._by_layer.get(layer)
        return found[0] if found else None

    def __getitem__(self, layer: type[Packet]) -> Record:
        if layer not in self._by_layer:
            raise Malformed(f"{display_name(layer)} is missing")
        return self._by_layer[layer][0]


def craft(record: Record) -> Packet:
    """Build the Scapy packet that the record describes."""
    fields = {field.name: field for field in record.layer.fields_desc}

    def convert(field: object, value: Any) -> Any:
        if isinstance(value, Record):
            return craft(value)
        if isinstance(value, list):
            return [convert(getattr(field, "field", None), item) for item in value]
        return dotted(value) if isinstance(field, IPField) else value

    return record.layer(**{name: convert(fields[name], value) for name, value in record.items()})
