"""Fast writers and readers, derived from the Scapy layers' own field definitions.

A codec turns a typed message into a Record: a layer and its field values. `craft` builds the Scapy
packet from it. `pack` gives that packet's bytes without building it, which is what the daemons
use, and `unpack` reads them back. tests/proto/ shows that both ways give the same bytes.
"""

import struct
from collections.abc import Callable, Iterable
from functools import cache, lru_cache, partial
from itertools import zip_longest
from typing import Any

from scapy.fields import (
    BitField,
    ConditionalField,
    FieldListField,
    FlagsField,
    IPField,
    PacketListField,
    StrField,
)
from scapy.packet import Packet

from gmplslab.proto.codec.layer import AnyField, Family, Items, Layer, Length
from gmplslab.proto.common import ENTERPRISE, Malformed, dotted, undotted

_Bits = BitField | FlagsField
_CODE_BY_BITS = {8: "B", 16: "H", 32: "I"}
_WORTH_KEEPING = 200  # bytes


class Record(dict[str, Any]):
    """Values for the fields of `layer`. Fields left out have their defaults."""

    __slots__ = ("layer",)

    def __init__(self, layer: type[Packet], /, **values: Any) -> None:
        self.update(values)
        self.layer = layer


class Records:
    """The records of one message or object, looked up by layer."""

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
            raise Malformed(f"{layer.__name__} is missing")
        return self._by_layer[layer][0]


def craft(record: Record) -> Packet:
    """The record as a Scapy packet."""
    fields = {field.name: field for field in record.layer.fields_desc}

    def convert(field: object, value: Any) -> Any:
        if isinstance(value, Record):
            return craft(value)
        if isinstance(value, list):
            return [convert(getattr(field, "field", None), item) for item in value]
        return dotted(value) if isinstance(field, IPField) else value

    return record.layer(**{name: convert(fields[name], value) for name, value in record.items()})


def pack(record: Record) -> bytes:
    return _layout(record.layer).pack(record)


def unpack(layer: type[Packet], data: bytes) -> Record:
    """Read `data`, which must be exactly one `layer`."""
    return _layout(layer).unpack(data)


def unpack_head(layer: type[Packet], data: bytes, offset: int = 0) -> Record:
    """Read only the fixed part of a `layer` that starts at `offset`."""
    return _layout(layer).unpack_head(data, offset)


def unpack_items(family: Family, data: bytes) -> list[Record]:
    """The records are shared between callers, so they must not be changed."""
    return [
        _recently_read(layout, item) if len(item) <= _WORTH_KEEPING else layout.unpack(item)
        for layout, item in _split(family, data)
    ]


def unpack_tolerantly(layer: type[Packet], data: bytes) -> Record:
    """As `unpack`, with foreign layers too. An item that does not fit its layer stays raw."""
    layout = _layout(layer)
    if not isinstance(layout.tail, Items):
        return layout.unpack(data)
    record, family = layout.unpack_head(data, 0), layout.tail.family
    items = _split(family, data[layout.fixed.size :])
    record[layout.tail.name] = [_tolerated(family, item) for _, item in items]
    return record


@lru_cache(maxsize=1024)
def _tolerated(family: Family, data: bytes) -> Record:
    raw = unpack(family.unknown, data)
    layer = family.all_members.get(tuple(raw[key] for key in family.keys), family.unknown)
    try:
        record = unpack_tolerantly(layer, data)
    except Malformed:
        return raw
    is_others = record.get("enterprise", ENTERPRISE) != ENTERPRISE
    return record if pack(record) == pack(raw) and not is_others else raw


def _split(family: Family, data: bytes) -> list[tuple["_Layout", bytes]]:
    header, items = _layout(family.unknown), []
    offset, end, head_size = 0, len(data), header.fixed.size
    while offset < end:
        layout, size = _member(family, data[offset : offset + head_size])
        if size < head_size or offset + size > end:
            raise Malformed(f"a length of {size} where {end - offset} bytes are left")
        items.append((layout, data[offset : offset + size]))
        offset += size + -size % header.alignment
    return items


def words_of(layer: type[Packet], *names: str) -> struct.Struct:
    """The layer's fixed part, for a caller that passes exactly these fields by position."""
    layout = _layout(layer)
    assert tuple(word.removesuffix(" bits") for word in layout.words) == names
    return layout.fixed


@lru_cache(maxsize=256)
def _member(family: Family, head: bytes) -> tuple["_Layout", int]:
    header = _layout(family.unknown)
    values = header.unpack_head(head, 0)
    layer = family.members.get(tuple(values[key] for key in family.keys), family.unknown)
    return _layout(layer), values["length"] + header.uncounted


@lru_cache(maxsize=96)
def _recently_read(layout: "_Layout", data: bytes) -> Record:
    """Most objects of a message were in the one before."""
    return layout.unpack(data)


class _Layout:
    """One layer's fields as a `struct` format. Runs of bit fields share one of its words."""

    def __init__(self, layer: type[Packet]) -> None:
        self.layer = layer
        self.alignment = getattr(layer, "alignment", 1)
        fields = _present_fields(layer)
        variable = isinstance(fields[-1], PacketListField | FieldListField | StrField)
        self.tail = fields.pop() if variable else None
        self._pack_tail, self._unpack_tail = self._tail_writer(), self._tail_reader()
        self.defaults: dict[str, Any] = {field.name: _default(field) for field in fields}
        length = next((field for field in fields if isinstance(field, Length)), None)
        self.measured = length is not None
        self.uncounted = length.uncounted if length else 0
        self.words: list[str] = []
        self.bits: list[tuple[str, str, int, int]] = []  # word, field, shift, mask
        codes = ""
        run: list[Any] = []
        for field, following in zip_longest(fields, fields[1:]):
            if not isinstance(field, _Bits):
                self.words.append(field.name)
                codes += _code(field)
                continue
            run.append(field)
            shift = sum(part.size for part in run)
            if shift == 32 or not isinstance(following, _Bits):
                word = "+".join(part.name for part in run) + " bits"
                self.words.append(word)
                codes += _CODE_BY_BITS[shift]
                for part in run:
                    shift -= part.size
                    self.bits.append((word, part.name, shift, (1 << part.size) - 1))
                run = []
        self.fixed = struct.Struct("!" + codes)
        self._seal = layer.seal if "seal" in vars(layer) and issubclass(layer, Layer) else None
        self._pack_head, self._read_head = self._compile()
        is_plain = not (self.tail or self._seal or self.fixed.size % self.alignment)
        self.pack: Callable[[Record], bytes] = self._pack_head if is_plain else self._pack

    def _compile(self) -> tuple[Callable[..., bytes], Callable[..., Record]]:
        """Two expressions in place of loops over the fields. For a word and two bit fields:

        lambda r, length=4: pack(r.get('a', 0), r.get('b', 1) << 4 | r.get('c', 0) << 0)
        lambda w0, w1: Record(layer, **{'a': w0, 'b': w1 >> 4 & 15, 'c': w1 >> 0 & 15})
        """

        def given(name: str) -> str:
            is_length = name == "length" and self.measured
            return "length" if is_length else f"r.get({name!r}, {self.defaults[name]})"

        packed, read = [], []
        for at, word in enumerate(self.words):
            parts = [part[1:] for part in self.bits if part[0] == word]
            packed.append(" | ".join(f"{given(n)} << {s}" for n, s, _ in parts) or given(word))
            bits = [f"{name!r}: w{at} >> {shift} & {mask}" for name, shift, mask in parts]
            read += bits or [f"{word!r}: w{at}"]
        words = ", ".join(f"w{at}" for at in range(len(self.words)))
        names = {"pack": self.fixed.pack, "Record": Record, "layer": self.layer}
        length = self.fixed.size - self.uncounted
        return (
            eval(f"lambda r, length={length}: pack({', '.join(packed)})", names),
            eval(f"lambda {words}: Record(layer, **{{{', '.join(read)}}})", names),
        )

    def _pack(self, record: Record) -> bytes:
        tail = self._pack_tail(record.get(self.tail.name, ())) if self.tail else b""
        data = self._pack_head(record, self.fixed.size + len(tail) - self.uncounted) + tail
        if self._seal and "checksum" not in record:
            return self._seal(data)
        return data if self.alignment == 1 else data + bytes(-len(data) % self.alignment)

    def unpack_head(self, data: bytes, offset: int) -> Record:
        try:
            return self._read_head(*self.fixed.unpack_from(data, offset))
        except struct.error:
            raise Malformed(f"{self.layer.__name__} is cut short") from None

    def unpack(self, data: bytes) -> Record:
        record = self.unpack_head(data, 0)
        if self.measured and record["length"] + self.uncounted != len(data):
            raise Malformed(f"{self.layer.__name__} gives a length other than its {len(data)}")
        if self.tail:
            record[self.tail.name] = self._unpack_tail(data[self.fixed.size :])
        elif len(data) > self.fixed.size:
            raise Malformed(f"{self.layer.__name__} is too long")
        return record

    def _tail_writer(self) -> Callable[[Any], bytes]:
        if isinstance(self.tail, PacketListField):
            return lambda items: b"".join([_layout(item.layer).pack(item) for item in items])
        if isinstance(self.tail, FieldListField):
            code = _code(self.tail.field)
            return lambda values: struct.pack(f"!{len(values)}{code}", *values)
        return bytes

    def _tail_reader(self) -> Callable[[bytes], Any]:
        if isinstance(self.tail, Items):
            return partial(unpack_items, self.tail.family)
        if isinstance(self.tail, PacketListField):
            return partial(_fixed_items, self.tail.cls)
        if isinstance(self.tail, FieldListField):
            return partial(self._values, struct.Struct("!" + _code(self.tail.field)))
        return bytes

    def _values(self, value: struct.Struct, data: bytes) -> list[float]:
        if len(data) % value.size:
            raise Malformed(f"{self.layer.__name__} ends in the middle of a value")
        return [each for (each,) in value.iter_unpack(data)]


def _fixed_items(layer: Any, data: bytes) -> list[Record]:
    item = _layout(layer)
    return [item.unpack_head(data, at) for at in range(0, len(data), item.fixed.size)]


@cache
def _layout(layer: type[Packet]) -> _Layout:
    return _Layout(layer)


def _present_fields(layer: type[Packet]) -> list[Any]:
    """The layer's fields, with the conditional ones as they are by default."""
    return [
        field.fld if isinstance(field, ConditionalField) else field
        for field in layer.fields_desc
        if not isinstance(field, ConditionalField) or field.cond(layer())
    ]


def _code(field: Any) -> str:
    return "I" if isinstance(field, IPField) else str(field.fmt.lstrip("!"))


def _default(field: AnyField) -> float:
    if isinstance(field, IPField):
        return undotted(str(field.default))
    return int(field.default or 0)
