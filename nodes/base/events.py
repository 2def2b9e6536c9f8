"""The boundary of a node's logic: a driver feeds it events and carries out its actions."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from google.protobuf.message import Message

from gmplslab.nodes.base.circuit import Circuit
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import Protocol
from gmplslab.proto.rsvp.messages import Label


class CrossConnect(NamedTuple):
    """Forward what comes in on these time slots. It replaces any with that circuit and inlet."""

    circuit: Circuit
    inlet: int
    slots: Label
    outlet: int
    outlet_slots: Label
    is_backup: bool


@dataclass(frozen=True, slots=True)
class Disconnect:
    circuit: Circuit
    inlet: int


@dataclass(frozen=True, slots=True)
class Start:
    is_restart: bool = False
    dark: frozenset[int] = frozenset()  #: the links that have no carrier
    preserved: tuple[CrossConnect, ...] = ()  #: with `outlet_slots` if the fabric goes by them


@dataclass(frozen=True, slots=True)
class CarrierChanged:
    link: int
    up: bool


@dataclass(frozen=True, slots=True)
class Stop:
    pass


@dataclass(frozen=True, slots=True)
class TimerDue:
    pass


class Received(NamedTuple):
    """An IP payload, or for PCEP the next bytes of the stream."""

    protocol: Protocol
    sender: int
    data: bytes


@dataclass(frozen=True, slots=True)
class StreamOpened:
    peer: int


@dataclass(frozen=True, slots=True)
class StreamClosed:
    """The peer closed the stream, or it could not be opened."""

    peer: int


@dataclass(frozen=True, slots=True)
class Command:
    """An operator's request, from node.proto. One Reply with the same ticket follows."""

    ticket: int
    request: Message


@dataclass(frozen=True, slots=True)
class Computed:
    ticket: int
    result: object


Event = (
    Start
    | Stop
    | CarrierChanged
    | TimerDue
    | Received
    | StreamOpened
    | StreamClosed
    | Command
    | Computed
)


@dataclass(frozen=True, slots=True)
class Compute:
    """Do slow work without holding the node up. It shares no state. A Computed follows."""

    ticket: int
    work: Callable[[], object]


class Send(NamedTuple):
    protocol: Protocol
    receiver: int
    data: bytes


@dataclass(frozen=True, slots=True)
class SetTimer:
    """Send TimerDue at this time, in place of any earlier SetTimer."""

    at: float


@dataclass(frozen=True, slots=True)
class OpenStream:
    peer: int


@dataclass(frozen=True, slots=True)
class CloseStream:
    peer: int


class Status(Enum):
    """Named as gRPC's status codes are."""

    INVALID_ARGUMENT = auto()
    NOT_FOUND = auto()
    ALREADY_EXISTS = auto()
    FAILED_PRECONDITION = auto()
    RESOURCE_EXHAUSTED = auto()
    UNAVAILABLE = auto()


class Refusal(Exception):
    """A command that the node will not carry out."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


Asker = Callable[[Message | Refusal], None]  #: is given the outcome of its request


@dataclass(frozen=True, slots=True)
class Reply:
    ticket: int
    outcome: Message | Refusal


@dataclass(frozen=True, slots=True)
class Announce:
    """Tell whoever watches the node's events."""

    event: api.Event


Action = (
    Send
    | SetTimer
    | OpenStream
    | CloseStream
    | CrossConnect
    | Disconnect
    | Reply
    | Announce
    | Compute
)
