"""RSVP-TE messages as typed values."""

from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import ClassVar

from gmplslab.proto.common import Cause, Hop, LinkReport

#: Time slots of a fibre, counted in STS-1 from 0. An LSP with none yet has the empty tuple.
Slots = tuple[int, ...]


class MessageType(IntEnum):
    Path = 1
    Resv = 2
    PathErr = 3
    ResvErr = 4
    PathTear = 5
    ResvTear = 6
    Notify = 21


class Role(Enum):
    """The S and P bits of PROTECTION (RFC 4872, 9.2 and 9.3)."""

    WORKING = (0, 0)
    SECONDARY = (1, 1)  # reserved, but with no time slots or cross-connects
    ACTIVATED = (0, 1)


class ErrorCode(IntEnum):
    CONFIRMATION = 0  # RFC 2205, B
    ADMISSION_FAILURE = 1
    NO_PATH_STATE = 3
    UNKNOWN_CLASS = 13
    UNKNOWN_C_TYPE = 14
    TRAFFIC_CONTROL = 21
    ROUTING_PROBLEM = 24  # RFC 3209, 7.3


class Problem(Enum):
    """An error code and its value."""

    CONFIRMATION = (ErrorCode.CONFIRMATION, 0)
    BANDWIDTH_UNAVAILABLE = (ErrorCode.ADMISSION_FAILURE, 2)
    NO_PATH_STATE = (ErrorCode.NO_PATH_STATE, 0)
    BAD_TSPEC = (ErrorCode.TRAFFIC_CONTROL, 4)
    BAD_STRICT_NODE = (ErrorCode.ROUTING_PROBLEM, 2)
    BAD_INITIAL_SUBOBJECT = (ErrorCode.ROUTING_PROBLEM, 4)
    NO_ROUTE = (ErrorCode.ROUTING_PROBLEM, 5)
    UNACCEPTABLE_LABEL = (ErrorCode.ROUTING_PROBLEM, 6)
    ROUTING_LOOP = (ErrorCode.ROUTING_PROBLEM, 7)
    LABEL_ALLOCATION_FAILURE = (ErrorCode.ROUTING_PROBLEM, 9)
    BAD_PRIMARY_PATH_ROUTE = (ErrorCode.ROUTING_PROBLEM, 19)  # RFC 4872, 19


@dataclass(frozen=True, slots=True)
class LspId:
    """SESSION and SENDER_TEMPLATE. A connection's LSPs differ in `number` alone."""

    source: int
    destination: int
    tunnel: int
    number: int


@dataclass(frozen=True, slots=True)
class Error:
    node: int
    code: int
    value: int
    link: int | None = None
    state_removed: bool = False

    @property
    def problem(self) -> Problem | None:
        return next((known for known in Problem if known.value == (self.code, self.value)), None)


@dataclass(frozen=True, slots=True)
class Update:
    """What triggered a message, and the link states that it has collected. A refresh has none."""

    cause: Cause
    reports: tuple[LinkReport, ...] = ()


@dataclass(frozen=True, slots=True)
class ForeignObject:
    """An object that we have no layer for (RFC 2205, 3.10)."""

    class_num: int
    c_type: int
    data: bytes


@dataclass(frozen=True, slots=True, kw_only=True)
class Path:
    type: ClassVar = MessageType.Path
    lsp: LspId
    hop: Hop  #: the sender, and the fibre that the LSP takes from it
    refresh_ms: int
    name: str
    bandwidth: int
    role: Role
    partner: int  #: the number of the LSP that protects this one, or that this one protects
    route: tuple[Hop, ...]
    recorded: tuple[Hop, ...]  #: the nodes passed, the latest first, each with its outgoing fibre
    upstream_slots: Slots = ()
    primary_route: tuple[Hop, ...] = ()
    backup_route: tuple[Hop, ...] = ()
    notify: int | None = None
    foreign: tuple[ForeignObject, ...] = ()
    update: Update | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Resv:
    type: ClassVar = MessageType.Resv
    lsp: LspId
    hop: Hop
    refresh_ms: int
    bandwidth: int
    slots: Slots
    recorded: tuple[Hop, ...]  #: the nodes downstream, each with its incoming fibre
    cost: int
    update: Update | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class PathErr:
    type: ClassVar = MessageType.PathErr
    lsp: LspId
    bandwidth: int
    error: Error
    update: Update | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ResvErr:
    type: ClassVar = MessageType.ResvErr
    lsp: LspId
    hop: Hop
    bandwidth: int
    error: Error
    update: Update | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class PathTear:
    type: ClassVar = MessageType.PathTear
    lsp: LspId
    hop: Hop
    bandwidth: int
    update: Update | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ResvTear:
    type: ClassVar = MessageType.ResvTear
    lsp: LspId
    hop: Hop
    bandwidth: int
    update: Update | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Notify:
    type: ClassVar = MessageType.Notify
    lsp: LspId
    bandwidth: int
    error: Error
    update: Update | None = None


Message = Path | Resv | PathErr | ResvErr | PathTear | ResvTear | Notify
