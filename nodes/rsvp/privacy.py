"""What a border of a confidential lab takes out of a message for another domain (RFC 5553).

Links inside a domain are named by their opaque ids everywhere, so only routes and nodes are left.
"""

from dataclasses import replace

from gmplslab.nodes.base.config import NodeConfig, domain_in
from gmplslab.nodes.ted.keys import PathKeys, Route
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp.messages import (
    LspMessage,
    Notify,
    Path,
    PathErr,
    RecoveryPath,
    Resv,
    ResvErr,
)


def discreet(config: NodeConfig, keys: PathKeys, peer: int, message: LspMessage) -> LspMessage:
    if not config.secret or domain_in(peer) == config.domain:
        return message
    match message:
        case Path():
            return _path(config, keys, message, config.router_id)
        case RecoveryPath():
            return replace(message, path=_path(config, keys, message.path, peer))
        case Resv():
            return replace(message, recorded=_recorded(config, message.recorded))
        case PathErr() | ResvErr() | Notify():
            ends = message.lsp.source, message.lsp.destination
            if message.error.node in config.domain_cores and message.error.node not in ends:
                return replace(message, error=replace(message.error, node=config.router_id))
    return message


def _path(config: NodeConfig, keys: PathKeys, path: Path, start: int) -> Path:
    source, memo = path.lsp.source, path.memo
    return replace(
        path,
        route=keys.hide(start, path.route),
        recorded=_recorded(config, path.recorded),
        primary_route=keys.hide(source, path.primary_route),
        backup_route=keys.hide(source, path.backup_route),
        memo=memo and replace(memo, working_route=keys.hide(source, memo.working_route)),
    )


def _recorded(config: NodeConfig, recorded: Route) -> Route:
    """After our own entry, our domain's show only its borders (RFC 5151, 3.3)."""
    rest = (
        Hop(hop.node, 0) if domain_in(hop.node) == config.domain else hop
        for hop in recorded[1:]
        if hop.node not in config.domain_cores
    )
    return (*recorded[:1], *rest)
