"""A new backup for a working path that is up already. The paper has no such step."""

from math import inf

from gmplslab.topology.routing.costs import backup_cost
from gmplslab.topology.routing.graph import Graph, Path, join
from gmplslab.topology.routing.router import (
    Asking,
    Blocked,
    Request,
    Step,
    Unmapped,
    links_by_domain,
    map_directive,
)
from gmplslab.topology.routing.state import AggregatedLink, AggregatedView, VirtualLink

_TRIES = 6


def reprotect(view: AggregatedView, request: Request, working: Path) -> Asking[Path]:
    """Both steps for the backup alone. A virtual link that cannot be mapped is left out in turn.

    The working path's spill is taken as 0, since what is advertised counts the old backup. That is
    hopeful, and a link that has no room after all refuses the new one.
    """
    if not {request.source, request.destination} <= view.borders.keys():
        raise Blocked(Step.INTER_DOMAIN, "the destination is not known")
    graph, avoid = Graph(view.links), links_by_domain(view, working)
    unmapped: set[VirtualLink] = set()

    def cost(link: AggregatedLink) -> float:
        if isinstance(link, VirtualLink):
            reserved = view.largest_backup_along(link)
        else:
            reserved = link.backup_reserved
        usable = link not in unmapped and link.number not in working.links
        return backup_cost(link, reserved, 0, request.bandwidth) if usable else inf

    for _ in range(_TRIES):
        directive = graph.cheapest(request.source, request.destination, cost)
        if directive is None:
            break
        try:
            segments = yield from map_directive(view, directive, request.bandwidth, 0, avoid)
        except Unmapped as failure:
            unmapped.add(failure.link)
        else:
            return join(segment.path for segment in segments)
    raise Blocked(Step.INTER_DOMAIN, "no other backup path has room")
