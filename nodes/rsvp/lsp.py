"""What a node holds for one LSP."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

from gmplslab.nodes.base.circuit import Circuit
from gmplslab.nodes.base.timers import Clock
from gmplslab.nodes.ports import Port
from gmplslab.proto.common import Cause, CauseKind, Hop
from gmplslab.proto.rsvp.messages import (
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
from gmplslab.topology.switching.ledger import (
    ActivatedReservation,
    Reservation,
    SharedReservation,
    WorkingReservation,
)

M = TypeVar("M", PathMessage, ResvMessage)
_LIFETIME_IN_PERIODS = (3 + 0.5) * 1.5  # RFC 2205, 3.7: three refreshes may be lost
_PASS_ON_IF_UNKNOWN = 0b1100_0000  # RFC 2205, 3.10


@dataclass(frozen=True)
class Told(Generic[M]):
    """The last that a neighbour was told. A refresh repeats it."""

    message: M
    id: MessageId


class Keeper(Protocol):
    """Whoever acts when an LSP's timers fire."""

    clock: Clock

    def path_expired(self, lsp: "Lsp") -> None: ...

    def resv_expired(self, lsp: "Lsp") -> None: ...


class Lsp:
    """`inbound` is None at the source and `outbound` at the destination."""

    def __init__(
        self, path: PathMessage, inbound: Port | None, outbound: Port | None, keeper: Keeper
    ) -> None:
        self.id = path.lsp
        self.circuit = Circuit(path.lsp.ingress, path.lsp.tunnel_id)
        self.path = path  #: as it came, but with the route that is left after this node
        self.reservation = reservation_for(path)
        self.inbound = inbound
        self.outbound = outbound
        self.ports = [port for port in (inbound, outbound) if port]
        self.resv: ResvMessage | None = None  #: the latest from downstream
        self.cost = 0  #: what the LSP took on the links that this node arbitrates
        self.told_path: Told[PathMessage] | None = None
        self.told_resv: Told[ResvMessage] | None = None
        self.alarms: set[Fault] = set()  #: the faults that this node has notified
        #: It was recovered after a restart, and is taken to be whole until downstream says.
        self.is_assumed = False
        self.assumed_slots: Label | None = None  #: on which it then sends downstream, if known
        #: Upstream or this node has restarted, and no Resv goes out until a Path has come.
        self.awaits_path = False
        #: At an end of an activated backup: traffic is sent on the working path again.
        self.is_switched_back = False
        #: Who sent the latest Path (at True) and Resv, and with which id.
        self.heard: dict[bool, tuple[int, MessageId]] = {}
        self.path_timer = keeper.clock.timer(lambda: keeper.path_expired(self))
        self.resv_timer = keeper.clock.timer(lambda: keeper.resv_expired(self))

    def change(self, path: PathMessage) -> None:
        if path.role is not self.path.role:
            self.is_switched_back = False
            self.resv = self.resv and replace(self.resv, label=())
        self.path, self.reservation = path, reservation_for(path)

    @property
    def slots_needed(self) -> int:
        return slots_needed(self.path)

    @property
    def is_reserved(self) -> bool:
        """Whether every link from here to the destination holds the LSP, in its present role."""
        if self.outbound is None:
            return True
        return self.resv is not None and self.slots_needed in (0, len(self.resv.label))

    def slots_on(self, port: Port) -> Label:
        """Those on which this node receives."""
        return port.slots.get(self.id, ()) if self.slots_needed else ()

    def own_faults(self) -> Iterator[tuple[Port, Fault]]:
        for port in self.ports:
            if not port.up:
                yield port, Fault(port.id, RsvpError.LSP_LOCALLY_FAILED)
            if isinstance(self.reservation, SharedReservation):
                if port.is_arbiter and not port.ledger.covers(self.reservation):
                    yield port, Fault(port.id, RsvpError.SHARED_RESOURCES_UNAVAILABLE)
                if not port.reachable:
                    yield port, Fault(port.id, RsvpError.CONTROL_CHANNEL_DEGRADED)

    @property
    def faults(self) -> frozenset[Fault]:
        """Here and downstream."""
        own = frozenset(fault for _, fault in self.own_faults())
        return own | self.resv.faults if self.resv else own

    def path_onward(self, node: int, port: Port, refresh_ms: int) -> PathMessage:
        path, hop = self.path, Hop(node, port.link)
        return replace(
            path,
            hop=hop,
            refresh_ms=refresh_ms,
            rro=(hop, *path.rro),
            upstream_label=self.slots_on(port),
            ingress_record=None if self.inbound else path.ingress_record,
            foreign=tuple(item for item in path.foreign if item.class_num >= _PASS_ON_IF_UNKNOWN),
        )

    def resv_onward(self, node: int, port: Port, refresh_ms: int) -> ResvMessage:
        hop, downstream = Hop(node, port.link), self.resv
        return ResvMessage(
            lsp=self.id,
            hop=hop,
            refresh_ms=refresh_ms,
            bandwidth=self.path.bandwidth,
            label=self.slots_on(port),
            rro=(hop, *(downstream.rro if downstream else ())),
            cost=min(self.cost + (downstream.cost if downstream else 0), 0xFFFFFFFF),
            faults=self.faults,
        )


def slots_needed(path: PathMessage) -> int:
    return 0 if path.role is LspRole.SECONDARY else path.bandwidth


def reservation_for(path: PathMessage) -> Reservation:
    """A link's number is also its risk id."""
    sharing = path.sharing
    if path.role is LspRole.ACTIVATED:
        return ActivatedReservation(path.bandwidth)
    if path.role is LspRole.WORKING:
        links = sharing.backup if sharing else (hop.link for hop in path.backup_route)
        return WorkingReservation(path.bandwidth, frozenset(links))
    risks = sharing.risks if sharing else (hop.link for hop in path.primary_path_route)
    return SharedReservation(path.bandwidth, frozenset(risks))


def lifetime(refresh_ms: int) -> float:
    return _LIFETIME_IN_PERIODS * refresh_ms / 1000


def upkeep(lsp: LspKey) -> LinkUpdate:
    return LinkUpdate(Cause(CauseKind.UPKEEP, lsp.ingress, lsp.tunnel_id))
