"""The cheapest working path and backup together, in a graph that is known in full.

A backup's cost only rises with the working path's risks. So the cheapest working path, beside the
cheapest backup for a part of its risks, is a lower bound. If the other risks do not make that
backup dearer, the pair is the best. If one does, the search branches: either the working path
avoids that risk, or the backup reckons with it. The lowest bound is taken first.
"""

import heapq
from collections.abc import Callable, Sequence
from functools import cache
from itertools import count
from math import inf
from typing import NamedTuple

from gmplslab.topology.model.graph import Graph, Walk
from gmplslab.topology.model.state import PhysicalLink, Request

_HOP = 2**-12  # breaks ties between backups. It is exact as a float


class _Side(NamedTuple):
    weights: list[float]
    cost: float
    path: Walk[PhysicalLink] | None


def cheapest_pair(
    graph: Graph[PhysicalLink],
    request: Request,
    working_cost: Callable[[PhysicalLink], float],
    backup_cost: Callable[[PhysicalLink, frozenset[int]], float],
    working_ends: Sequence[int],
    backup_ends: Sequence[int],
    most_steps: float = inf,
) -> tuple[int, Walk[PhysicalLink], Walk[PhysicalLink]] | None:
    """Costs are whole numbers. `backup_cost` for a set of risks is the largest for any one."""
    edges, order = graph.edges, count()
    place = {link.number: at for at, link in enumerate(edges)}
    plain = [backup_cost(link, frozenset()) + _HOP for link in edges]

    @cache
    def under(risk: int) -> dict[int, float]:
        only = frozenset({risk})
        return {
            at: backup_cost(link, only) + _HOP
            for at, link in enumerate(edges)
            if risk in link.every_risk or (link.loads and risk in link.loads)
        }

    def side(ends: Sequence[int], weights: list[float]) -> _Side:
        return _Side(weights, *graph.lightest(ends[0], ends[1], weights))

    def push(working: _Side, backup: _Side) -> None:
        if working.path and backup.path:
            heapq.heappush(queue, (int(working.cost + backup.cost), -next(order), working, backup))

    queue: list[tuple[int, int, _Side, _Side]] = []
    push(side(working_ends, list(map(working_cost, edges))), side(backup_ends, plain))
    while queue and (most_steps := most_steps - 1) > 0:
        bound, _, working, backup = heapq.heappop(queue)
        assert working.path and backup.path
        used, weights = [place[link.number] for link in backup.path.links], backup.weights
        rises = {
            risk: sum(max(0, under(risk).get(at, 0) - weights[at]) for at in used)
            for link in working.path.links
            for risk in sorted(request.risks(link))
        }
        worst = max(rises, key=rises.__getitem__)
        if not rises[worst]:
            return bound, working.path, backup.path
        without, raised = working.weights.copy(), weights.copy()
        for at, weight in under(worst).items():
            raised[at] = max(raised[at], weight)
            if worst in edges[at].every_risk:
                without[at] = inf
        push(side(working_ends, without), backup)
        push(working, side(backup_ends, raised))
    return None
