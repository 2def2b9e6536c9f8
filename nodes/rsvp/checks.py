"""The first step for a Path: the checks that need no state of the LSP and no bandwidth."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from gmplslab.nodes.base.config import NodeConfig
from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.rsvp.lsp import LspRules
from gmplslab.nodes.ted.path_keys import PathKeys
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp.layers import OBJECTS
from gmplslab.proto.rsvp.messages import ErrorCode, PathMessage, RsvpError

_KNOWN_CLASSES = {class_num for class_num, _ in OBJECTS.members}
_IGNORE_IF_UNKNOWN = 0b1000_0000  # in a Class-Num (RFC 2205, 3.10)


class PathRejected(Exception):
    """This node does not accept a Path. The attributes go into the PathErr's ERROR_SPEC."""

    def __init__(self, code: int, value: int, port: Port | None = None) -> None:
        super().__init__(code, value)
        self.code = code
        self.value = value
        self.link = port.id if port else None

    @classmethod
    def because(cls, error: RsvpError, port: Port | None = None) -> "PathRejected":
        return cls(*error.value, port)


@dataclass(frozen=True)
class PathChecker:
    """Each method raises PathRejected for a Path that fails."""

    config: NodeConfig
    ports: Ports
    keys: PathKeys
    schemes: Mapping[int, LspRules]  #: by protection type

    def check(self, path: PathMessage, upstream: Port, *, has_label: bool = True) -> PathMessage:
        """Check a Path from the PHOP, and return it without this node's hop in the ERO."""
        node = self.config.router_id
        _check_unknown_objects(path)
        if not 0 < path.bandwidth <= self.config.switching.largest_request:
            raise PathRejected.because(RsvpError.BAD_TSPEC)
        if path.ero[:1] != (Hop(node, upstream.link),):  # RFC 3209, 4.3.4.1
            raise PathRejected.because(RsvpError.BAD_INITIAL_SUBOBJECT)
        if has_looped(path, node):
            raise PathRejected.because(RsvpError.ROUTING_LOOP, upstream)
        if (len(path.ero) == 1) != (path.lsp.egress == node):
            raise PathRejected.because(RsvpError.NO_ROUTE)
        rules = self.rules_for(path)
        if error := rules.check(path):
            raise PathRejected.because(error)
        bandwidth = path.bandwidth if rules.needs_label(path.role) else 0
        if has_label and not upstream.labels.is_valid(path.upstream_label, bandwidth):
            raise PathRejected.because(RsvpError.UNACCEPTABLE_LABEL, upstream)
        return replace(path, ero=path.ero[1:], update=None, recovery_label=None)

    def rules_for(self, path: PathMessage) -> LspRules:
        """The recovery scheme that the Path's PROTECTION object asks for (RFC 4872, 14.2)."""
        if path.protection_type not in self.schemes:
            raise PathRejected.because(RsvpError.UNSUPPORTED_LSP_PROTECTION)
        return self.schemes[path.protection_type]

    def expand_path_key(self, path: PathMessage) -> PathMessage:
        """If the ERO goes on with a path key, put in the hops that it stands for (RFC 5553)."""
        ero = self.keys.expand(path.ero)
        if ero is None:
            raise PathRejected.because(RsvpError.UNKNOWN_PATH_KEY)
        return path if ero is path.ero else replace(path, ero=ero)

    def nhop_port(self, path: PathMessage) -> Port | None:
        """The port to the first hop that is left in the ERO, or None at the egress."""
        if not path.ero:
            return None
        port = self.ports.towards(path.ero[0])
        if port is None:
            raise PathRejected.because(RsvpError.BAD_STRICT_NODE)
        return port


def has_looped(path: PathMessage, node: int) -> bool:
    """Whether the Path has been at `node` before (RFC 3209, 4.4.4).

    An ingress removes the loops that it can see, but path keys can hide one from it.
    """
    return path.lsp.ingress == node or any(hop.node == node for hop in path.rro)


def _check_unknown_objects(path: PathMessage) -> None:
    for item in path.unknown_objects:
        if not item.class_num & _IGNORE_IF_UNKNOWN:
            known = item.class_num in _KNOWN_CLASSES
            code = ErrorCode.UNKNOWN_C_TYPE if known else ErrorCode.UNKNOWN_CLASS
            raise PathRejected(code, item.class_num << 8 | item.c_type)
