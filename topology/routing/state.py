"""Link states: all that routing may know (paper, 5.B). Nodes are router ids."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class PhysicalLink:
    """A fibre, inside a domain or between two."""

    number: int
    ends: tuple[int, int]
    residual: int  #: c^res_ℓ
    backup_reserved: int  #: B_ℓ
    worst_spill: int  #: B^ℓ_max

    @property
    def hops(self) -> int:
        return 1


@dataclass(frozen=True)
class VirtualLink:
    """All the paths inside a domain between two of its borders."""

    ends: tuple[int, int]
    hops: int  #: ‖e‖, the length of the shortest
    residual: int  #: γ^res_e, the bottleneck of the widest

    @property
    def number(self) -> int:
        return 0


AggregatedLink = PhysicalLink | VirtualLink


@dataclass(frozen=True)
class Border:
    name: str
    domain: int


@dataclass(frozen=True)
class AggregatedView:
    """G, the inter-domain network: borders, virtual links and the fibres between domains."""

    borders: Mapping[int, Border]
    links: Sequence[AggregatedLink]
    largest_backup: Mapping[int, int]  #: B̄ of each domain

    def largest_backup_along(self, link: VirtualLink) -> int:
        return self.largest_backup.get(self.borders[link.ends[0]].domain, 0)

    def without(self, fibres: Collection[int], borders: Collection[int]) -> "AggregatedView":
        """The view with none of these fibres, and no link at these borders."""
        links = [
            link
            for link in self.links
            if link.number not in fibres and not any(end in borders for end in link.ends)
        ]
        return AggregatedView(self.borders, links, self.largest_backup)
