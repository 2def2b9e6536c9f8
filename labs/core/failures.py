"""The failures that a user injects, in a real lab or in the simulator."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields

from gmplslab.nodes.base.config import MOST_LOSS
from gmplslab.topology.errors import InputError
from gmplslab.topology.model.network import Network

_LONGEST_DELAY = 1  # seconds


@dataclass
class InjectedFailures:
    """The fibres and nodes that have failed and are not yet repaired."""

    cut: set[int] = field(default_factory=set)  #: link numbers
    failed: set[str] = field(default_factory=set)  #: nodes whose data plane has failed

    def set_cut(self, links: Iterable[int], *, cut: bool) -> None:
        (self.cut.update if cut else self.cut.difference_update)(links)

    def links_down(self, network: Network) -> set[int]:
        """The numbers of the links that are down: each is cut, or has a failed node at an end."""
        return self.cut | {k.number for k in network.links if self.failed.intersection(k.ends)}


@dataclass(frozen=True)
class Impairment:
    """The shares of control packets to lose, duplicate and reorder, and a delay in seconds.

    The delay applies to every packet.
    """

    loss: float = 0
    duplicate: float = 0
    reorder: float = 0
    delay: float = 0

    def __post_init__(self) -> None:
        limits = {"loss": MOST_LOSS, "delay": _LONGEST_DELAY}
        for name in (item.name for item in fields(self)):
            value, limit = getattr(self, name), limits.get(name, 1)
            if not (isinstance(value, int | float) and 0 <= value <= limit):
                unit = "s" if name == "delay" else f"(or {limit:.0%})"
                raise InputError(f"{name} must be from 0 to {limit} {unit}, not {value!r}")


def parse_share(text: str) -> float:
    """Read a share that is written as 0.1 or as 10%."""
    try:
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise InputError(f"cannot read the share {text!r}: write it as 0.1 or 10%") from None
