"""What a node holds for one LSP: its path state and its reservation state (see states.py)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Protocol, TypeVar

from gmplslab.nodes.base.circuit import Circuit, circuit_of
from gmplslab.nodes.base.machine import StateMachine
from gmplslab.nodes.base.timers import Clock
from gmplslab.nodes.ports import Port
from gmplslab.nodes.rsvp.states import (
    PATH_TRANSITIONS,
    RESV_TRANSITIONS,
    PathEvent,
    PathState,
    ResvEvent,
    ResvState,
)
from gmplslab.proto.common import Cause, CauseKind
from gmplslab.proto.rsvp.messages import (
    ErrorInfo,
    Fault,
    Label,
    LinkUpdate,
    LspKey,
    LspRole,
    MessageId,
    PathMessage,
    ResvMessage,
    RsvpError,
)
from gmplslab.topology.switching.reservation import (
    ActivatedReservation,
    Reservation,
    SharedReservation,
)

M = TypeVar("M", PathMessage, ResvMessage)
_LIFETIME_IN_PERIODS = (3 + 0.5) * 1.5  # RFC 2205, 3.7: three refreshes may be lost


class LspDemand(NamedTuple):
    """What a link must know of a connection to reserve for one of its LSPs."""

    bandwidth: int
    working_risks: frozenset[int]
    backup_links: frozenset[int]

    @classmethod
    def of(cls, path: PathMessage) -> "LspDemand":
        """Where the Path lists no risks, they are the links of its PRIMARY_PATH_ROUTE."""
        if sharing := path.sharing:
            return cls(path.bandwidth, frozenset(sharing.risks), frozenset(sharing.backup))
        routes = path.primary_path_route, path.backup_route
        return cls(path.bandwidth, *(frozenset(hop.link for hop in route) for route in routes))


class LspRules(Protocol):
    """The part of a recovery scheme that every node on an LSP follows. See recovery/scheme.py."""

    def check(self, path: PathMessage) -> RsvpError | None:
        """The error for a Path that the scheme does not allow, if it is one."""

    def reservation(self, role: LspRole, demand: LspDemand) -> Reservation:
        """What each link holds for an LSP in this role."""

    def needs_label(self, role: LspRole) -> bool:
        """Whether an LSP in this role has labels and cross-connects."""

    def sending_rank(self, role: LspRole, *, is_switched_back: bool) -> int:
        """Of a connection's LSPs that are ready, its two ends send on the one of highest rank."""


class IngressListener(Protocol):
    """It is told what becomes of the LSPs that start at this node."""

    def lsp_changed(self, lsp: LspKey) -> None: ...

    def path_err_received(self, lsp: LspKey, error: ErrorInfo) -> None: ...

    def notify_received(self, lsp: LspKey, error: ErrorInfo) -> None: ...


class TimeoutListener(Protocol):
    def path_timed_out(self, lsp: "Lsp") -> None: ...

    def resv_timed_out(self, lsp: "Lsp") -> None: ...


@dataclass(frozen=True)
class SentMessage(Generic[M]):
    """The last Path or Resv that was sent for an LSP. A refresh repeats it."""

    message: M
    id: MessageId


class Lsp:
    """`upstream` is the port to the PHOP, and `downstream` the port to the NHOP.

    The ingress has no `upstream`, and the egress no `downstream`.
    """

    def __init__(
        self,
        path: PathMessage,
        rules: LspRules,
        upstream: Port | None,
        downstream: Port | None,
        clock: Clock,
        listener: TimeoutListener,
    ) -> None:
        self.key = path.lsp
        self.circuit = circuit_for(path.lsp)
        self.upstream = upstream
        self.downstream = downstream
        self.ports = [port for port in (upstream, downstream) if port]
        self.cost = 0  #: the bandwidth that it took on the links that this node arbitrates
        self.notified_faults: set[Fault] = set()  #: those that the ingress has been told of
        #: At an end of an activated LSP: the node sends on the working LSP again (RFC 4872, 12).
        self.is_switched_back = False

        self.path_state = StateMachine(PATH_TRANSITIONS, PathState.CURRENT)
        self._set_path(path, rules)
        self.path_timer = clock.timer(lambda: listener.path_timed_out(self))
        self.sent_path: SentMessage[PathMessage] | None = None
        self.path_id: tuple[int, MessageId] | None = None  #: the latest Path's sender and id

        first = ResvState.PENDING if downstream else ResvState.EGRESS
        self.resv_state = StateMachine(RESV_TRANSITIONS, first)
        self.resv: ResvMessage | None = None  #: the latest from the NHOP
        self.resv_timer = clock.timer(lambda: listener.resv_timed_out(self))
        self.sent_resv: SentMessage[ResvMessage] | None = None
        self.resv_id: tuple[int, MessageId] | None = None  #: the latest Resv's sender and id
        #: While RECOVERED: the label on which it sends to the NHOP, if that is known.
        self.recovered_label: Label | None = None

    def _set_path(self, path: PathMessage, rules: LspRules) -> None:
        self.path = path  #: as it arrived, but without this node's hop in the ERO
        self.rules = rules
        self.reservation = rules.reservation(path.role, LspDemand.of(path))
        self.needs_label = rules.needs_label(path.role)

    # Transitions

    def modify(self, path: PathMessage, rules: LspRules) -> None:
        """Take a Path that differs from the last one. A new role needs a new label."""
        has_new_role = path.role is not self.path.role
        self._set_path(path, rules)
        if has_new_role:
            self.is_switched_back = False
            self.resv = self.resv and replace(self.resv, label=())
            self.resv_state.fire(ResvEvent.ACTIVATE if self.needs_label else ResvEvent.DEACTIVATE)

    def take_resv(self, resv: ResvMessage) -> None:
        is_complete = resv.label or not self.needs_label
        self.resv_state.fire(ResvEvent.RESV if is_complete else ResvEvent.RESV_WITHOUT_LABEL)
        self.resv = resv
        self.resv_timer.start(lifetime(resv.refresh_ms))

    def lose_resv(self) -> None:
        self.resv_state.fire(ResvEvent.LOSE)
        self.resv = None
        self.resv_timer.cancel()

    def remove(self) -> None:
        self.path_state.fire(PathEvent.REMOVE)
        self.path_timer.cancel()
        self.resv_timer.cancel()

    # What follows from the state

    @property
    def is_stale(self) -> bool:
        return self.path_state.state is PathState.STALE

    @property
    def is_pending(self) -> bool:
        return self.resv_state.state is ResvState.PENDING

    @property
    def is_recovered(self) -> bool:
        return self.resv_state.state is ResvState.RECOVERED

    @property
    def is_reserved(self) -> bool:
        return self.resv_state.state in (ResvState.RESERVED, ResvState.EGRESS)

    @property
    def is_activated(self) -> bool:
        """Whether it carries traffic on bandwidth that it otherwise shares."""
        return isinstance(self.reservation, ActivatedReservation)

    @property
    def is_bidirectional(self) -> bool:
        """Whether its Path has an UPSTREAM_LABEL (RFC 3473, 3.1)."""
        return self.path.upstream_label is not None

    def has_phop(self, node: int) -> bool:
        return self.upstream is not None and self.upstream.peer == node

    def has_nhop(self, node: int) -> bool:
        return self.downstream is not None and self.downstream.peer == node

    def label_on(self, port: Port) -> Label:
        """The label on which this node receives from that port."""
        return port.labels.held.get(self.key, ()) if self.needs_label else ()

    def local_faults(self) -> Iterator[Fault]:
        """What is wrong with the LSP on this node's links."""
        for port in self.ports:
            if not port.up:
                yield Fault(port.id, RsvpError.LSP_LOCALLY_FAILED)
            if isinstance(self.reservation, SharedReservation):
                if port.is_arbiter and not port.ledger.covers(self.reservation):
                    yield Fault(port.id, RsvpError.SHARED_RESOURCES_UNAVAILABLE)
                if not port.reachable:
                    yield Fault(port.id, RsvpError.CONTROL_CHANNEL_DEGRADED)

    @property
    def faults(self) -> frozenset[Fault]:
        """The faults on this node's links and downstream of it."""
        local = frozenset(self.local_faults())
        return local | self.resv.faults if self.resv else local


class LspTable(dict[LspKey, Lsp]):
    """The LSPs that have path state at this node."""

    ingress: IngressListener  #: the node sets it once its parts exist


def circuit_for(lsp: LspKey) -> Circuit:
    return circuit_of(lsp.ingress, lsp.egress, lsp.tunnel_id, lsp.extended_tunnel_id)


def lifetime(refresh_ms: int) -> float:
    """The seconds for which state lives without a refresh."""
    return _LIFETIME_IN_PERIODS * refresh_ms / 1000


def upkeep(lsp: LspKey) -> LinkUpdate:
    """The cause of a message about `lsp` that belongs to no operator's request."""
    return LinkUpdate(Cause(CauseKind.UPKEEP, lsp.ingress, lsp.tunnel_id))
