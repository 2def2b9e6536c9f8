"""Routing with complete information, which no node has. Only the simulator can offer these."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf

from gmplslab.topology.algorithms.costs import exact_backup, working_cost
from gmplslab.topology.algorithms.interface import BlockingStep, PathPair, RequestBlocked
from gmplslab.topology.algorithms.pairs import cheapest_pair
from gmplslab.topology.algorithms.queries import NO_SEGMENT, Segment
from gmplslab.topology.model.graph import Graph, Walk
from gmplslab.topology.model.risks import DEDICATED, Protect
from gmplslab.topology.model.state import PhysicalLink, Request

Baseline = Callable[[Graph[PhysicalLink], Request], PathPair]


def sci(network: Graph[PhysicalLink], request: Request) -> PathPair:
    """The scenario of complete information: the exact minimum of expression 1."""
    return _optimum(network, request, frozenset())


def dedicated(network: Graph[PhysicalLink], request: Request) -> PathPair:
    """The bandwidth of 1+1 protection: the shortest disjoint pair, whose backup shares nothing."""
    route = _optimum(network, request, frozenset({DEDICATED}))
    path = route.working.path
    spans = tuple(replace(span, risks=span.risks | {DEDICATED}) for span in path.links)
    return replace(route, working=Segment(Walk(path.nodes, spans)))


def _optimum(network: Graph[PhysicalLink], request: Request, common: frozenset[int]) -> PathPair:
    def backup_cost(link: PhysicalLink, risks: frozenset[int]) -> float:
        extra = exact_backup(link, request.bandwidth, risks | common)
        return extra if extra <= link.residual and risks.isdisjoint(link.every_risk) else inf

    alpha = partial(working_cost, bandwidth=request.bandwidth)
    ends = request.source, request.destination
    if request.protect is Protect.NONE:
        if path := network.cheapest(*ends, alpha):
            return PathPair(
                Segment.of(path, request), NO_SEGMENT, request.bandwidth * len(path.links)
            )
    elif found := cheapest_pair(network, request, alpha, backup_cost, ends, ends):
        return PathPair(Segment.of(found[1], request), Segment.of(found[2], request), found[0])
    wanted = "path" if request.protect is Protect.NONE else "disjoint pair of paths"
    raise RequestBlocked(
        BlockingStep.INTER_DOMAIN, f"no {wanted} has room for {request.bandwidth} STS-1"
    )
