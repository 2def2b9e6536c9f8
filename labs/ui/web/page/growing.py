"""Reads a capture that its lab is still writing, which may end in the middle of a block."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from gmplslab.labs.packets.pcapng import ETHERNET, Block
from gmplslab.labs.packets.reader import Frame

_HEAD = struct.Struct("<II")  # type and length, in the byte order of our own writer
_PACKET = struct.Struct("<12xIII4x")  # the two halves of its nanoseconds, and its size
_SMALLEST_BLOCK = 12


def whole_blocks(file: BinaryIO) -> Iterator[bytes]:
    """Those that are there now. It leaves `file` at the start of the next."""
    while True:
        start, head = file.tell(), file.read(_HEAD.size)
        length = _HEAD.unpack(head)[1] if len(head) == _HEAD.size else 0
        if length < _SMALLEST_BLOCK or len(block := head + file.read(length - len(head))) < length:
            file.seek(start)
            return
        yield block


def frame_in(block: bytes) -> Frame | None:
    if _HEAD.unpack_from(block)[0] != Block.PACKET:
        return None
    high, low, size = _PACKET.unpack_from(block)
    return Frame((high << 32 | low) / 1e9, ETHERNET, block[_PACKET.size : _PACKET.size + size])
