"""Has tshark read RSVP messages."""

from struct import pack

from tests.conformance import build as b
from tests.support import BROKEN, tshark

_RAW_IP = 101  # the capture's link type


def _frame(data):
    header = pack("!BxH4xBBHII", 0x45, 20 + len(data), data[4], 46, 0, b.NODE, b.PHOP)
    packet = header[:10] + pack("!H", b.checksum(header)) + header[12:] + data
    return pack("<4I", 0, 0, len(packet), len(packet)) + packet


def unreadable(messages, folder):
    """The messages that tshark finds broken, or in which it finds other objects than parse.py."""
    capture = folder / "answers.pcap"
    header = pack("<IHH4I", 0xA1B2C3D4, 2, 4, 0, 0, 1 << 18, _RAW_IP)
    capture.write_bytes(header + b"".join(_frame(message.data) for message in messages))
    rows = tshark(capture, "frame.number", "rsvp.msg", "rsvp.object", where=f"!({BROKEN})")
    read = {int(number): rest for number, *rest in rows}
    return [
        message
        for number, message in enumerate(messages, 1)
        if read.get(number) != [str(message.type), ",".join(map(str, message.classes))]
    ]
