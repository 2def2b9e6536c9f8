"""Reads RSVP-TE bytes from the RFCs' diagrams. Nothing here comes from gmplslab."""

from dataclasses import dataclass
from struct import unpack, unpack_from

from tests.conformance import build as b

_SENDER = (b.SENDER_TEMPLATE, b.SENDER_TSPEC)
_FLOW = (b.STYLE, b.FLOWSPEC, b.FILTER_SPEC)
_PATH = (b.SESSION, b.RSVP_HOP, b.TIME_VALUES, b.LABEL_REQUEST, *_SENDER)
#: The objects that each message must have, in their order (RFC 2205, 3.1; RFC 3473, 10.1).
_REQUIRED = {
    b.PATH: _PATH,
    b.RESV: (b.SESSION, b.RSVP_HOP, b.TIME_VALUES, *_FLOW, b.LABEL),
    b.PATH_ERR: (b.SESSION, b.ERROR_SPEC),
    b.RESV_ERR: (b.SESSION, b.RSVP_HOP, b.ERROR_SPEC, b.STYLE),
    b.PATH_TEAR: (b.SESSION, b.RSVP_HOP),
    b.RESV_TEAR: (b.SESSION, b.RSVP_HOP, b.STYLE, b.FILTER_SPEC),
    b.RESV_CONF: (b.SESSION, b.ERROR_SPEC, b.RESV_CONFIRM, *_FLOW),
    b.ACK: (b.MESSAGE_ID_ACK,),
    b.SREFRESH: (b.MESSAGE_ID_LIST,),
    b.HELLO: (b.HELLO_OBJECT,),
    b.NOTIFY: (b.ERROR_SPEC, b.SESSION),
    b.RECOVERY_PATH: (*_PATH, b.RECOVERY_LABEL),
}


def _split(data, length_of):
    parts = []
    while data:
        length = length_of(data)
        assert 4 <= length <= len(data)
        assert length % 4 == 0
        parts.append(data[:length])
        data = data[length:]
    return parts


def objects_in(data):
    return _split(data[8:], lambda rest: int.from_bytes(rest[:2]))


@dataclass
class Message:
    """A message that the node sent. Making one checks what holds for every message."""

    data: bytes
    to: int = 0
    time: float = 0

    def __post_init__(self):
        first, self.type, _, self.ttl, reserved, length = unpack_from("!BBHBBH", self.data)
        self.flags = first & 0xF
        assert (first >> 4, reserved, length) == (1, 0, len(self.data))  # RFC 2205, 3.1.1
        assert b.checksum(self.data) == 0
        self.objects = objects_in(self.data)
        self.classes = [item[2] for item in self.objects]
        required = _REQUIRED[self.type]
        assert tuple(dict.fromkeys(c for c in self.classes if c in required)) == required
        # RFC 2961, 4.1: the acknowledgements come first, and then at most one MESSAGE_ID.
        acks = self.classes.count(b.MESSAGE_ID_ACK)
        assert self.classes[:acks] == [b.MESSAGE_ID_ACK] * acks
        assert b.MESSAGE_ID not in self.classes[acks + 1 :]

    def __repr__(self):
        error = f" {self.error}" if b.ERROR_SPEC in self else ""
        return f"<type {self.type}{error} to .{self.to & 0xFF} at {self.time:.2f}: {self.classes}>"

    def __contains__(self, class_num):
        return class_num in self.classes

    def __getitem__(self, class_num):
        """The one object of this class, with its header."""
        (found,) = self.all(class_num)
        return found

    def all(self, class_num):
        return [item for item in self.objects if item[2] == class_num]

    def words(self, class_num):
        return _words(self[class_num])

    def subobjects(self, class_num):
        return _split(self[class_num][4:], lambda rest: rest[1])

    def nodes(self, class_num):
        """The addresses in a route's IPv4 and unnumbered subobjects."""
        starts = {1: 2, 4: 4}
        known = (sub for sub in self.subobjects(class_num) if sub[0] & 0x7F in starts)
        return [unpack_from("!I", sub, starts[sub[0] & 0x7F])[0] for sub in known]

    @property
    def error(self):
        """The ERROR_SPEC's code and value."""
        return unpack_from("!BH", self[b.ERROR_SPEC], 9)

    @property
    def error_node(self):
        return self.words(b.ERROR_SPEC)[0]

    @property
    def state_removed(self):
        return bool(self[b.ERROR_SPEC][8] & b.STATE_REMOVED)

    @property
    def lsp_id(self):
        return self.words(b.SENDER_TEMPLATE if b.SENDER_TEMPLATE in self else b.FILTER_SPEC)[1]

    @property
    def id(self):
        """The MESSAGE_ID's epoch and Message_Identifier."""
        first, number = self.words(b.MESSAGE_ID)
        return first & 0xFFFFFF, number

    @property
    def ack_desired(self):
        return b.MESSAGE_ID in self and bool(self[b.MESSAGE_ID][4] & 1)


def _words(item):
    return unpack(f"!{len(item) // 4 - 1}I", item[4:])


class Messages(list):
    def of(self, kind, to=None):
        return Messages(m for m in self if m.type == kind and to in (None, m.to))

    def one(self, kind, to=None):
        found = self.of(kind, to)
        assert len(found) == 1, f"expected one message of type {kind} among {self}"
        return found[0]

    def about_lsps(self):
        return Messages(m for m in self if m.type not in (b.HELLO, b.ACK))

    def acks(self, c_type=1):
        """The first word and Message_Identifier of every MESSAGE_ID_ACK."""
        return [_words(item) for m in self for item in m.all(b.MESSAGE_ID_ACK) if item[3] == c_type]

    def nacks(self):
        return self.acks(c_type=2)
