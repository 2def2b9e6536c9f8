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
    RequestOver = 252  # for experiments (RFC 8356)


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


class QueryKind(IntEnum):
    MAPPING = 1  #: of a virtual link (paper, 5.A)
    SURVEY = 2  #: of the ways between several nodes of a domain
    PAIR = 3  #: a core node asks for both paths,
    BACKUP = 4  #: or for a new backup


@dataclass(frozen=True, slots=True)
class Query:
    """What one of our nodes wants, beyond the standard objects."""

    kind: QueryKind
    metric: int
    protect: int
    ends: tuple[int, int]  #: of the whole connection
    more_nodes: tuple[int, ...] = ()  #: after the request's source and destination
    risks: tuple[int, ...] = ()  #: of the working path
    worst_spill: int = 0  #: its B^p_max
    router: str = ""


@dataclass(frozen=True, slots=True)
class PathRequest:
    id: int
    source: int
    destination: int
    bandwidth: int
    cause: Cause | None = None
    name: str = ""  #: of the connection
    query: Query | None = None
    excluded: tuple[int, ...] = ()  #: risks


@dataclass(frozen=True, slots=True)
class PathReply:
    id: int
    routes: tuple[tuple[Hop, ...], ...]  #: none for NO-PATH
    figure: int = 0  #: a segment's B^q_max, or a pair's estimated cost
    #: A survey's table, or for each hop of the routes its link ids and then its risks.
    lists: tuple[tuple[int, ...], ...] = ()
    remarks: tuple[str, ...] = ()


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


@dataclass(frozen=True, slots=True)
class RequestOver:
    """A core node has finished signalling. Its border tells the others."""

    type: ClassVar = MessageType.RequestOver

    cause: Cause


Message = Open | Keepalive | PCReq | PCRep | PCErr | Close | RequestOver


class Refused(Malformed):
    """A well-framed message that we cannot act on. `reply` is what goes back on the wire."""

    def __init__(self, problem: Problem, request_ids: tuple[int, ...] = ()) -> None:
        super().__init__(problem.name.lower().replace("_", " "))
        self.reply = PCErr(*problem.value, request_ids)
