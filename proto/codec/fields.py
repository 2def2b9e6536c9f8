"""Headers, fields and values that the formats of several protocols are built from."""

from collections.abc import Iterable, Sequence

from scapy.fields import ByteField, FieldListField, IntField

from gmplslab.proto.codec.layer import AnyField, LengthField
from gmplslab.proto.common import Malformed


def rsvp_object_header(class_num: int, c_type: int) -> list[AnyField]:
    """The header of an RSVP object (RFC 2205, 3.1.2)."""
    return [LengthField(), ByteField("class_num", class_num), ByteField("c_type", c_type)]


def word_list(name: str) -> AnyField:
    """A field of 32-bit words that runs to the end of the layer."""
    return FieldListField(name, [], IntField("word", 0))


def flatten_lists(lists: Iterable[Iterable[int]]) -> list[int]:
    """Join several lists of words into one, in which each list is preceded by its length."""
    return [word for items in map(tuple, lists) for word in (len(items), *items)]


def unflatten_lists(data: Sequence[int]) -> tuple[tuple[int, ...], ...]:
    """The inverse of `flatten_lists`."""
    lists, at = [], 0
    while at < len(data):
        start, at = at + 1, at + 1 + data[at]
        if at > len(data):
            raise Malformed("a list runs past the end of its object")
        lists.append(tuple(data[start:at]))
    return tuple(lists)


def padded_text(text: str) -> bytes:
    """UTF-8, padded with zeros to a multiple of 4 bytes."""
    data = text.encode()
    return data + bytes(-len(data) % 4)


def read_text(data: bytes) -> str:
    return data.rstrip(b"\0").decode(errors="replace")
