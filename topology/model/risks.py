"""Risks: the failures that a backup guards against. To the ledger each is just a 32-bit number.

a link       its number, below 2^24
a group      2^24 + its place among the lab's shared-risk groups
a node       its router id
concealed    2^31 + 2^23 × its domain + a permutation that only that domain can work out
"""

from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from hashlib import blake2b

FIRST_GROUP = 1 << 24
CONCEALED = 1 << 31
#: A risk that all dedicated backups have, so that no two of them share.
DEDICATED = 0
#: In a link's loads, it stands for every risk that is not listed.
ANY_OTHER = 0xFFFFFFFF
_HALF = 11  # bits
_NODE = 1 << 21


class Protect(IntEnum):
    """A backup avoids the working path's links, and with them its transit nodes or its groups."""

    LINK = 0
    NODE = 1
    SRLG = 2
    NONE = 3

    def __str__(self) -> str:
        return self.name.lower()


@lru_cache(maxsize=4096)
def conceal(risk: int, domain: int, secret: bytes) -> int:
    """The id that other domains see for a link or a core node. With no secret it is `risk`."""
    if not secret:
        return risk
    left, right = divmod(risk if risk < FIRST_GROUP else _NODE | risk & 0xFFFF, 1 << _HALF)
    for key in _round_keys(secret):  # a Feistel network, so that no two ids collide
        mixed = int.from_bytes(blake2b(right.to_bytes(2), key=key, digest_size=2).digest())
        left, right = right, left ^ mixed >> 16 - _HALF
    return CONCEALED | domain << 23 | left << _HALF | right


def _round_keys(secret: bytes) -> Iterator[bytes]:
    return (secret + bytes([number]) for number in range(6))
