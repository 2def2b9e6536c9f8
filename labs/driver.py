"""What the real lab and the simulator have in common: nodes that answer node.proto's requests."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

from google.protobuf.message import Message

from gmplslab.labs.plan import Plan
from gmplslab.labs.results import CaptureSummary

R = TypeVar("R", bound=Message)


class Driver(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def plan(self) -> Plan: ...

    def ask(self, nodes: Sequence[str], request: Message, answer: type[R]) -> list[R]:
        """Put one request to each node. A refusal raises InputError."""

    def settle(self) -> None:
        """Return once no request and no routing update is under way."""

    def new_connection_id(self) -> str: ...

    def stop(self) -> CaptureSummary | None:
        """End the lab and complete its capture."""

    def close(self) -> None:
        """Let go of the lab. One that this driver started ends."""
