"""The Scapy base class of our formats, and the fields that all three protocols nest with.

Each format is a fixed part, then perhaps one field that runs to the end of the layer.
"""

import re
from typing import Any, ClassVar, TypeVar

from scapy.fields import Field, PacketListField
from scapy.packet import Packet

L = TypeVar("L", bound=type["Layer"])
AnyField = Field[Any, Any]
_PROTOCOL_AND_KIND = re.compile("^Pcep|(Object|Subobject|SubTlv|Tlv|Entry)$")


class LengthField(Field[int | None, int]):
    """The layer's own length in bytes, less `uncounted`. It is filled in when left as None."""

    __slots__ = ["uncounted"]

    def __init__(self, fmt: str = "H", uncounted: int = 0) -> None:
        super().__init__("length", None, fmt)
        self.uncounted = uncounted


class Layer(Packet):
    #: Zeros that the length does not count follow the layer, up to a multiple of this.
    alignment: ClassVar[int] = 1
    #: Set this to override the name that `display_name` derives from the class name.
    shown_as: ClassVar[str] = ""

    @classmethod
    def fill_checksum(cls, data: bytes) -> bytes:
        """Fill in the checksum, in a format that has one."""
        return data

    @classmethod
    def length_field(cls) -> tuple[int, LengthField] | None:
        """The length field's offset, and the field."""
        offset: float = 0  # bit fields have fractional sizes
        for field in cls.fields_desc:
            if isinstance(field, LengthField):
                return int(offset), field
            offset += field.sz
        return None

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        if (found := self.length_field()) and self.length is None:
            offset, field = found
            length = field.struct.pack(len(pkt) - field.uncounted)
            pkt = pkt[:offset] + length + pkt[offset + len(length) :]
        if getattr(self, "checksum", 0) is None:
            pkt = self.fill_checksum(pkt)
        return pkt + bytes(-len(pkt) % self.alignment) + pay

    def do_dissect(self, s: bytes) -> bytes:
        found = self.length_field()
        if found is None:
            return super().do_dissect(s)
        offset, field = found
        size = max(field.struct.unpack_from(s, offset)[0] + field.uncounted, offset + field.sz)
        super().do_dissect(s[:size])
        return s[size + -size % self.alignment :]

    def extract_padding(self, s: bytes) -> tuple[bytes, bytes]:
        return b"", s


def display_name(layer: type[Packet]) -> str:
    """The layer's name in `decode`, `flow` and error messages. Programs rely on these names.

    It is the layer's `shown_as`, or else its class name without the protocol and the kind:
    PcepNoPathObject is shown as NoPath.
    """
    return getattr(layer, "shown_as", "") or _PROTOCOL_AND_KIND.sub("", layer.__name__)


class LayerRegistry:
    """Layers that start with one header, whose `keys` fields say which of them follows.

    `unknown` is the header and then raw bytes: it stands for every code that has no layer.
    """

    def __init__(self, unknown: type[Layer], *keys: str) -> None:
        self.unknown = unknown
        self.keys = keys
        self.members: dict[tuple[int, ...], type[Layer]] = {}
        self.all_members: dict[tuple[int, ...], type[Layer]] = {}

    def register(self, layer: L) -> L:
        """Register a layer under the defaults of its key fields."""
        self.members[self._key(layer)] = layer
        return self.register_for_display(layer)

    def register_for_display(self, layer: L) -> L:
        """Register a layer that others send. Captures show it, but to a node it is unknown."""
        self.all_members[self._key(layer)] = layer
        return layer

    def _key(self, layer: type[Layer]) -> tuple[int, ...]:
        defaults: dict[str, Any] = {field.name: field.default for field in layer.fields_desc}
        return tuple(defaults[key] for key in self.keys)

    def layer_for(self, data: bytes) -> type[Layer]:
        header = self.unknown(data)
        return self.all_members.get(tuple(getattr(header, key) for key in self.keys), self.unknown)


class LayerListField(PacketListField):
    """Members of `registry`, one after another, to the end of the layer."""

    __slots__ = ["registry"]

    def __init__(self, name: str, registry: LayerRegistry) -> None:
        super().__init__(name, [], registry.unknown)
        self.registry = registry

    def m2i(self, pkt: Packet | None, m: bytes) -> Packet:  # type: ignore[override]
        return self.registry.layer_for(m)(m)
