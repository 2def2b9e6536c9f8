"""Paths in an undirected multigraph, with ties broken by a fixed rule.

The rule is what makes the lab and the simulator agree: a route never depends on the order in which
a node learned its links, as it would with a library's Dijkstra.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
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
        self._adjacent: dict[int, list[tuple[int, E]]] = {}
        for edge in edges:
            a, b = edge.ends
            self._adjacent.setdefault(a, []).append((b, edge))
            self._adjacent.setdefault(b, []).append((a, edge))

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
            for peer, edge in self._adjacent.get(node, ()):
                if peer not in done and (price := cost(edge)) < math.inf:
                    rank = total + price, hops + edge.hops, count + 1
                    walk = (*nodes, peer), (*numbers, edge.number), (*edges, edge)
                    heapq.heappush(queue, (*rank, *walk))
        return None

    def distances(self, source: int) -> dict[int, int]:
        """The fewest edges from `source` to each node that it can reach."""
        found = {source: 0}
        frontier = [source]
        for node in frontier:
            for peer, _ in self._adjacent.get(node, ()):
                if peer not in found:
                    found[peer] = found[node] + 1
                    frontier.append(peer)
        return found

    def widths(self, source: int, width: Callable[[E], int]) -> dict[int, int]:
        """For each other node that `source` can reach, the bottleneck of the widest path to it."""
        found: dict[int, int] = {}
        queue = [(-width(edge), peer) for peer, edge in self._adjacent.get(source, ())]
        heapq.heapify(queue)
        while queue:
            negated, node = heapq.heappop(queue)
            if node != source and node not in found:
                found[node] = -negated
                for peer, edge in self._adjacent[node]:
                    if peer not in found:
                        heapq.heappush(queue, (max(negated, -width(edge)), peer))
        return found


def join(segments: Iterable[Path]) -> Path:
    """Join paths end to end, and cut the loops that appear where two of them meet a node twice.

    a - b - c   joined with   c - b - d   is   a - b - d
    """
    nodes: list[int] = []
    links: list[int] = []
    for segment in segments:
        nodes = nodes or [segment.nodes[0]]
        for _, link, node in segment.steps():
            if node in nodes:
                back = nodes.index(node)
                del nodes[back + 1 :], links[back:]
            else:
                nodes.append(node)
                links.append(link)
    return Walk(tuple(nodes), tuple(links))
