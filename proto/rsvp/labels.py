"""Time slots as SONET labels (RFC 4606, 3).

+-------------------------------+-------+-------+-------+-------+
|      S: the STS-3, from 1     | U: 1-3|   K   |   L   |   M   |
+-------------------------------+-------+-------+-------+-------+
"""

from gmplslab.proto.common import Malformed
from gmplslab.proto.rsvp.messages import Label

UNASSIGNED = 0xFFFFFFFF  # RFC 8359, 3: a secondary LSP has no time slots until it is activated


def labels_of(slots: Label) -> list[int]:
    return [(slot // 3 + 1) << 16 | (slot % 3 + 1) << 12 for slot in slots] or [UNASSIGNED]


def slots_of(labels: list[int]) -> Label:
    if labels == [UNASSIGNED]:
        return ()
    slots = []
    for label in labels:
        s, u, klm = label >> 16, label >> 12 & 0xF, label & 0xFFF
        if not s or not 1 <= u <= 3 or klm:
            raise Malformed(f"label {label:#010x} names no STS-1")
        slots.append((s - 1) * 3 + u - 1)
    return tuple(slots)
