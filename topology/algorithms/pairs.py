"""The cheapest pair of a working path and its backup, in a graph that is known in full.

This minimises expression 1 of the paper by best-first branch and bound. The difficulty is that a
link's backup cost depends on the risks of the working path. But more risks can only raise it.

Each subproblem has some risks that the working path must avoid, and some that the backup is charged
for. Its two shortest paths are found independently, and the sum of their costs is a lower bound.
The search takes the subproblem with the lowest bound. If no risk of its working path would make its
backup dearer, that pair is optimal. Otherwise it branches on the risk that adds most: either the
working path avoids that risk, or the backup is charged for it.
"""

import heapq
from collections.abc import Callable, Sequence
from functools import cache
from itertools import count
from math import inf
from typing import NamedTuple

from gmplslab.topology.model.graph import Graph, Walk
from gmplslab.topology.model.state import PhysicalLink, Request

_HOP_COST = 2**-12  # favours the shorter of two equal backups; a power of 2 adds up exactly


class _ShortestPath(NamedTuple):
    """A weight for each of the graph's edges, and the shortest path under those weights."""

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
    """Return the total cost, the working path and the backup path of the cheapest pair.

    Return None if there is no pair, or if the search needs `most_steps` subproblems or more.

    Costs must be integers or infinite. `backup_cost(link, risks)` must be the largest of the costs
    for each risk alone, and infinite if the link itself has one of the risks.
    """
    edges, serial = graph.edges, count()
    index_of = {link.number: at for at, link in enumerate(edges)}
    riskless = [backup_cost(link, frozenset()) + _HOP_COST for link in edges]

    @cache
    def backup_weights_for(risk: int) -> dict[int, float]:
        """Return the backup weights that `risk` can change, by index in `edges`."""
        only = frozenset({risk})
        return {
            at: backup_cost(link, only) + _HOP_COST
            for at, link in enumerate(edges)
            if risk in link.every_risk or (link.loads and risk in link.loads)
        }

    def shortest(ends: Sequence[int], weights: list[float]) -> _ShortestPath:
        return _ShortestPath(weights, *graph.shortest_by_weights(ends[0], ends[1], weights))

    def push(working: _ShortestPath, backup: _ShortestPath) -> None:
        """Queue a subproblem that has both paths. Among equal bounds, the newest is first."""
        if working.path and backup.path:
            heapq.heappush(queue, (int(working.cost + backup.cost), -next(serial), working, backup))

    queue: list[tuple[int, int, _ShortestPath, _ShortestPath]] = []
    push(shortest(working_ends, list(map(working_cost, edges))), shortest(backup_ends, riskless))
    while queue and (most_steps := most_steps - 1) > 0:
        bound, _, working, backup = heapq.heappop(queue)
        assert working.path and backup.path
        used, weights = [index_of[link.number] for link in backup.path.links], backup.weights
        # How much dearer each risk of the working path would make this backup.
        increase = {
            risk: sum(max(0, backup_weights_for(risk).get(at, 0) - weights[at]) for at in used)
            for link in working.path.links
            for risk in sorted(request.risks(link))
        }
        worst = max(increase, key=increase.__getitem__)
        if not increase[worst]:
            return bound, working.path, backup.path
        # Branch: the working path avoids the worst risk, or the backup is charged for it.
        working_weights, backup_weights = working.weights.copy(), weights.copy()
        for at, weight in backup_weights_for(worst).items():
            backup_weights[at] = max(backup_weights[at], weight)
            if worst in edges[at].every_risk:
                working_weights[at] = inf
        push(shortest(working_ends, working_weights), backup)
        push(working, shortest(backup_ends, backup_weights))
    return None
