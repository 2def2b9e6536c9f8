"""Writes a lab's pcapng: one interface for each control network, and the nodes' names."""

import fcntl
import os
import stat
import struct
from collections.abc import Iterable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from gmplslab.labs.core.plan import Plan
from gmplslab.labs.core.results import CaptureSummary
from gmplslab.labs.packets.pcapng import BYTE_ORDER_MAGIC, ETHERNET, SECTION_MAGIC, Block, Option
from gmplslab.topology.errors import InputError

_NANOSECONDS = 9
_BATCH = 1 << 18


def claim_file(path: Path) -> int:
    """Open and lock `path` for a capture, and return its descriptor.

    An older capture in the file is left intact until `CaptureWriter.replace_file`.
    """
    try:
        file = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as error:
        raise InputError(f"{path}: cannot write a capture there: {error.strerror}") from None
    if _is_regular(file):
        problem = None
        if os.pread(file, 4, 0) not in (b"", SECTION_MAGIC):
            problem = "this file is not a pcapng capture, so it is left alone; choose another name"
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            problem = "another lab is capturing to this file"
        except OSError:
            pass  # a file system without locks
        if problem:
            os.close(file)
            raise InputError(f"{path}: {problem}")
    return file


class CaptureWriter:
    """Writes a pcapng file. If a write fails, the capture ends but the lab runs on.

    The summary from `finish` then has the error.
    """

    def __init__(self, plan: Plan, path: Path, file: int, comment: str) -> None:
        self._path = path
        self._file = file
        self._buffer = bytearray()
        self._packets = 0
        self._latest_ns = 0
        self._error: str | None = None
        self._is_writing = False
        about = [
            (Option.COMMENT, comment.encode()),
            (Option.SECTION_APPLICATION, f"gmplslab {version('gmplslab')}".encode()),
        ]
        self._block(Block.SECTION, struct.pack("<IHHq", BYTE_ORDER_MAGIC, 1, 0, -1), about)
        for network in ("borders", *(f"domain {name}" for name in plan.network.domains)):
            options = [
                (Option.INTERFACE_NAME, network.encode()),
                (Option.INTERFACE_RESOLUTION, bytes([_NANOSECONDS])),
            ]
            self._block(Block.INTERFACE, struct.pack("<HHI", ETHERNET, 0, 0), options)
        names = [
            (Option.NAMES_IPV4, address.to_bytes(4) + name.encode() + b"\0")
            for name, address in plan.addresses.items()
        ]
        self._block(Block.NAMES, b"", names)

    def replace_file(self) -> None:
        """Empty the file and start writing to it.

        Until then everything stays in memory, so a lab that fails to start keeps an older capture.
        """
        if _is_regular(self._file):
            os.ftruncate(self._file, 0)
        self._is_writing = True
        self.flush()

    def write(self, network: int, time_ns: int, frame: bytes) -> None:
        self._packets += 1
        self._latest_ns = time_ns
        head = struct.pack("<5I", network, *divmod(time_ns, 1 << 32), len(frame), len(frame))
        self._block(Block.PACKET, head + _padded(frame))
        if len(self._buffer) > _BATCH:
            self.flush()

    def flush(self) -> None:
        if not self._is_writing:
            return
        try:
            while self._buffer and not self._error:
                del self._buffer[: os.write(self._file, self._buffer)]
        except OSError as error:
            self._error = error.strerror
        self._buffer.clear()

    def finish(self, dropped: int) -> CaptureSummary:
        head = struct.pack("<3I", 0, *divmod(self._latest_ns, 1 << 32))
        self._block(
            Block.STATISTICS, head, [(Option.STATISTICS_DROPPED, struct.pack("<Q", dropped))]
        )
        self.flush()
        with suppress(OSError):
            os.close(self._file)
        return CaptureSummary(str(self._path), self._packets, dropped, self._error)

    def _block(self, kind: Block, body: bytes, options: Iterable[tuple[int, bytes]] = ()) -> None:
        if tail := b"".join(struct.pack("<HH", c, len(v)) + _padded(v) for c, v in options):
            body += tail + bytes(4)
        length = struct.pack("<I", len(body) + 12)
        self._buffer += struct.pack("<I", kind) + length + body + length


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def _is_regular(file: int) -> bool:
    return stat.S_ISREG(os.fstat(file).st_mode)
