"""The Scapy base class of our formats, and the registry that picks a layer by its code.

Each format has a fixed part, and may end with one field that runs to the end of the layer.
"""

import re
from typing import Any, ClassVar, TypeVar

from scapy.fields import Field, PacketListField
from scapy.packet import Packet

L = TypeVar("L", bound=type["Layer"])
AnyField = Field[Any, Any]
_PROTOCOL_AND_KIND = re.compile("^Pcep|(Object|Subobject|SubTlv|Tlv|Entry)$")


class LengthField(Field[int | None, int]):
    """The layer's length in bytes, less the `uncounted` bytes of header. None means compute it."""

    __slots__ = ["uncounted"]

    def __init__(self, fmt: str = "H", uncounted: int = 0) -> None:
        super().__init__("length", None, fmt)
        self.uncounted = uncounted


class Layer(Packet):
    """A format that computes its own length, checksum and padding."""

    #: The layer is padded with zeros to a multiple of this. Its length leaves the padding out.
    alignment: ClassVar[int] = 1
    #: Set this to override the name that `display_name` derives from the class name.
    shown_as: ClassVar[str] = ""

    @classmethod
    def fill_checksum(cls, data: bytes) -> bytes:
        """Return the bytes with their checksum filled in. Formats that have one override this."""
        return data

    @classmethod
    def length_field(cls) -> tuple[int, LengthField] | None:
        """The offset of the length field and the field itself, or None if the layer has none."""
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
    """The layers that share one header, such as RSVP's objects, indexed by their codes.

    `keys` names the header fields that make up the code. `unknown` is a layer with the header and
    then raw bytes, which stands for every code that has no layer.
    """

    def __init__(self, unknown: type[Layer], *keys: str) -> None:
        self.unknown = unknown
        self.keys = keys
        #: The layers that nodes understand. `all_members` adds those that are only displayed.
        self.members: dict[tuple[int, ...], type[Layer]] = {}
        self.all_members: dict[tuple[int, ...], type[Layer]] = {}

    def register(self, layer: L) -> L:
        """Register a layer that nodes understand, under the defaults of its key fields."""
        self.members[self._key(layer)] = layer
        return self.register_for_display(layer)

    def register_for_display(self, layer: L) -> L:
        """Register a layer that `decode` and `flow` show, but that a node treats as unknown."""
        self.all_members[self._key(layer)] = layer
        return layer

    def _key(self, layer: type[Layer]) -> tuple[int, ...]:
        defaults: dict[str, Any] = {field.name: field.default for field in layer.fields_desc}
        return tuple(defaults[key] for key in self.keys)

    def layer_for(self, data: bytes) -> type[Layer]:
        header = self.unknown(data)
        return self.all_members.get(tuple(getattr(header, key) for key in self.keys), self.unknown)


class LayerListField(PacketListField):
    """A list of layers from `registry`, which runs to the end of the enclosing layer."""

    __slots__ = ["registry"]

    def __init__(self, name: str, registry: LayerRegistry) -> None:
        super().__init__(name, [], registry.unknown)
        self.registry = registry

    def m2i(self, pkt: Packet | None, m: bytes) -> Packet:  # type: ignore[override]
        return self.registry.layer_for(m)(m)
