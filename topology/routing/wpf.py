"""Working path first (paper, 4.A)."""

from functools import partial

from gmplslab.topology.routing.costs import cost_to_protect_path, working_cost
from gmplslab.topology.routing.graph import Graph
from gmplslab.topology.routing.router import (
    Asking,
    Blocked,
    Request,
    Route,
    Step,
    map_directive_paths,
)
from gmplslab.topology.routing.state import AggregatedView


def wpf(view: AggregatedView, request: Request) -> Asking[Route]:
    """Take the cheapest directive working path, then the cheapest backup for it, and map both."""
    graph = Graph(view.links)
    bandwidth = request.bandwidth

    alpha = partial(working_cost, bandwidth=bandwidth)
    working = graph.cheapest(request.source, request.destination, alpha)
    if working is None:
        if request.destination not in graph.distances(request.source):
            raise Blocked(Step.INTER_DOMAIN, "no known links join the source to the destination")
        raise Blocked(Step.INTER_DOMAIN, f"no working path has {bandwidth} STS-1 free")

    beta = partial(cost_to_protect_path, view, working=working.links, bandwidth=bandwidth)
    backup = graph.cheapest(request.source, request.destination, beta)
    if backup is None:
        via = " > ".join(view.borders[node].name for node in working.nodes)
        raise Blocked(
            Step.INTER_DOMAIN,
            f"no backup path with room for {bandwidth} STS-1 avoids the links between domains "
            f"of the working path {via}",
        )

    estimate = sum(map(alpha, working.links)) + sum(map(beta, backup.links))
    paths = yield from map_directive_paths(view, bandwidth, working, backup)
    return Route(*paths, estimated_cost=int(estimate))
