"""The interface addresses by which guests know the lab's links, in OSPF and in PCEP.

The lab's links are unnumbered, but routers such as FRR identify a TE link by its local address, and
find the reverse link by its remote address. So each link is given a /30 from 100.64.0.0/10
(RFC 6598). These addresses are on no interface. Every border derives the same ones. A /31 would not
do, because FRR 8.4 ignores a link whose address ends in .0.
"""

from collections.abc import Iterable
from math import comb

from gmplslab.proto.common import undotted

_FIBRES = undotted("100.64.0.0")  # numbered by link id
_VIRTUAL_LINKS = undotted("100.96.0.0")  # numbered by pair of borders
_END = undotted("100.128.0.0")


def fibre_subnet(link: int) -> int:
    return _FIBRES + 4 * link


def virtual_link_subnet(low: int, high: int) -> int:
    """`low` and `high` are the places of its ends among all borders, in order of router id."""
    return _VIRTUAL_LINKS + 4 * (comb(high, 2) + low)


def interface_addresses(subnet: int, ends: Iterable[int]) -> dict[int, int]:
    """The address of each end. The end with the lower router id has the lower address."""
    return {end: subnet + host for host, end in enumerate(sorted(ends), 1)}


def fibre_of(address: int) -> int | None:
    """The id of the fibre that has this interface address, or None for any other address."""
    link, host = divmod(address - _FIBRES, 4)
    return link if link > 0 and address < _VIRTUAL_LINKS and host in (1, 2) else None


def is_virtual_link(address: int) -> bool:
    return _VIRTUAL_LINKS <= address < _END
