"""What a node holds for one LSP, and the checks that a Path must pass to get that far."""

from typing import Protocol

from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.timers import Clock
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp.layers import OBJECTS
from gmplslab.proto.rsvp.messages import ErrorCode, LspId, Path, Problem, Resv, Role
from gmplslab.topology.bandwidth import LARGEST_REQUEST
from gmplslab.topology.ledger import Backup, Booking, Working

_KNOWN_CLASSES = {class_num for class_num, _ in OBJECTS.members}
_IGNORE_IF_UNKNOWN = 0b1000_0000  # RFC 2205, 3.10
PASS_ON_IF_UNKNOWN = 0b1100_0000


class Rejected(Exception):
    """A Path that this node does not take. The values are those of the PathErr."""

    def __init__(self, code: int, value: int, port: Port | None = None) -> None:
        super().__init__(code, value)
        self.code = code
        self.value = value
        self.link = port.link if port else None

    @classmethod
    def because(cls, problem: Problem, port: Port | None = None) -> "Rejected":
        return cls(*problem.value, port)


class Lsp:
    """`inbound` is None at the source and `outbound` at the destination."""

    def __init__(
        self, path: Path, inbound: Port | None, outbound: Port | None, keeper: "Keeper"
    ) -> None:
        self.path = path  #: as it came, but with the route that is left after this node
        self.inbound = inbound
        self.outbound = outbound
        self.resv: Resv | None = None  #: the latest from downstream
        self.cost = 0  #: what the LSP took on the links that this node arbitrates
        self.refresh_timer = keeper.clock.timer(lambda: keeper.refresh(self))
        self.path_timer = keeper.clock.timer(lambda: keeper.path_expired(self))
        self.resv_timer = keeper.clock.timer(lambda: keeper.resv_expired(self))

    def release(self) -> None:
        for timer in (self.refresh_timer, self.path_timer, self.resv_timer):
            timer.cancel()
        for port in self.ports:
            port.release(self.id)

    @property
    def id(self) -> LspId:
        return self.path.lsp

    @property
    def ports(self) -> list[Port]:
        return [port for port in (self.inbound, self.outbound) if port]

    @property
    def is_reserved(self) -> bool:
        """Whether every link from here to the destination holds the LSP."""
        return self.outbound is None or self.resv is not None

    @property
    def slots_needed(self) -> int:
        return 0 if self.path.role is Role.SECONDARY else self.path.bandwidth

    @property
    def booking(self) -> Booking:
        """A link's number is also its risk id."""
        path = self.path
        if path.role is Role.WORKING:
            return Working(path.bandwidth, frozenset(hop.link for hop in path.backup_route))
        return Backup(path.bandwidth, frozenset(hop.link for hop in path.primary_route))


class Keeper(Protocol):
    """Whoever acts when an LSP's timers fire."""

    clock: Clock

    def refresh(self, lsp: Lsp) -> None: ...

    def path_expired(self, lsp: Lsp) -> None: ...

    def resv_expired(self, lsp: Lsp) -> None: ...


def check_path(path: Path, node: int, inbound: Port) -> None:
    """Whether a Path that came in over `inbound` is one that `node` could serve."""
    for item in path.foreign:
        if not item.class_num & _IGNORE_IF_UNKNOWN:
            known = item.class_num in _KNOWN_CLASSES
            code = ErrorCode.UNKNOWN_C_TYPE if known else ErrorCode.UNKNOWN_CLASS
            raise Rejected(code, item.class_num << 8 | item.c_type)
    if not 0 < path.bandwidth <= LARGEST_REQUEST:
        raise Rejected.because(Problem.BAD_TSPEC)
    if path.route[:1] != (Hop(node, inbound.link),):  # RFC 3209, 4.3.4.1
        raise Rejected.because(Problem.BAD_INITIAL_SUBOBJECT)
    if any(hop.node == node for hop in path.recorded) or path.lsp.source == node:
        raise Rejected.because(Problem.ROUTING_LOOP)
    if (len(path.route) == 1) != (path.lsp.destination == node):
        raise Rejected.because(Problem.NO_ROUTE)
    if path.role is not Role.WORKING and not path.primary_route:
        raise Rejected.because(Problem.BAD_PRIMARY_PATH_ROUTE)


def next_port(route: tuple[Hop, ...], ports: Ports) -> Port | None:
    if not route:
        return None
    port = ports.towards(route[0])
    if port is None:
        raise Rejected.because(Problem.BAD_STRICT_NODE)
    return port


def admit(lsp: Lsp) -> None:
    """Book the LSP on both its ports, or on neither.

    An upstream end that is not the arbiter books when the Resv shows that the arbiter has agreed.
    """
    inbound, outbound, booking = lsp.inbound, lsp.outbound, lsp.booking
    if inbound and not inbound.accepts_slots(lsp.path.upstream_slots, lsp.slots_needed):
        raise Rejected.because(Problem.UNACCEPTABLE_LABEL, inbound)
    for port in lsp.ports:
        if not port.admits(booking):
            raise Rejected.because(Problem.BANDWIDTH_UNAVAILABLE, port)
    if outbound and outbound.take_slots(lsp.id, lsp.slots_needed) is None:
        raise Rejected.because(Problem.LABEL_ALLOCATION_FAILURE, outbound)
    for port in lsp.ports:
        if port is inbound or port.is_arbiter:
            lsp.cost += port.book(lsp.id, booking)
