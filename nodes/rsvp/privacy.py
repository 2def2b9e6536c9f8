"""What a border of a confidential lab takes out of a message for another domain (RFC 5553).

Links inside a domain are named by their opaque ids everywhere, so only routes and nodes are left.
"""

from dataclasses import replace

from gmplslab.nodes.base.config import NodeConfig, domain_in
from gmplslab.nodes.ted.keys import PathKeys, Route
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp.messages import (
    LspMessage,
    NotifyMessage,
    PathErrMessage,
    PathMessage,
    RecoveryPathMessage,
    ResvErrMessage,
    ResvMessage,
)


def discreet(config: NodeConfig, keys: PathKeys, peer: int, message: LspMessage) -> LspMessage:
    if not config.secret or domain_in(peer) == config.domain:
        return message
    match message:
        case PathMessage():
            return _path(config, keys, message, config.router_id)
        case RecoveryPathMessage():
            return replace(message, path=_path(config, keys, message.path, peer))
        case ResvMessage():
            return replace(message, rro=_recorded(config, message.rro))
        case PathErrMessage() | ResvErrMessage() | NotifyMessage():
            ends = message.lsp.ingress, message.lsp.egress
            if message.error.node in config.domain_cores and message.error.node not in ends:
                return replace(message, error=replace(message.error, node=config.router_id))
    return message


def _path(config: NodeConfig, keys: PathKeys, path: PathMessage, start: int) -> PathMessage:
    source, ingress_record = path.lsp.ingress, path.ingress_record
    return replace(
        path,
        ero=keys.hide(start, path.ero),
        rro=_recorded(config, path.rro),
        primary_path_route=keys.hide(source, path.primary_path_route),
        backup_route=keys.hide(source, path.backup_route),
        ingress_record=ingress_record
        and replace(ingress_record, working_route=keys.hide(source, ingress_record.working_route)),
    )


def _recorded(config: NodeConfig, rro: Route) -> Route:
    """After our own entry, our domain's show only its borders (RFC 5151, 3.3)."""
    rest = (
        Hop(hop.node, 0) if domain_in(hop.node) == config.domain else hop
        for hop in rro[1:]
        if hop.node not in config.domain_cores
    )
    return (*rro[:1], *rest)
