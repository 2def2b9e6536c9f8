"""Risks: the failures against which a backup protects. Each is identified by a 32-bit number.

a link                  its number, which is below 2^24
a shared-risk group     2^24 + its index among the lab's groups
a node                  its router id
a concealed risk        2^31 + 2^23 × its domain + its id, permuted under the domain's secret
"""

from collections.abc import Iterator
from enum import IntEnum
from functools import lru_cache
from hashlib import blake2b

FIRST_GROUP = 1 << 24
CONCEALED = 1 << 31
#: Every connection with a dedicated backup has this risk, so no two such backups share bandwidth.
DEDICATED = 0
#: The key, in a link's loads by risk, for every risk that is not listed.
ANY_OTHER = 0xFFFFFFFF
_HALF_BITS = 11  # the permutation works on two halves of this width
_NODE_FLAG = 1 << 21


class Protect(IntEnum):
    """What a backup must avoid.

    LINK means the working path's links. NODE adds its transit nodes, and SRLG adds every link that
    is in a shared-risk group with it. NONE means that there is no backup.
    """

    LINK = 0
    NODE = 1
    SRLG = 2
    NONE = 3

    def __str__(self) -> str:
        return self.name.lower()


@lru_cache(maxsize=4096)
def conceal(risk: int, domain: int, secret: bytes) -> int:
    """Return the id under which other domains see a link or a core node of this domain.

    Without a secret, the id is `risk` itself.
    """
    if not secret:
        return risk
    left, right = divmod(
        risk if risk < FIRST_GROUP else _NODE_FLAG | risk & 0xFFFF, 1 << _HALF_BITS
    )
    for key in _round_keys(secret):  # a Feistel network, so that no two ids collide
        mixed = int.from_bytes(blake2b(right.to_bytes(2), key=key, digest_size=2).digest())
        left, right = right, left ^ mixed >> 16 - _HALF_BITS
    return CONCEALED | domain << 23 | left << _HALF_BITS | right


def _round_keys(secret: bytes) -> Iterator[bytes]:
    return (secret + bytes([number]) for number in range(6))
