"""LSAs that a border makes for its guests alone, in the name of other routers.

Borders tell each other of a link once, and of virtual links in a compact private form. An outside
router needs an ordinary TE link for each direction, so its border derives those. They are never
sent to another border.
"""

from collections.abc import Mapping

from gmplslab.nodes.ospf.lsdb import Lsdb
from gmplslab.proto.ospf import codec, te
from gmplslab.proto.ospf.messages import INITIAL_SEQUENCE, MAX_AGE, MAX_SEQUENCE, Lsa, LsaKey
from gmplslab.proto.switching.base import SwitchingCodec


class ProxyLsas:
    """It keeps them in the guests' LSDB, and collects the new instances for flooding."""

    def __init__(self, lsdb: Lsdb, switching: SwitchingCodec) -> None:
        self._switching = switching
        self._lsdb = lsdb
        self._contents: dict[LsaKey, te.Advertisement | None] = {}  # None once it is withdrawn
        self._unsent: dict[LsaKey, Lsa] = {}

    def __contains__(self, key: LsaKey) -> bool:
        return key in self._contents

    def update(self, wanted: Mapping[LsaKey, te.Advertisement]) -> None:
        """Advertise exactly these."""
        for key in {**self._contents, **wanted}:
            if self._contents.get(key) != wanted.get(key):
                self._contents[key] = wanted.get(key)
                self.issue(key)

    def issue(self, key: LsaKey) -> None:
        """Make an instance that is newer than the LSDB's, or flush that (RFC 2328, 12.1.6)."""
        content, held = self._contents.setdefault(key, None), self._lsdb.get(key)
        if held and (content is None or held.header.sequence == MAX_SEQUENCE):
            lsa = held.aged(MAX_AGE)
        elif content:
            sequence = held.header.sequence + 1 if held else INITIAL_SEQUENCE
            lsa = codec.make_lsa(key, sequence, te.encode(content, self._switching))
        else:
            return
        self._lsdb.install(lsa)
        self._unsent[key] = lsa

    def take_unsent(self) -> list[Lsa]:
        unsent, self._unsent = self._unsent, {}
        return list(unsent.values())
