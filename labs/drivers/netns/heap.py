"""Prepares the heap for forking, so that the daemons copy as few of its pages as they can."""

import ctypes
import gc
import sys
from collections.abc import Callable
from functools import partial

_SIZES = range(32, 513, 16)  # of the blocks that Python hands out from pools
_SMALLEST_CHUNK = 32  # of the C library's
_FRESH = 13_000  # bytes handed out in order, which shows that no small hole is left
_MOST = 50_000  # blocks of one size
_plugs: list[object] = []


def settle() -> None:
    gc.collect()
    for size in _SIZES:
        _plug_holes(size, partial(_object_of, size))
    malloc = ctypes.CDLL(None).malloc
    malloc.restype = ctypes.c_size_t
    _plug_holes(_SMALLEST_CHUNK, partial(malloc, 1))
    gc.freeze()  # the collector would otherwise write to every shared page
    gc.set_threshold(500)  # an LSP and its timers are a cycle, whose memory the next should get


def _object_of(size: int) -> int:
    spare = size - sys.getsizeof(b"")
    _plugs.append(bytes(spare) if spare > 0 else float(len(_plugs)))
    return id(_plugs[-1])


def _plug_holes(size: int, allocate: Callable[[], int]) -> None:
    """A new block in a gap between old ones would cost a daemon the copy of a whole page."""
    in_order = last = 0
    for _ in range(_MOST):
        address = allocate()
        in_order, last = in_order + size if address == last + size else 0, address
        if in_order > _FRESH:
            return
