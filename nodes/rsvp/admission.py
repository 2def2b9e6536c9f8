"""The checks that a Path must pass."""

from dataclasses import replace

from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.rsvp.lsp import Lsp, booking_for, slots_needed
from gmplslab.nodes.ted.keys import PathKeys
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp.layers import OBJECTS
from gmplslab.proto.rsvp.messages import ErrorCode, Path, Problem, Role
from gmplslab.topology.model.bandwidth import LARGEST_REQUEST

_KNOWN_CLASSES = {class_num for class_num, _ in OBJECTS.members}
_IGNORE_IF_UNKNOWN = 0b1000_0000  # RFC 2205, 3.10


class Rejected(Exception):
    """A Path that this node does not take. The values are those of the PathErr."""

    def __init__(self, code: int, value: int, port: Port | None = None) -> None:
        super().__init__(code, value)
        self.code = code
        self.value = value
        self.link = port.id if port else None

    @classmethod
    def because(cls, problem: Problem, port: Port | None = None) -> "Rejected":
        return cls(*problem.value, port)


def accept_path(path: Path, node: int, inbound: Port, *, has_label: bool = True) -> Path:
    """A Path that came in over `inbound`, as `node` keeps it."""
    for item in path.foreign:
        if not item.class_num & _IGNORE_IF_UNKNOWN:
            known = item.class_num in _KNOWN_CLASSES
            code = ErrorCode.UNKNOWN_C_TYPE if known else ErrorCode.UNKNOWN_CLASS
            raise Rejected(code, item.class_num << 8 | item.c_type)
    if not 0 < path.bandwidth <= LARGEST_REQUEST:
        raise Rejected.because(Problem.BAD_TSPEC)
    if path.route[:1] != (Hop(node, inbound.link),):  # RFC 3209, 4.3.4.1
        raise Rejected.because(Problem.BAD_INITIAL_SUBOBJECT)
    if has_passed(path, node):
        raise Rejected.because(Problem.ROUTING_LOOP, inbound)
    if (len(path.route) == 1) != (path.lsp.destination == node):
        raise Rejected.because(Problem.NO_ROUTE)
    if path.role is Role.SECONDARY and not path.primary_route:
        raise Rejected.because(Problem.BAD_PRIMARY_PATH_ROUTE)
    if has_label and not inbound.accepts_slots(path.upstream_slots, slots_needed(path)):
        raise Rejected.because(Problem.UNACCEPTABLE_LABEL, inbound)
    return replace(path, route=path.route[1:], update=None, recovery_slots=None)


def has_passed(path: Path, node: int) -> bool:
    """A source cuts the loops that it sees, but path keys can hide one."""
    return path.lsp.source == node or any(hop.node == node for hop in path.recorded)


def expanded(path: Path, keys: PathKeys) -> Path:
    route = keys.expand(path.route)
    if route is None:
        raise Rejected.because(Problem.UNKNOWN_PATH_KEY)
    return path if route is path.route else replace(path, route=route)


def next_port(route: tuple[Hop, ...], ports: Ports) -> Port | None:
    if not route:
        return None
    port = ports.towards(route[0])
    if port is None:
        raise Rejected.because(Problem.BAD_STRICT_NODE)
    return port


def admit(lsp: Lsp) -> int:
    """Check a new LSP, and return what it will take on the links that this node arbitrates."""
    for port in lsp.ports:
        if not port.is_usable:
            raise Rejected.because(Problem.NO_ROUTE, port)
        if port.is_arbiter and not port.ledger.admits(lsp.booking):
            raise Rejected.because(Problem.BANDWIDTH_UNAVAILABLE, port)
    return sum(port.ledger.cost(lsp.booking) for port in lsp.ports if port.is_arbiter)


def readmit(lsp: Lsp, path: Path) -> None:
    """Check an LSP that was admitted before, for the role that `path` gives it."""
    booking = booking_for(path)
    for port in lsp.ports:
        is_activation = path.role is Role.ACTIVATED and lsp.path.role is not Role.ACTIVATED
        if is_activation and port is lsp.outbound and not port.reachable:
            raise Rejected.because(Problem.NO_ROUTE, port)
        if port.is_arbiter and not port.ledger.fits(booking):
            raise Rejected.because(Problem.BANDWIDTH_UNAVAILABLE, port)


def is_same_lsp(old: Path, new: Path) -> bool:
    """Or has a source that restarted used the id again?"""
    return (old.name, old.bandwidth, old.route, old.role is Role.WORKING) == (
        new.name,
        new.bandwidth,
        new.route,
        new.role is Role.WORKING,
    )
