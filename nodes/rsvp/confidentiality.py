"""In a confidential lab, a border hides its domain's inside from other domains (RFC 5553).

Messages name the links inside a domain by opaque ids anyway. This module hides the rest: it puts
path keys into routes, and removes the addresses of core nodes.
"""

from dataclasses import replace

from gmplslab.nodes.base.config import NodeConfig, domain_in
from gmplslab.nodes.ted.path_keys import PathKeys, Route
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp.messages import (
    LspMessage,
    NotifyMessage,
    PathErrMessage,
    PathMessage,
    RecoveryPathMessage,
    ResvErrMessage,
    ResvMessage,
    RsvpMessage,
    SharingInfo,
)
from gmplslab.topology.model.risks import ANY_OTHER, Protect


def for_peer(config: NodeConfig, keys: PathKeys, peer: int, message: LspMessage) -> LspMessage:
    """The message as `peer` may see it."""
    if not config.secret or domain_in(peer) == config.domain:
        return message
    match message:
        case PathMessage():
            return _path(config, keys, message, config.router_id)
        case RecoveryPathMessage():
            return replace(message, path=_path(config, keys, message.path, peer))
        case ResvMessage():
            return replace(message, rro=_filtered_rro(config, message.rro))
        case PathErrMessage() | ResvErrMessage() | NotifyMessage():
            ends = message.lsp.ingress, message.lsp.egress
            if message.error.node in config.domain_cores and message.error.node not in ends:
                return replace(
                    message, error=replace(message.error, node=config.router_id, interfaces=())
                )
    return message


def from_outside(config: NodeConfig, message: RsvpMessage) -> RsvpMessage:
    """Mark an outside node's secondary LSP so that it shares nothing.

    Its PRIMARY_PATH_ROUTE has link numbers, which cannot be compared with concealed risks.
    """
    if not (config.secret and isinstance(message, PathMessage)):
        return message
    if message.primary_path_route and not message.sharing:
        return replace(message, sharing=SharingInfo(Protect.LINK, (ANY_OTHER,), (), ()))
    return message


def _path(config: NodeConfig, keys: PathKeys, path: PathMessage, start: int) -> PathMessage:
    ingress, ingress_record = path.lsp.ingress, path.ingress_record
    return replace(
        path,
        ero=keys.hide(start, path.ero),
        rro=_filtered_rro(config, path.rro),
        primary_path_route=keys.hide(ingress, path.primary_path_route),
        backup_route=keys.hide(ingress, path.backup_route),
        ingress_record=ingress_record
        and replace(ingress_record, working_route=keys.hide(ingress, ingress_record.working_route)),
    )


def _filtered_rro(config: NodeConfig, rro: Route) -> Route:
    """Keep our own entry. Of the rest of our domain, show only borders (RFC 5151, 3.3)."""
    rest = (
        Hop(hop.node, 0) if domain_in(hop.node) == config.domain else hop
        for hop in rro[1:]
        if hop.node not in config.domain_cores
    )
    return (*rro[:1], *rest)
