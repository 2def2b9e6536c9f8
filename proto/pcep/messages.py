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
    """The flags of STATEFUL-PCE-CAPABILITY (RFC 8231, 7.1.1 and RFC 8281, 4.1)."""

    UPDATE = 1
    INSTANTIATION = 4


class Operation(IntEnum):
    """An LSP's operational status: the O field of the LSP object (RFC 8231, 7.3)."""

    DOWN = 0
    UP = 1
    ACTIVE = 2


class CloseReason(IntEnum):
    """The reason in a CLOSE object (RFC 5440, 7.17)."""

    UNEXPLAINED = 1
    DEAD_TIMER = 2
    MALFORMED_MESSAGE = 3


@dataclass(frozen=True, slots=True)
class Open:
    """Open (RFC 5440, 6.2)."""

    type: ClassVar = PcepMessageType.Open
    keepalive: int
    dead_timer: int
    session_id: int
    stateful: int | None = None  #: StatefulFlag bits, or None if the sender is stateless
    setup_types: tuple[int, ...] = ()  #: empty means RSVP-TE only


@dataclass(frozen=True, slots=True)
class Keepalive:
    """Keepalive (RFC 5440, 6.3)."""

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
    """An SVEC (RFC 5440, 7.13.2), which lists requests whose paths must be disjoint."""

    ids: tuple[int, ...]
    by_node: bool = False
    by_group: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class StatefulEntry:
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
    tunnel_id: int = 0
    lsp_id: int = 0  #: its RSVP LSP id
    ero: tuple[Hop, ...] | None = None
    bandwidth: int = 0
    setup_type: int = RSVP_TE
    association: ProtectionAssociation | None = None
    error: int = 0  #: LSP-ERROR-CODE
    is_shut_down: bool = False  #: its A flag is clear


class QueryKind(IntEnum):
    """What one of our nodes asks a PCE to compute."""

    MAPPING = 1  #: map a virtual link to a physical path (paper, 5.A)
    SURVEY = 2  #: tabulate the paths between several nodes of a domain
    PAIR = 3  #: a core node asks for a working path and a backup path
    BACKUP = 4  #: a core node asks for a new backup path


@dataclass(frozen=True, slots=True)
class QueryInfo:
    """The part of a request from one of our nodes that the standard objects cannot express."""

    kind: QueryKind
    metric: int
    protect: int
    ends: tuple[int, int]  #: the ingress and the egress of the whole connection
    more_nodes: tuple[int, ...] = ()  #: nodes in addition to the request's END-POINTS
    risks: tuple[int, ...] = ()  #: the working path's risks
    worst_spill: int = 0  #: the working path's B^p_max
    router: str = ""  #: the routing algorithm


@dataclass(frozen=True, slots=True)
class PathRequest:
    """One request of a PCReq: an RP object and the objects that follow it."""

    id: int
    source: int
    destination: int
    bandwidth: int
    cause: Cause | None = None
    name: str = ""  #: the connection's name
    query: QueryInfo | None = None
    excluded: tuple[int, ...] = ()  #: the risks that the path must avoid (XRO)
    setup_type: int = RSVP_TE
    association: ProtectionAssociation | None = None
    bidirectional: bool = True


@dataclass(frozen=True, slots=True)
class PathReply:
    """One response of a PCRep: an RP object and the objects that follow it."""

    id: int
    routes: tuple[tuple[Hop, ...], ...]  #: empty for NO-PATH
    spill_or_cost: int = 0  #: a segment's B^q_max, or a pair's estimated cost
    #: For a survey, its table. Otherwise each hop of the routes has its link ids, then its risks.
    lists: tuple[tuple[int, ...], ...] = ()
    remarks: tuple[str, ...] = ()
    bidirectional: bool = True
    directives: tuple[tuple[int, ...], ...] = ()  #: for each route, its directive path's nodes


@dataclass(frozen=True, slots=True)
class PCReq:
    """Path Computation Request (RFC 5440, 6.4)."""

    type: ClassVar = PcepMessageType.PCReq
    requests: tuple[PathRequest, ...]
    svecs: tuple[Svec, ...] = ()
    refused: tuple["PCErr", ...] = ()  #: a PCErr for each request that the decoder rejected


@dataclass(frozen=True, slots=True)
class PCRep:
    """Path Computation Reply (RFC 5440, 6.5)."""

    type: ClassVar = PcepMessageType.PCRep
    replies: tuple[PathReply, ...]


@dataclass(frozen=True, slots=True)
class PCErr:
    """Error (RFC 5440, 6.7)."""

    type: ClassVar = PcepMessageType.PCErr
    error_type: int
    error_value: int
    request_ids: tuple[int, ...] = ()
    srp: int | None = None
    plsp: int | None = None


@dataclass(frozen=True, slots=True)
class Close:
    """Close (RFC 5440, 6.8)."""

    type: ClassVar = PcepMessageType.Close
    reason: int


@dataclass(frozen=True, slots=True)
class RequestOverMessage:
    """Private: a core node tells its border that it has finished signalling a request.

    The border then tells the other borders.
    """

    type: ClassVar = PcepMessageType.RequestOver

    cause: Cause


@dataclass(frozen=True, slots=True)
class PCNtf:
    """Notification (RFC 5440, 6.6). Our PCE never queues requests, so it ignores the content."""

    type: ClassVar = PcepMessageType.PCNtf


@dataclass(frozen=True, slots=True)
class StatefulMessage:
    """A PCRpt, PCUpd or PCInitiate."""

    type: PcepMessageType
    lsps: tuple[StatefulEntry, ...]


PcepMessage = (
    Open | Keepalive | PCReq | PCRep | PCNtf | PCErr | Close | RequestOverMessage | StatefulMessage
)


class PcepRejection(Malformed):
    """A well-framed message that we cannot act on. `reply` is the PCErr to send back."""

    def __init__(
        self, problem: PcepError, request_ids: tuple[int, ...] = (), srp: int | None = None
    ) -> None:
        super().__init__(problem.name.lower().replace("_", " "))
        self.reply = PCErr(*problem.value, request_ids, srp)
