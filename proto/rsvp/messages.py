"""RSVP-TE messages as typed values."""

from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import ClassVar, NamedTuple

from gmplslab.proto.common import Cause, Hop, LinkReport

#: The slots that an LSP uses on a link, counted from 0. It is empty until the LSP has any.
Label = tuple[int, ...]


class RsvpMessageType(IntEnum):
    Path = 1
    Resv = 2
    PathErr = 3
    ResvErr = 4
    PathTear = 5
    ResvTear = 6
    Ack = 13
    Srefresh = 15
    Hello = 20
    Notify = 21
    RecoveryPath = 30


class LspRole(Enum):
    """The S and P bits of PROTECTION (RFC 4872, 9.2 and 9.3)."""

    WORKING = (0, 0)
    SECONDARY = (1, 1)  # reserved, but with no time slots or cross-connects
    ACTIVATED = (0, 1)


class ProtectionType(IntEnum):
    """The LSP flags of PROTECTION (RFC 4872, 14.1)."""

    UNPROTECTED = 0x00
    REROUTING_WITHOUT_EXTRA_TRAFFIC = 0x02


class ErrorCode(IntEnum):
    CONFIRMATION = 0  # RFC 2205, B
    ADMISSION_FAILURE = 1
    NO_PATH_STATE = 3
    UNKNOWN_CLASS = 13
    UNKNOWN_C_TYPE = 14
    TRAFFIC_CONTROL = 21
    ROUTING_PROBLEM = 24  # RFC 3209, 7.3
    NOTIFY = 25


class RsvpError(Enum):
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
    UNSUPPORTED_LSP_PROTECTION = (ErrorCode.ROUTING_PROBLEM, 17)  # RFC 4872, 19
    BAD_PRIMARY_PATH_ROUTE = (ErrorCode.ROUTING_PROBLEM, 19)  # RFC 4872, 19
    UNKNOWN_PATH_KEY = (ErrorCode.ROUTING_PROBLEM, 33)  # RFC 5553, 6.3
    CONTROL_CHANNEL_ACTIVE = (ErrorCode.NOTIFY, 4)  # RFC 3473, 9.3
    CONTROL_CHANNEL_DEGRADED = (ErrorCode.NOTIFY, 5)
    LSP_FAILURE = (ErrorCode.NOTIFY, 9)  # RFC 4872, 19
    LSP_RECOVERED = (ErrorCode.NOTIFY, 10)
    LSP_LOCALLY_FAILED = (ErrorCode.NOTIFY, 11)
    SHARED_RESOURCES_UNAVAILABLE = (ErrorCode.NOTIFY, 17)  # RFC 9270, 5.5
    SHARED_RESOURCES_AVAILABLE = (ErrorCode.NOTIFY, 18)


_PROBLEMS: dict[tuple[int, int], RsvpError] = {problem.value: problem for problem in RsvpError}
#: The Notify error that reports each kind of fault, and the error that clears it.
CLEARED_BY = {
    RsvpError.LSP_LOCALLY_FAILED: RsvpError.LSP_RECOVERED,
    RsvpError.SHARED_RESOURCES_UNAVAILABLE: RsvpError.SHARED_RESOURCES_AVAILABLE,
    RsvpError.CONTROL_CHANNEL_DEGRADED: RsvpError.CONTROL_CHANNEL_ACTIVE,
}


class Fault(NamedTuple):
    """A fault of an LSP on one link. `kind` is a key of CLEARED_BY."""

    link: int
    kind: RsvpError


class MessageId(NamedTuple):
    """The epoch and the Message_Identifier of a MESSAGE_ID (RFC 2961, 4.2)."""

    epoch: int
    number: int


class LspKey(NamedTuple):
    """An LSP's SESSION and SENDER_TEMPLATE. A connection's LSPs differ only in `lsp_id`."""

    ingress: int
    egress: int
    tunnel_id: int
    lsp_id: int
    extended_tunnel_id: int  #: our ingresses put their router id here


@dataclass(frozen=True, slots=True)
class ErrorInfo:
    """The content of an ERROR_SPEC. With a `link`, it is the IF_ID form (RFC 3473, 8.2.1)."""

    node: int
    code: int
    value: int
    link: int | None = None
    state_removed: bool = False

    @property
    def kind(self) -> RsvpError | None:
        return _PROBLEMS.get((self.code, self.value))


@dataclass(frozen=True, slots=True)
class LinkUpdate:
    """A message's cause, and the link states that it has collected. A refresh carries none."""

    cause: Cause
    reports: tuple[LinkReport, ...] = ()


@dataclass(frozen=True, slots=True)
class OpaqueObject:
    """An object that we have no layer for. Its class says how to treat it (RFC 2205, 3.10)."""

    class_num: int
    c_type: int
    data: bytes


@dataclass(frozen=True, slots=True)
class IngressRecord:
    """What only the ingress knows of a connection.

    The NHOP keeps it, and returns it in a RecoveryPath after the ingress restarts.
    """

    router: str
    cost: int
    estimated_cost: int
    setup_us: int
    working_route: tuple[Hop, ...] = ()  #: empty if another object of the Path gives it
    is_initiated: bool = False  #: an outside controller set it up with a PCInitiate


@dataclass(frozen=True, slots=True)
class SharingInfo:
    """What a node needs for sharing and cannot tell from the routes.

    That is the risks other than the working links, and the links that path keys conceal.
    """

    protect: int
    risks: tuple[int, ...]
    working: tuple[int, ...]  #: link ids
    backup: tuple[int, ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class LspMessage:
    """The fields that all messages about one LSP have."""

    type: ClassVar[RsvpMessageType]
    lsp: LspKey
    bandwidth: int
    update: LinkUpdate | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class PathMessage(LspMessage):
    """Path (RFC 2205, 3.1.3), with the objects of RFC 3473 and RFC 4872."""

    type: ClassVar[RsvpMessageType] = RsvpMessageType.Path
    hop: Hop  #: the PHOP, and the link over which the LSP leaves it
    refresh_ms: int
    name: str
    protection_type: int  #: a ProtectionType, or an unknown value
    role: LspRole
    #: The LSP that protects this one, or that this one protects. It is 0 if there is none.
    associated_lsp_id: int
    ero: tuple[Hop, ...]
    rro: tuple[Hop, ...]  #: the nodes upstream, nearest first, each with its outgoing link
    upstream_label: Label = ()
    primary_path_route: tuple[Hop, ...] = ()
    backup_route: tuple[Hop, ...] = ()
    sharing: SharingInfo | None = None
    notify_request: int | None = None
    crankback: bool = False  #: the ingress reroutes after a PathErr (RFC 4920, 5.4)
    recovery_label: Label | None = None  #: the label that the receiver gave before its restart
    ingress_record: IngressRecord | None = None
    unknown_objects: tuple[OpaqueObject, ...] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class RecoveryPathMessage(LspMessage):
    """RecoveryPath (RFC 5063), which returns to a restarted node the last Path that it sent.

    `path.hop` names the neighbour that returns it.
    """

    type: ClassVar[RsvpMessageType] = RsvpMessageType.RecoveryPath
    path: PathMessage


@dataclass(frozen=True, slots=True, kw_only=True)
class ResvMessage(LspMessage):
    """Resv (RFC 2205, 3.1.4)."""

    type: ClassVar[RsvpMessageType] = RsvpMessageType.Resv
    hop: Hop
    refresh_ms: int
    label: Label
    rro: tuple[Hop, ...]  #: the nodes downstream, each with its incoming link
    cost: int
    faults: frozenset[Fault] = frozenset()  #: on the links downstream


@dataclass(frozen=True, slots=True, kw_only=True)
class PathErrMessage(LspMessage):
    """PathErr (RFC 2205, 3.1.7)."""

    type: ClassVar[RsvpMessageType] = RsvpMessageType.PathErr
    error: ErrorInfo


@dataclass(frozen=True, slots=True, kw_only=True)
class ResvErrMessage(LspMessage):
    """ResvErr (RFC 2205, 3.1.8)."""

    type: ClassVar[RsvpMessageType] = RsvpMessageType.ResvErr
    hop: Hop
    error: ErrorInfo


@dataclass(frozen=True, slots=True, kw_only=True)
class PathTearMessage(LspMessage):
    """PathTear (RFC 2205, 3.1.5)."""

    type: ClassVar[RsvpMessageType] = RsvpMessageType.PathTear
    hop: Hop


@dataclass(frozen=True, slots=True, kw_only=True)
class ResvTearMessage(LspMessage):
    """ResvTear (RFC 2205, 3.1.6)."""

    type: ClassVar[RsvpMessageType] = RsvpMessageType.ResvTear
    hop: Hop


@dataclass(frozen=True, slots=True, kw_only=True)
class NotifyMessage(LspMessage):
    """Notify (RFC 3473, 4.3)."""

    type: ClassVar[RsvpMessageType] = RsvpMessageType.Notify
    error: ErrorInfo


@dataclass(frozen=True, slots=True)
class AckMessage:
    """Ack (RFC 2961, 4.4). The acknowledgements themselves are the `acks` of its RsvpPacket."""

    type: ClassVar[RsvpMessageType] = RsvpMessageType.Ack

    nacks: tuple[MessageId, ...] = ()  #: MESSAGE_ID_NACKs, for ids of an Srefresh


@dataclass(frozen=True, slots=True, kw_only=True)
class HelloMessage:
    """Hello (RFC 3209, 5), with the RESTART_CAP of RFC 3473, 9.1."""

    type: ClassVar[RsvpMessageType] = RsvpMessageType.Hello
    is_request: bool
    source_instance: int
    destination_instance: int
    restart_ms: int
    recovery_ms: int  #: 0 unless the sender is recovering from a restart
    unacknowledged: int  #: how many of the sender's messages the receiver has not acknowledged


@dataclass(frozen=True, slots=True)
class SrefreshMessage:
    """Srefresh (RFC 2961, 5), which refreshes the state that the listed messages created."""

    type: ClassVar[RsvpMessageType] = RsvpMessageType.Srefresh

    ids: tuple[MessageId, ...]


RsvpMessage = LspMessage | AckMessage | SrefreshMessage | HelloMessage


class RsvpPacket(NamedTuple):
    """A message, with the MESSAGE_ID and the acknowledgements that RFC 2961 adds on one hop."""

    message: RsvpMessage
    id: MessageId | None = None
    wants_ack: bool = False
    acks: tuple[MessageId, ...] = ()

    @property
    def type(self) -> RsvpMessageType:
        return self.message.type
