"""The link-state database (LSDB) of one area, with its ageing (RFC 2328, 12 to 14)."""

from collections.abc import Iterator

from gmplslab.nodes.base.timers import Clock
from gmplslab.proto.ospf.messages import MAX_AGE, Lsa, LsaHeader, LsaKey

_MAX_AGE_DIFFERENCE = 900


def compare(a: LsaHeader, b: LsaHeader) -> int:
    """Above 0 if `a` is the more recent instance, below 0 if `b` is, else 0 (RFC 2328, 13.1)."""
    older_by = b.age - a.age
    return (
        a.sequence - b.sequence
        or a.checksum - b.checksum
        or (a.age == MAX_AGE) - (b.age == MAX_AGE)
        or (older_by if abs(older_by) > _MAX_AGE_DIFFERENCE else 0)
    )


class Lsdb:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._entries: dict[LsaKey, tuple[Lsa, float]] = {}  # and when each was installed

    def get(self, key: LsaKey) -> Lsa | None:
        """The LSA with the age that it has now."""
        entry = self._entries.get(key)
        return self._aged(*entry) if entry else None

    def recency(self, header: LsaHeader) -> int:
        """`compare` with the instance that is held. It is above 0 if there is none."""
        entry = self._entries.get(header.key)
        if entry is None:
            return 1
        return header.sequence - entry[0].header.sequence or compare(
            header, self._aged(*entry).header
        )

    def install(self, lsa: Lsa) -> None:
        self._entries[lsa.header.key] = lsa, self._clock.now

    def remove(self, key: LsaKey) -> None:
        del self._entries[key]

    def __iter__(self) -> Iterator[Lsa]:
        return iter([self._aged(*entry) for entry in self._entries.values()])

    def from_routers(self, *routers: int) -> list[Lsa]:
        return [self._aged(*entry) for key, entry in self._entries.items() if key.router in routers]

    def _aged(self, lsa: Lsa, installed: float) -> Lsa:
        return lsa.aged(min(lsa.header.age + int(self._clock.now - installed), MAX_AGE))
