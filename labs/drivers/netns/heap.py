"""Prepares the supervisor's heap for forking, so that the daemons share more of its pages."""

import ctypes
import gc

_SMALLEST_CHUNK = 32  # bytes, in glibc's malloc
_CONSECUTIVE_CHUNKS = 400  # so many adjacent chunks in a row show that no small hole is left
_MAX_CHUNKS = 50_000


def prepare_for_fork() -> None:
    gc.collect()
    _fill_malloc_holes()
    gc.freeze()  # a full collection in a daemon would otherwise write to every shared page
    # The supervisor collects rarely, but a daemon must collect often: an LSP and its timers form a
    # reference cycle, and the next LSP should reuse that memory.
    gc.set_threshold(500)


def _fill_malloc_holes() -> None:
    """Allocate, and never free, the free chunks that lie between chunks in use.

    A daemon that allocated in such a hole would have to copy the whole page around it.
    """
    malloc = ctypes.CDLL(None).malloc
    malloc.restype = ctypes.c_size_t
    consecutive = previous = 0
    for _ in range(_MAX_CHUNKS):
        address = malloc(1)
        consecutive = consecutive + 1 if address == previous + _SMALLEST_CHUNK else 0
        if consecutive > _CONSECUTIVE_CHUNKS:
            return
        previous = address
