"""Captures every frame that enters a control bridge, through a packet ring (packet(7)).

A ring, because an ordinary user cannot make a socket's buffer large enough for a lab's start.
"""

import mmap
import socket
import struct

from gmplslab.labs.core.results import CaptureSummary
from gmplslab.labs.drivers.netns.channel import wait_readable
from gmplslab.labs.packets.writer import CaptureWriter

_SOL_PACKET, _ALL_PROTOCOLS = 263, 0x0003
_RX_RING, _STATISTICS, _VERSION, _IGNORE_OUTGOING = 5, 6, 10, 23
_TPACKET_V3 = 2
_BLOCK_SIZE, _BLOCKS, _RETIRE_MS = 1 << 17, 256, 50
_BLOCK = struct.Struct("8xIII")  # status, packets, offset of the first
_STATUS = struct.Struct("I")
_PACKET = struct.Struct("IIII8xH26xi")  # next, seconds, nanoseconds, size, frame, interface


class Tap:
    def __init__(self, writer: CaptureWriter, network_by_port: dict[int, int]) -> None:
        self.writer = writer
        self._network_by_port = network_by_port
        self._block = 0
        self._read = 0
        # One socket for all the hub's interfaces, so that the whole capture has one order.
        self._socket = socket.socket(
            socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_ALL_PROTOCOLS)
        )
        self._socket.setsockopt(_SOL_PACKET, _IGNORE_OUTGOING, 1)
        self._socket.setsockopt(_SOL_PACKET, _VERSION, _TPACKET_V3)
        ring = struct.pack("7I", _BLOCK_SIZE, _BLOCKS, _BLOCK_SIZE, _BLOCKS, _RETIRE_MS, 0, 0)
        self._socket.setsockopt(_SOL_PACKET, _RX_RING, ring)
        self._ring = mmap.mmap(self._socket.fileno(), _BLOCK_SIZE * _BLOCKS)
        self._ring.madvise(mmap.MADV_DONTFORK)

    def fileno(self) -> int:
        return self._socket.fileno()

    def drain(self) -> None:
        """Write out the blocks that the kernel has handed over, and hand them back."""
        ring = self._ring
        while True:
            start = self._block * _BLOCK_SIZE
            status, packets, offset = _BLOCK.unpack_from(ring, start)
            if not status & 1:
                break
            at = start + offset
            for _ in range(packets):
                step, seconds, nanoseconds, size, frame, port = _PACKET.unpack_from(ring, at)
                if (network := self._network_by_port.get(port)) is not None:
                    data = ring[at + frame : at + frame + size]
                    self.writer.write(network, seconds * 10**9 + nanoseconds, data)
                at += step
            self._read += packets
            _STATUS.pack_into(ring, start + 8, 0)
            self._block = (self._block + 1) % _BLOCKS
        self.writer.flush()

    def finish(self) -> CaptureSummary:
        seen, dropped, _ = struct.unpack(
            "III", self._socket.getsockopt(_SOL_PACKET, _STATISTICS, 12)
        )
        while self._read < seen - dropped and wait_readable(self.fileno(), 1):
            self.drain()
        self._ring.close()
        self._socket.close()
        return self.writer.finish(dropped=max(dropped, seen - self._read))
