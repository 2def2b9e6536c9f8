"""PCEP messages as typed values (RFC 5440, 6)."""

from dataclasses import dataclass
from enum import Enum, IntEnum, IntFlag
from typing import ClassVar

from gmplslab.proto.common import Cause, Hop, Malformed

RSVP_TE = 0  # a path set-up type (RFC 8408)


class PcepMessageType(IntEnum):
    Open = 1
    Keepalive = 2
    PCReq = 3
    PCRep = 4
    PCNtf = 5
    PCErr = 6
    Close = 7
    PCRpt = 10  # RFC 8231
    PCUpd = 11
    PCInitiate = 12  # RFC 8281
    RequestOver = 252  # for experiments (RFC 8356)


class PcepError(Enum):
    """An Error-Type and its value (RFC 5440, 7.15)."""

    INVALID_OPEN = (1, 1)
    NO_OPEN_IN_TIME = (1, 2)
    NO_KEEPALIVE_IN_TIME = (1, 7)
    CAPABILITY_NOT_SUPPORTED = (2, 0)
    UNKNOWN_CLASS = (3, 1)
    UNKNOWN_TYPE = (3, 2)
    UNSUPPORTED_CLASS = (4, 1)
    UNSUPPORTED_TYPE = (4, 2)
    UNSUPPORTED_END_POINTS = (4, 7)  # RFC 8779, 3
    RP_MISSING = (6, 1)
    END_POINTS_MISSING = (6, 3)
    LSP_MISSING = (6, 8)  # RFC 8231, 8.5
    ERO_MISSING = (6, 9)
    SRP_MISSING = (6, 10)
    LSP_IDENTIFIERS_MISSING = (6, 11)
    SYNCHRONISED_REQUEST_MISSING = (7, 0)
    UNKNOWN_REQUEST = (8, 0)
    NAME_MISSING = (10, 8)  # RFC 8281, 8.5
    NOT_DELEGATED = (19, 1)
    UPDATE_WITHOUT_CAPABILITY = (19, 2)
    UNKNOWN_PLSP_ID = (19, 3)
    REPORT_WITHOUT_CAPABILITY = (19, 5)
    NON_ZERO_PLSP_ID = (19, 8)
    NOT_INITIATED = (19, 9)
    CANNOT_PROCESS_REPORT = (20, 1)
    UNSUPPORTED_SETUP_TYPE = (21, 1)  # RFC 8408, 5
    NAME_IN_USE = (23, 1)
    UNACCEPTABLE_PARAMETERS = (24, 1)
    SIGNALLING_ERROR = (24, 3)
    UNSUPPORTED_ASSOCIATION = (26, 1)  # RFC 8697, 7.4
    PARTNERS_ENDS_DIFFER = (26, 9)  # RFC 8745, 6.3
    ROLE_IS_TAKEN = (26, 10)
    UNSUPPORTED_BANDWIDTH = (29, 2)  # RFC 8779, 3


class StatefulFlag(IntFlag):
    """RFC 8231, 7.1.1 and RFC 8281, 4.1."""

    UPDATE = 1
    INSTANTIATION = 4


class Operation(IntEnum):
    """RFC 8231, 7.3."""

    DOWN = 0
    UP = 1
    ACTIVE = 2


class CloseReason(IntEnum):
    """RFC 5440, 7.17."""

    UNEXPLAINED = 1
    DEAD_TIMER = 2
    MALFORMED_MESSAGE = 3


@dataclass(frozen=True, slots=True)
class Open:
    type: ClassVar = PcepMessageType.Open
    keepalive: int
    dead_timer: int
    session_id: int
    stateful: int | None = None  #: Capability flags
    setup_types: tuple[int, ...] = ()  #: none means RSVP-TE alone


@dataclass(frozen=True, slots=True)
class Keepalive:
    type: ClassVar = PcepMessageType.Keepalive


@dataclass(frozen=True, slots=True)
class ProtectionAssociation:
    """A path protection association (RFC 8745)."""

    id: int
    source: int
    is_backup: bool
    kind: int = 2  #: the protection type: rerouting without extra traffic

    @property
    def group(self) -> tuple[int, int]:
        return self.id, self.source


@dataclass(frozen=True, slots=True)
class Svec:
    """An SVEC (RFC 5440, 7.13.2): requests whose paths must differ."""

    ids: tuple[int, ...]
    by_node: bool = False
    by_group: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class LspState:
    """One entry of a PCRpt, PCUpd or PCInitiate."""

    plsp: int
    srp: int | None = None
    name: str = ""
    delegate: bool = False
    sync: bool = False
    remove: bool = False  #: the LSP object's flag in a report, and the SRP object's otherwise
    created: bool = False
    operation: int = Operation.DOWN
    ends: tuple[int, int] | None = None
    tunnel: int = 0
    number: int = 0  #: its RSVP LSP id
    route: tuple[Hop, ...] | None = None
    bandwidth: int = 0
    setup_type: int = RSVP_TE
    pairing: ProtectionAssociation | None = None
    error: int = 0  #: LSP-ERROR-CODE
    is_shut_down: bool = False  #: its A flag is clear


class QueryKind(IntEnum):
    MAPPING = 1  #: of a virtual link (paper, 5.A)
    SURVEY = 2  #: of the ways between several nodes of a domain
    PAIR = 3  #: a core node asks for both paths,
    BACKUP = 4  #: or for a new backup


@dataclass(frozen=True, slots=True)
class QueryInfo:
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
    query: QueryInfo | None = None
    excluded: tuple[int, ...] = ()  #: risks
    setup_type: int = RSVP_TE
    pairing: ProtectionAssociation | None = None
    bidirectional: bool = True


@dataclass(frozen=True, slots=True)
class PathReply:
    id: int
    routes: tuple[tuple[Hop, ...], ...]  #: none for NO-PATH
    figure: int = 0  #: a segment's B^q_max, or a pair's estimated cost
    #: A survey's table, or for each hop of the routes its link ids and then its risks.
    lists: tuple[tuple[int, ...], ...] = ()
    remarks: tuple[str, ...] = ()
    bidirectional: bool = True
    directives: tuple[tuple[int, ...], ...] = ()  #: for each route, its directive path's nodes


@dataclass(frozen=True, slots=True)
class PCReq:
    type: ClassVar = PcepMessageType.PCReq
    requests: tuple[PathRequest, ...]
    diverse: tuple[Svec, ...] = ()
    refused: tuple["PCErr", ...] = ()  #: the answers to those of its requests that cannot be met


@dataclass(frozen=True, slots=True)
class PCRep:
    type: ClassVar = PcepMessageType.PCRep
    replies: tuple[PathReply, ...]


@dataclass(frozen=True, slots=True)
class PCErr:
    type: ClassVar = PcepMessageType.PCErr
    error_type: int
    error_value: int
    request_ids: tuple[int, ...] = ()
    srp: int | None = None
    plsp: int | None = None


@dataclass(frozen=True, slots=True)
class Close:
    type: ClassVar = PcepMessageType.Close
    reason: int


@dataclass(frozen=True, slots=True)
class RequestOverMessage:
    """A core node has finished signalling. Its border tells the others."""

    type: ClassVar = PcepMessageType.RequestOver

    cause: Cause


@dataclass(frozen=True, slots=True)
class PCNtf:
    """We never queue a request, so there is nothing in one to act on."""

    type: ClassVar = PcepMessageType.PCNtf


@dataclass(frozen=True, slots=True)
class StatefulMessage:
    """A PCRpt, PCUpd or PCInitiate."""

    type: PcepMessageType
    lsps: tuple[LspState, ...]


PcepMessage = (
    Open | Keepalive | PCReq | PCRep | PCNtf | PCErr | Close | RequestOverMessage | StatefulMessage
)


class Refused(Malformed):
    """A well-framed message that we cannot act on. `reply` is what goes back on the wire."""

    def __init__(
        self, problem: PcepError, request_ids: tuple[int, ...] = (), srp: int | None = None
    ) -> None:
        super().__init__(problem.name.lower().replace("_", " "))
        self.reply = PCErr(*problem.value, request_ids, srp)
