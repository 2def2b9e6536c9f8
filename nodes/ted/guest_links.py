"""The TE links that a guest is sent: one for each direction, with interface addresses.

The lab's links are unnumbered, but routers such as FRR identify a TE link by its local address, and
find the reverse link by its remote address. So each link is given a /30 from 100.64.0.0/10
(RFC 6598). These addresses are on no interface. Every border derives the same ones. A /31 would not
do, because FRR 8.4 ignores a link whose address ends in .0.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace
from math import comb

from gmplslab.proto.common import undotted
from gmplslab.proto.ospf import te
from gmplslab.proto.ospf.messages import LsaKey

_FIBRES = undotted("100.64.0.0")  # numbered by link id
_VIRTUAL_LINKS = undotted("100.96.0.0")  # numbered by pair of borders


def directed_links(
    links: Iterable[tuple[int, te.TeLink | te.VirtualTeLink]],
    borders: Iterable[int],
    dead: Collection[int],
) -> dict[LsaKey, te.Advertisement]:
    """Both directions of each link, unless one of its ends is `dead`.

    The end with the lower router id has the lower address.
    """
    rank = {border: at for at, border in enumerate(sorted(borders))}
    living = rank.keys() - dead
    directed = {}
    for router, link in links:
        if router not in living or link.peer not in living:
            continue
        low, high = sorted((router, link.peer))
        if isinstance(link, te.TeLink):
            subnet = _FIBRES + 4 * link.report.link
            # The loads by risk could make the LSA larger than the guest's MTU.
            link = replace(link, report=replace(link.report, loads=None))
        else:
            subnet = _VIRTUAL_LINKS + 4 * (comb(rank[high], 2) + rank[low])
        address = {low: subnet + 1, high: subnet + 2}
        for near, far in (low, high), (high, low):
            content, interfaces = replace(link, peer=far), (address[near], address[far])
            directed[te.lsa_key(near, content)] = te.Advertisement(content, None, interfaces)
    return directed
