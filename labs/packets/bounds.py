"""The bounds on one request's routing updates in LSAs of area 0, and in their bytes.

docs/counting.md derives them. The LSAs of the domains' own areas are counted, but have no bound.
"""

from dataclasses import dataclass, field

from gmplslab.proto.ospf import te
from gmplslab.proto.ospf.messages import Lsa

#: The most bytes in an LSA about a virtual link, B̄ or the end of a request.
LARGEST_SUMMARY_LSA = 128
#: The most bytes in the LSA of a link between domains, without its loads and its SRLGs.
LARGEST_LINK_LSA = 256
#: The most bytes that loads add to it: a sub-TLV with 256 risks, and one entry for all others.
LARGEST_LOADS = 4 + 8 * 257


@dataclass
class LsaCount:
    """The LSAs in one request's updates, and the terms of their bounds."""

    backbone: int = 0  #: those of area 0, once for each receiver
    backbone_bytes: int = 0
    domain: int = 0  #: those of the domains' own areas
    #: X: the links between domains that the request makes borders advertise, each with the most
    #: bytes that its LSA may have.
    links: dict[int, int] = field(default_factory=dict)
    late_relays: int = 0  #: R: its LS Update packets inside domains that were sent after its end
    has_ended: bool = False  #: its ingress has announced its end

    def lsa_bound(self, borders: int) -> int:
        return (borders - 1) * (self._summaries(borders) + len(self.links))

    def byte_bound(self, borders: int) -> int:
        summaries = self._summaries(borders) * LARGEST_SUMMARY_LSA
        return (borders - 1) * (summaries + sum(self.links.values()))

    def _summaries(self, borders: int) -> int:
        """A tree record or B̄ for each border, the end of the request, and 2R."""
        return borders + 1 + 2 * self.late_relays


class SignalledLinks:
    """Finds X. A border may advertise a link between domains only if signalling has crossed it."""

    def __init__(self) -> None:
        self._unadvertised: set[int] = set()  # signalling has crossed them since their last LSA

    def crossed(self, link: int, count: LsaCount | None) -> None:
        self._unadvertised.add(link)
        if count:
            count.links.setdefault(link, LARGEST_LINK_LSA)

    def advertised(self, lsa: Lsa, count: LsaCount | None) -> None:
        """Where requests overlap, one's updates also carry the links that others have changed."""
        advertisement = te.read(lsa)
        if not (advertisement and isinstance(link := advertisement.content, te.TeLink)):
            return
        number = link.report.link
        if count and (number in count.links or number in self._unadvertised):
            loads = 0 if link.report.loads is None else LARGEST_LOADS
            count.links[number] = LARGEST_LINK_LSA + loads + 4 * len(link.groups)
        self._unadvertised.discard(number)


def is_end_of_request(lsa: Lsa) -> bool:
    advertisement = te.read(lsa)
    return advertisement is not None and isinstance(advertisement.content, te.EndOfRequest)
