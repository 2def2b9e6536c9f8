"""Reads a pcapng file that the lab is still writing, and whose last block may be incomplete."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from gmplslab.labs.packets.pcapng import ETHERNET, Block
from gmplslab.labs.packets.reader import Frame

_HEAD = struct.Struct("<II")  # type and length, in the byte order of our own writer
_PACKET = struct.Struct("<12xIII4x")  # the time stamp's high and low words, and the captured length
_SMALLEST_BLOCK = 12


def whole_blocks(file: BinaryIO) -> Iterator[bytes]:
    """Yield the complete blocks written so far, and leave `file` at the start of the next one."""
    while True:
        start, head = file.tell(), file.read(_HEAD.size)
        length = _HEAD.unpack(head)[1] if len(head) == _HEAD.size else 0
        if length < _SMALLEST_BLOCK or len(block := head + file.read(length - len(head))) < length:
            file.seek(start)
            return
        yield block


def frame_in(block: bytes) -> Frame | None:
    """The frame in a packet block, or None for any other type of block."""
    if _HEAD.unpack_from(block)[0] != Block.PACKET:
        return None
    high, low, size = _PACKET.unpack_from(block)
    return Frame((high << 32 | low) / 1e9, ETHERNET, block[_PACKET.size : _PACKET.size + size])
