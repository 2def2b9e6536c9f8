"""Who is next for a Notify. A core node reaches only its neighbours and its domain's borders."""

from collections.abc import Sequence

from gmplslab.nodes.base.config import NodeConfig, domain_in
from gmplslab.nodes.ted.linkstate import LinkState
from gmplslab.proto.common import Hop


def next_relay(
    config: NodeConfig, link_state: LinkState, target: int, way: Sequence[Hop]
) -> int | None:
    """`way` is the LSP from here towards the target. Its nodes are preferred, as it needs them."""
    if target in config.peers:
        return target
    if config.is_border:
        borders = [b for b in config.other_borders if domain_in(b) == domain_in(target)]
        choices = [hop.node for hop in reversed(way) if hop.node in borders]
    else:
        borders = list(config.domain_borders)
        choices = [hop.node for hop in way if hop.node in borders] + [hop.node for hop in way[:1]]
    return next(iter(choices or [*filter(link_state.is_adjacent, borders), *borders]), None)
