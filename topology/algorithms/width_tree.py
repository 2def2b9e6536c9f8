"""The widths of all of a domain's virtual links, encoded exactly in one record for each border.

A virtual link's residual is the width w of the widest path between its two borders. Two paths can
be joined, so w(a, c) ≥ min(w(a, b), w(b, c)). Each border b advertises only its *parent* p: the
border with a lower router id to which its width is greatest. For any other lower border c,

    w(b, c) = min(w(b, p), w(p, c))

The inequality gives ≥. For ≤: w(b, c) ≤ w(b, p) by the choice of p, and so w(p, c) ≥ w(b, c). The
records therefore form a tree, and the width between two borders is the least on the way:

    1 --9-- 2 --4-- 3        w(1, 3) = 4
            +---7-- 4        w(1, 4) = 7, w(3, 4) = 4

A parent always has a lower id, so even records from different moments never form a loop.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from gmplslab.topology.model.state import VirtualLink


class TreeRecord(NamedTuple):
    parent: int
    width: int


def tree_record(to_lower: Iterable[VirtualLink]) -> TreeRecord | None:
    """A border's record, from its virtual links to lower borders. A tie goes to the lowest id."""
    widest = min(to_lower, key=lambda link: (-link.residual, link.ends[1]), default=None)
    return TreeRecord(widest.ends[1], widest.residual) if widest else None


def all_widths(records: Mapping[int, TreeRecord]) -> dict[int, dict[int, int]]:
    """For each border, its width to every other that the records join it to."""
    widths: dict[int, dict[int, int]] = {}
    for border, (parent, width) in sorted(records.items()):
        if parent < border:
            beyond = widths.setdefault(parent, {})
            row = widths[border] = {other: min(width, w) for other, w in beyond.items()}
            row[parent] = width
            for other, found in row.items():
                widths[other][border] = found
    return widths
