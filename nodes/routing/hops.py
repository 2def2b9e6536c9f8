"""Paths as routing has them, and as the wire has them."""

from collections.abc import Sequence

from gmplslab.proto.common import Hop
from gmplslab.topology.routing.graph import Path, Walk


def hops_of(path: Path) -> tuple[Hop, ...]:
    return tuple(Hop(node, link) for _, link, node in path.steps())


def path_of(start: int, hops: Sequence[Hop]) -> Path:
    return Walk((start, *(hop.node for hop in hops)), tuple(hop.link for hop in hops))
