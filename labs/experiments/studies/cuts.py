"""The cuts of a network that limit how much protected bandwidth it can carry.

A cut divides the nodes into two sides. Suppose that the largest link between the sides fails. Each
protected connection between the sides then crosses another of those links, on its working path or
on its backup. So those other links must have room for all such connections, however they are routed
and however their backups share.
"""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from gmplslab.topology.model.network import Network, domain_of

_MOST_TRIED = 8192  # every way to divide 14 ends


@dataclass(frozen=True)
class Cut:
    """A division of the connections' ends, and the protected bandwidth that can cross it."""

    side: frozenset[str]  #: the ends on one side
    capacity: int  #: of the links between the sides, without the largest


def narrow_cuts(network: Network, ends: Sequence[str]) -> list[Cut]:
    """Search for the cuts that have the least capacity for each pair of ends that they separate.

    The search starts from each end and each domain. It takes the narrowest cut that it has not yet
    varied, and moves each end in turn to the other side. With more than 14 ends it stops before it
    has tried every division. A cut that it misses makes a bound weaker, but never wrong.
    """
    everyone, capacity_of = frozenset(ends), _capacity_finder(network, ends)
    found: dict[frozenset[str], Cut] = {}
    queue: list[tuple[float, int, frozenset[str]]] = []

    def visit(side: frozenset[str]) -> None:
        side = everyone - side if ends[0] in side else side
        if side and side not in found:
            found[side] = cut = Cut(side, capacity_of(side))
            pairs = len(side) * (len(ends) - len(side))
            heapq.heappush(queue, (cut.capacity / pairs, len(found), side))

    for end in ends:
        visit(frozenset({end}))
        visit(frozenset(other for other in ends if domain_of(other) == domain_of(end)))
    while queue and len(found) < _MOST_TRIED:
        *_, side = heapq.heappop(queue)
        for end in ends:
            visit(side ^ {end})
    return list(found.values())


def _capacity_finder(network: Network, ends: Sequence[str]) -> Callable[[frozenset[str]], int]:
    """Return a function that gives the capacity of a cut with these ends on one side.

    The other nodes may be on either side. It tries the cut of least capacity and the cut of fewest
    links, because either may have less left without its largest link.
    """
    max_flow: Any = import_module("ortools.graph.python.max_flow")  # late, as it is slow to load

    number = {node: at for at, node in enumerate(network.nodes)}
    links = [(number[k.ends[0]], number[k.ends[1]], k.capacity) for k in network.links]
    source, sink = len(number), len(number) + 1
    total = sum(capacity for *_, capacity in links) + 1
    unlimited = total * (len(links) + 1)
    solvers: list[Any] = [max_flow.SimpleMaxFlow(), max_flow.SimpleMaxFlow()]
    for solver, each_link in zip(solvers, (0, total), strict=True):
        for end in ends:  # the end at index i has the arcs 2i and 2i + 1
            solver.add_arc_with_capacity(source, number[end], 0)
            solver.add_arc_with_capacity(number[end], sink, 0)
        for a, b, capacity in links:
            solver.add_arc_with_capacity(a, b, capacity + each_link)
            solver.add_arc_with_capacity(b, a, capacity + each_link)

    def capacity_in(solver: Any, side: frozenset[str]) -> int:
        for at, end in enumerate(ends):
            solver.set_arc_capacity(2 * at, unlimited * (end in side))
            solver.set_arc_capacity(2 * at + 1, unlimited * (end not in side))
        solver.solve(source, sink)
        near = set(solver.get_source_side_min_cut())
        crossing = [capacity for a, b, capacity in links if (a in near) != (b in near)]
        return sum(crossing) - max(crossing, default=0)

    return lambda side: min(capacity_in(solver, side) for solver in solvers)
