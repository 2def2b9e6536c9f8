"""Checks an operator's request for a connection."""

from dataclasses import replace
from ipaddress import IPv4Address

from gmplslab.nodes.base.config import NodeConfig
from gmplslab.nodes.base.events import Refusal, Status
from gmplslab.nodes.ted.linkstate import LinkState
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.topology.algorithms.catalogue import LONGEST_NAME, find_algorithm, find_protection
from gmplslab.topology.algorithms.interface import PathPair
from gmplslab.topology.algorithms.queries import NO_SEGMENT, Segment, Span
from gmplslab.topology.errors import InputError, suggestion
from gmplslab.topology.model.bandwidth import LARGEST_REQUEST
from gmplslab.topology.model.graph import Walk
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import Request

_LONGEST_ID = 64
_MOST_HOPS = 255


def read_order(
    config: NodeConfig, link_state: LinkState, asked: api.ConnectRequest
) -> tuple[Request, str, PathPair | None]:
    """The request, its router, and its route if it brings one."""
    try:
        if len(asked.id.encode()) > _LONGEST_ID or not asked.id.isprintable():
            raise InputError(f"an id is up to {_LONGEST_ID} printable bytes")
        if not 0 < asked.bandwidth <= LARGEST_REQUEST:
            raise InputError(f"the bandwidth must be 1 to {LARGEST_REQUEST} STS-1")
        router = asked.router or config.algorithm
        if len(router.encode()) > LONGEST_NAME:
            raise InputError(f"a router's name is at most {LONGEST_NAME} bytes")
        protect = find_protection(asked.protect or "link")
        destination = _find(link_state, asked.destination)
        if destination == config.router_id:
            raise InputError("the destination is this node")
        request = Request(config.router_id, destination, asked.bandwidth, protect)
        if not asked.HasField("route"):
            find_algorithm(router)
            return request, router, None
        if config.secret:
            raise InputError(f"a confidential lab takes no whole route, such as {router} gives")
        return request, router, _pinned(link_state, request, asked.route)
    except InputError as error:
        raise Refusal(Status.INVALID_ARGUMENT, str(error)) from None


def _find(link_state: LinkState, name: str) -> int:
    try:
        return int(IPv4Address(name))
    except ValueError:
        by_name = {border.name: node for node, border in link_state.backbone.view().borders.items()}
    if name not in by_name:
        hint = suggestion(name, by_name) or "; give a router id"
        raise Refusal(Status.NOT_FOUND, f"this node knows no name {name!r}{hint}")
    return by_name[name]


def _pinned(link_state: LinkState, request: Request, route: api.Route) -> PathPair:
    def segment(path: api.Path) -> Segment:
        nodes = tuple(_find(link_state, node) for node in path.nodes)
        is_simple = len(set(nodes)) == len(nodes) == len(path.links) + 1 <= _MOST_HOPS
        if not is_simple or (nodes[0], nodes[-1]) != (request.source, request.destination):
            raise InputError("a path of the route does not lead from this node to the destination")
        return Segment(Walk(nodes, tuple(Span(k, (k,), frozenset({k})) for k in path.links)))

    if set(route.working.links) & set(route.backup.links) or len(route.risks) > 8 * _MOST_HOPS:
        raise InputError("the route's paths have a link in common, or it has too many risks")
    path = segment(route.working).path
    first = replace(path.links[0], risks=path.links[0].risks.union(route.risks))
    working = Segment(Walk(path.nodes, (first, *path.links[1:])))
    backup = NO_SEGMENT if request.protect is Protect.NONE else segment(route.backup)
    return PathPair(working, backup, route.estimated_cost)
