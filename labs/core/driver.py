"""What the real lab and the simulator have in common: nodes that answer node.proto's requests."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

from google.protobuf.message import Message

from gmplslab.labs.core.failures import Impairment
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.core.probes import Prober, Target
from gmplslab.labs.core.results import CaptureSummary
from gmplslab.topology.model.network import TopologyLink

R = TypeVar("R", bound=Message)


class Driver(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def is_simulated(self) -> bool: ...

    @property
    def plan(self) -> Plan: ...

    def ask(self, nodes: Sequence[str], request: Message, answer: type[R]) -> list[R]:
        """Put one request to each node. A refusal raises InputError."""

    def settle(self, *, everywhere: bool = False) -> int:
        """Return once no request and no routing update is under way.

        After a failure that must be made sure of `everywhere`. The result is a measure of all
        activity so far.
        """

    @property
    def now(self) -> float: ...

    def wait(self, seconds: float) -> None: ...

    def dead(self) -> set[str]:
        """The nodes whose daemons are not running."""

    def set_cut(self, *links: TopologyLink, cut: bool) -> None:
        """Change the carrier, and return once the links' ends have noticed."""

    def kill(self, node: str, *, forwarding: bool) -> None: ...

    def restart(self, node: str) -> None: ...

    def impair(self, impairment: Impairment) -> None: ...

    def probe(self, targets: Sequence[Target]) -> Prober: ...

    def new_connection_id(self) -> str: ...

    def stop(self) -> CaptureSummary | None:
        """End the lab and complete its capture."""

    def close(self) -> CaptureSummary | None:
        """Let go of the lab. One that this driver started ends."""
