"""Prepares the heap for forking, so that the daemons copy as few of its pages as they can."""

import gc
import sys

_SIZES = range(32, 513, 16)  # of the blocks that Python hands out from pools
_POOL = 16384
_MOST = 20_000  # blocks of one size
_plugs: list[object] = []


def settle() -> None:
    gc.collect()
    for size in _SIZES:
        _plug_holes(size)
    gc.freeze()  # the collector would otherwise write to every shared page


def _plug_holes(size: int) -> None:
    """A new object in a gap between old ones would cost a whole page. Fresh pools fill in order."""
    in_order = last = 0
    for number in range(_MOST):
        plug = bytes(size - sys.getsizeof(b"")) if size > sys.getsizeof(b"") else float(number)
        in_order, last = in_order + 1 if id(plug) == last + size else 0, id(plug)
        _plugs.append(plug)
        if in_order * size > _POOL * 0.8:
            return
