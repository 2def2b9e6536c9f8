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
    LspId,
    MessageId,
    Path,
    Problem,
    Resv,
    Role,
    Slots,
    Update,
)
from gmplslab.topology.switching.ledger import Activated, Backup, Booking, Working

M = TypeVar("M", Path, Resv)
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
        self, path: Path, inbound: Port | None, outbound: Port | None, keeper: Keeper
    ) -> None:
        self.id = path.lsp
        self.circuit = Circuit(path.lsp.source, path.lsp.tunnel)
        self.path = path  #: as it came, but with the route that is left after this node
        self.booking = booking_for(path)
        self.inbound = inbound
        self.outbound = outbound
        self.ports = [port for port in (inbound, outbound) if port]
        self.resv: Resv | None = None  #: the latest from downstream
        self.cost = 0  #: what the LSP took on the links that this node arbitrates
        self.told_path: Told[Path] | None = None
        self.told_resv: Told[Resv] | None = None
        self.alarms: set[Fault] = set()  #: the faults that this node has notified
        #: It was recovered after a restart, and is taken to be whole until downstream says.
        self.is_assumed = False
        self.assumed_slots: Slots | None = None  #: on which it then sends downstream, if known
        #: Upstream or this node has restarted, and no Resv goes out until a Path has come.
        self.awaits_path = False
        #: At an end of an activated backup: traffic is sent on the working path again.
        self.is_switched_back = False
        #: Who sent the latest Path (at True) and Resv, and with which id.
        self.heard: dict[bool, tuple[int, MessageId]] = {}
        self.path_timer = keeper.clock.timer(lambda: keeper.path_expired(self))
        self.resv_timer = keeper.clock.timer(lambda: keeper.resv_expired(self))

    def change(self, path: Path) -> None:
        if path.role is not self.path.role:
            self.is_switched_back = False
            self.resv = self.resv and replace(self.resv, slots=())
        self.path, self.booking = path, booking_for(path)

    @property
    def slots_needed(self) -> int:
        return slots_needed(self.path)

    @property
    def is_reserved(self) -> bool:
        """Whether every link from here to the destination holds the LSP, in its present role."""
        if self.outbound is None:
            return True
        return self.resv is not None and self.slots_needed in (0, len(self.resv.slots))

    def slots_on(self, port: Port) -> Slots:
        """Those on which this node receives."""
        return port.slots.get(self.id, ()) if self.slots_needed else ()

    def own_faults(self) -> Iterator[tuple[Port, Fault]]:
        for port in self.ports:
            if not port.up:
                yield port, Fault(port.id, Problem.LSP_LOCALLY_FAILED)
            if isinstance(self.booking, Backup):
                if port.is_arbiter and not port.ledger.covers(self.booking):
                    yield port, Fault(port.id, Problem.SHARED_RESOURCES_UNAVAILABLE)
                if not port.reachable:
                    yield port, Fault(port.id, Problem.CONTROL_CHANNEL_DEGRADED)

    @property
    def faults(self) -> frozenset[Fault]:
        """Here and downstream."""
        own = frozenset(fault for _, fault in self.own_faults())
        return own | self.resv.faults if self.resv else own

    def path_onward(self, node: int, port: Port, refresh_ms: int) -> Path:
        path, hop = self.path, Hop(node, port.link)
        return replace(
            path,
            hop=hop,
            refresh_ms=refresh_ms,
            recorded=(hop, *path.recorded),
            upstream_slots=self.slots_on(port),
            memo=None if self.inbound else path.memo,
            foreign=tuple(item for item in path.foreign if item.class_num >= _PASS_ON_IF_UNKNOWN),
        )

    def resv_onward(self, node: int, port: Port, refresh_ms: int) -> Resv:
        hop, downstream = Hop(node, port.link), self.resv
        return Resv(
            lsp=self.id,
            hop=hop,
            refresh_ms=refresh_ms,
            bandwidth=self.path.bandwidth,
            slots=self.slots_on(port),
            recorded=(hop, *(downstream.recorded if downstream else ())),
            cost=min(self.cost + (downstream.cost if downstream else 0), 0xFFFFFFFF),
            faults=self.faults,
        )


def slots_needed(path: Path) -> int:
    return 0 if path.role is Role.SECONDARY else path.bandwidth


def booking_for(path: Path) -> Booking:
    """A link's number is also its risk id."""
    sharing = path.sharing
    if path.role is Role.ACTIVATED:
        return Activated(path.bandwidth)
    if path.role is Role.WORKING:
        links = sharing.backup if sharing else (hop.link for hop in path.backup_route)
        return Working(path.bandwidth, frozenset(links))
    risks = sharing.risks if sharing else (hop.link for hop in path.primary_route)
    return Backup(path.bandwidth, frozenset(risks))


def lifetime(refresh_ms: int) -> float:
    return _LIFETIME_IN_PERIODS * refresh_ms / 1000


def upkeep(lsp: LspId) -> Update:
    return Update(Cause(CauseKind.UPKEEP, lsp.source, lsp.tunnel))
