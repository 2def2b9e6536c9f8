"""Paths in an undirected multigraph, with ties broken by a fixed rule.

The rule is what makes the lab and the simulator agree: a route never depends on the order in which
a node learned its links, as it would with a library's Dijkstra.
"""

import heapq
import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar


class Edge(Protocol):
    @property
    def ends(self) -> tuple[int, int]: ...

    @property
    def number(self) -> int:
        """Tells parallel edges apart."""

    @property
    def hops(self) -> int:
        """The physical links that the edge stands for."""


E = TypeVar("E", bound=Edge)
T = TypeVar("T")


@dataclass(frozen=True)
class Walk(Generic[T]):
    """`links[i]` joins `nodes[i]` to `nodes[i + 1]`."""

    nodes: tuple[int, ...]
    links: tuple[T, ...]

    def steps(self) -> Iterator[tuple[int, T, int]]:
        return zip(self.nodes, self.links, self.nodes[1:], strict=False)


#: A physical path: its links are link numbers.
Path = Walk[int]


class Graph(Generic[E]):
    def __init__(self, edges: Iterable[E]) -> None:
        self.edges = sorted(edges, key=lambda edge: (edge.number, edge.ends))
        self._distances: dict[int, dict[int, int]] = {}
        self._adjacent: dict[int, list[tuple[int, int]]] = {}  # peers, and places in `edges`
        for at, edge in enumerate(self.edges):
            a, b = edge.ends
            self._adjacent.setdefault(a, []).append((b, at))
            self._adjacent.setdefault(b, []).append((a, at))

    def renew(self, edge: E) -> None:
        """Put in a new state of an edge that has a number of its own."""
        self.edges[bisect_left(self.edges, edge.number, key=lambda old: old.number)] = edge

    def reach(
        self, source: int, weights: Sequence[float], targets: Iterable[int]
    ) -> tuple[dict[int, float], dict[int, tuple[int, int]]]:
        """Dijkstra, until it has the targets: their distances, and each node's step back."""
        best: dict[int, float] = {source: 0}
        back: dict[int, tuple[int, int]] = {}
        queue: list[tuple[float, int]] = [(0, source)]
        left, adjacent, inf = set(targets), self._adjacent, math.inf
        while queue:
            total, node = heapq.heappop(queue)
            if total > best[node]:
                continue
            left.discard(node)
            if not left:
                break
            for peer, at in adjacent.get(node, ()):
                if (further := total + weights[at]) < best.get(peer, inf):
                    best[peer], back[peer] = further, (node, at)
                    heapq.heappush(queue, (further, peer))
        return best, back

    def lightest(
        self, source: int, target: int, weights: Sequence[float]
    ) -> tuple[float, Walk[E] | None]:
        """As `cheapest`, but quicker, by a weight for each of `edges`. Ties go by node number."""
        best, back = self.reach(source, weights, (target,))
        if target not in best:
            return math.inf, None
        nodes, edges = [target], []
        while nodes[-1] != source:
            node, at = back[nodes[-1]]
            nodes.append(node)
            edges.append(self.edges[at])
        return best[target], Walk(tuple(nodes[::-1]), tuple(edges[::-1]))

    def cheapest(self, source: int, target: int, cost: Callable[[E], float]) -> Walk[E] | None:
        """The cheapest path over edges of finite cost.

        Ties go to fewer physical hops, then fewer edges, then the lower node and link numbers
        read from the source.
        """
        queue: list[tuple[float, int, int, tuple[int, ...], tuple[int, ...], tuple[E, ...]]]
        queue = [(0, 0, 0, (source,), (), ())]
        done = set()
        while queue:
            total, hops, count, nodes, numbers, edges = heapq.heappop(queue)
            node = nodes[-1]
            if node == target:
                return Walk(nodes, edges)
            if node in done:
                continue
            done.add(node)
            for peer, at in self._adjacent.get(node, ()):
                if peer not in done and (price := cost(edge := self.edges[at])) < math.inf:
                    rank = total + price, hops + edge.hops, count + 1
                    walk = (*nodes, peer), (*numbers, edge.number), (*edges, edge)
                    heapq.heappush(queue, (*rank, *walk))
        return None

    def distances(self, source: int) -> dict[int, int]:
        """The fewest edges from `source` to each node that it can reach."""
        if source in self._distances:
            return self._distances[source]
        found = self._distances[source] = {source: 0}
        frontier = [source]
        for node in frontier:
            for peer, _ in self._adjacent.get(node, ()):
                if peer not in found:
                    found[peer] = found[node] + 1
                    frontier.append(peer)
        return found

    def widths(self, source: int, widths: Sequence[int], targets: Iterable[int]) -> dict[int, int]:
        """The bottleneck of the widest path to each target that can be reached, and others."""
        found: dict[int, int] = {}
        queue, left = (
            [(-widths[at], peer) for peer, at in self._adjacent.get(source, ())],
            set(targets),
        )
        heapq.heapify(queue)
        while queue and left:
            negated, node = heapq.heappop(queue)
            if node != source and node not in found:
                found[node] = -negated
                left.discard(node)
                for peer, at in self._adjacent[node]:
                    if peer not in found:
                        heapq.heappush(queue, (max(negated, -widths[at]), peer))
        return found
