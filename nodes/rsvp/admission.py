"""The checks that a Path must pass."""

from dataclasses import replace

from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.rsvp.lsp import Lsp, reservation_for, slots_needed
from gmplslab.nodes.ted.keys import PathKeys
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp.layers import OBJECTS
from gmplslab.proto.rsvp.messages import ErrorCode, LspRole, PathMessage, RsvpError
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
    def because(cls, problem: RsvpError, port: Port | None = None) -> "Rejected":
        return cls(*problem.value, port)


def accept_path(
    path: PathMessage, node: int, inbound: Port, *, has_label: bool = True
) -> PathMessage:
    """A Path that came in over `inbound`, as `node` keeps it."""
    for item in path.foreign:
        if not item.class_num & _IGNORE_IF_UNKNOWN:
            known = item.class_num in _KNOWN_CLASSES
            code = ErrorCode.UNKNOWN_C_TYPE if known else ErrorCode.UNKNOWN_CLASS
            raise Rejected(code, item.class_num << 8 | item.c_type)
    if not 0 < path.bandwidth <= LARGEST_REQUEST:
        raise Rejected.because(RsvpError.BAD_TSPEC)
    if path.ero[:1] != (Hop(node, inbound.link),):  # RFC 3209, 4.3.4.1
        raise Rejected.because(RsvpError.BAD_INITIAL_SUBOBJECT)
    if has_passed(path, node):
        raise Rejected.because(RsvpError.ROUTING_LOOP, inbound)
    if (len(path.ero) == 1) != (path.lsp.egress == node):
        raise Rejected.because(RsvpError.NO_ROUTE)
    if path.role is LspRole.SECONDARY and not path.primary_path_route:
        raise Rejected.because(RsvpError.BAD_PRIMARY_PATH_ROUTE)
    if has_label and not inbound.accepts_slots(path.upstream_label, slots_needed(path)):
        raise Rejected.because(RsvpError.UNACCEPTABLE_LABEL, inbound)
    return replace(path, ero=path.ero[1:], update=None, recovery_label=None)


def has_passed(path: PathMessage, node: int) -> bool:
    """A source cuts the loops that it sees, but path keys can hide one."""
    return path.lsp.ingress == node or any(hop.node == node for hop in path.rro)


def expanded(path: PathMessage, keys: PathKeys) -> PathMessage:
    route = keys.expand(path.ero)
    if route is None:
        raise Rejected.because(RsvpError.UNKNOWN_PATH_KEY)
    return path if route is path.ero else replace(path, ero=route)


def next_port(route: tuple[Hop, ...], ports: Ports) -> Port | None:
    if not route:
        return None
    port = ports.towards(route[0])
    if port is None:
        raise Rejected.because(RsvpError.BAD_STRICT_NODE)
    return port


def admit(lsp: Lsp) -> int:
    """Check a new LSP, and return what it will take on the links that this node arbitrates."""
    for port in lsp.ports:
        if not port.is_usable:
            raise Rejected.because(RsvpError.NO_ROUTE, port)
        if port.is_arbiter and not port.ledger.admits(lsp.reservation):
            raise Rejected.because(RsvpError.BANDWIDTH_UNAVAILABLE, port)
    return sum(port.ledger.cost(lsp.reservation) for port in lsp.ports if port.is_arbiter)


def readmit(lsp: Lsp, path: PathMessage) -> None:
    """Check an LSP that was admitted before, for the role that `path` gives it."""
    reservation = reservation_for(path)
    for port in lsp.ports:
        is_activation = path.role is LspRole.ACTIVATED and lsp.path.role is not LspRole.ACTIVATED
        if is_activation and port is lsp.outbound and not port.reachable:
            raise Rejected.because(RsvpError.NO_ROUTE, port)
        if port.is_arbiter and not port.ledger.fits(reservation):
            raise Rejected.because(RsvpError.BANDWIDTH_UNAVAILABLE, port)


def is_same_lsp(old: PathMessage, new: PathMessage) -> bool:
    """Or has a source that restarted used the id again?"""
    return (old.name, old.bandwidth, old.ero, old.role is LspRole.WORKING) == (
        new.name,
        new.bandwidth,
        new.ero,
        new.role is LspRole.WORKING,
    )
