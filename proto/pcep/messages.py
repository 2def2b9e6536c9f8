"""PCEP messages as typed values (RFC 5440, 6)."""

from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import ClassVar

from gmplslab.proto.common import Cause, Hop, Malformed


class MessageType(IntEnum):
    Open = 1
    Keepalive = 2
    PCReq = 3
    PCRep = 4
    PCErr = 6
    Close = 7


class Problem(Enum):
    """An Error-Type and its value (RFC 5440, 7.15)."""

    INVALID_OPEN = (1, 1)
    NO_OPEN_IN_TIME = (1, 2)
    NO_KEEPALIVE_IN_TIME = (1, 7)
    CAPABILITY_NOT_SUPPORTED = (2, 0)
    UNKNOWN_CLASS = (3, 1)
    UNKNOWN_TYPE = (3, 2)
    RP_MISSING = (6, 1)
    END_POINTS_MISSING = (6, 3)
    UNKNOWN_REQUEST = (8, 0)


class CloseReason(IntEnum):
    """RFC 5440, 7.17."""

    UNEXPLAINED = 1
    DEAD_TIMER = 2
    MALFORMED_MESSAGE = 3


@dataclass(frozen=True, slots=True)
class Open:
    type: ClassVar = MessageType.Open
    keepalive: int
    dead_timer: int
    session_id: int


@dataclass(frozen=True, slots=True)
class Keepalive:
    type: ClassVar = MessageType.Keepalive


@dataclass(frozen=True, slots=True)
class PathRequest:
    """Asks for a virtual link to be mapped (paper, 5.A)."""

    id: int
    source: int
    destination: int
    bandwidth: int
    cause: Cause | None = None
    name: str = ""  #: of the connection
    worst_spill: int | None = None  #: B^p_max, if a backup segment is wanted
    excluded: tuple[Hop, ...] = ()


@dataclass(frozen=True, slots=True)
class PathReply:
    id: int
    route: tuple[Hop, ...]  #: empty for NO-PATH
    worst_spill: int = 0  #: B^q_max


@dataclass(frozen=True, slots=True)
class PCReq:
    type: ClassVar = MessageType.PCReq
    requests: tuple[PathRequest, ...]


@dataclass(frozen=True, slots=True)
class PCRep:
    type: ClassVar = MessageType.PCRep
    replies: tuple[PathReply, ...]


@dataclass(frozen=True, slots=True)
class PCErr:
    type: ClassVar = MessageType.PCErr
    error_type: int
    error_value: int
    request_ids: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Close:
    type: ClassVar = MessageType.Close
    reason: int


Message = Open | Keepalive | PCReq | PCRep | PCErr | Close


class Refused(Malformed):
    """A well-framed message that we cannot act on. `reply` is what goes back on the wire."""

    def __init__(self, problem: Problem, request_ids: tuple[int, ...] = ()) -> None:
        super().__init__(problem.name.lower().replace("_", " "))
        self.reply = PCErr(*problem.value, request_ids)
