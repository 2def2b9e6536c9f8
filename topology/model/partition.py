"""Splits a network into connected domains of similar size, with few border nodes.

Each attempt merges neighbouring clusters, the smallest first, until as many are left as domains
are wanted. It then moves border nodes to neighbouring domains while that lowers the cost: the
number of borders, plus a price for each node by which a domain is too small or too large.
Both steps keep every domain connected. The best attempt wins, where each bridge inside a domain
counts like a border, since a backup may find no way round it.
"""

import heapq
import random
from collections import Counter, deque
from collections.abc import Iterable, Sequence

from gmplslab.topology.errors import InputError

_SMALLEST, _LARGEST = 0.6, 1.4  # of the mean size
_PRICE = 2
_ATTEMPTS = 30
_EFFORT = 3_000_000  # links looked at; a count and not a time, so that the result repeats
_IDLE_PASSES = 3

Graph = list[list[int]]


def connected_parts(nodes: Sequence[str], links: Iterable[tuple[str, str]]) -> list[list[str]]:
    """The largest first, each in the order of `nodes`."""
    graph = _graph(nodes, links)
    part = [-1] * len(nodes)
    for start in range(len(nodes)):
        waiting = [start]
        while waiting:
            if part[node := waiting.pop()] < 0:
                part[node] = start
                waiting += graph[node]
    return sorted(_groups(nodes, part), key=len, reverse=True)


def partition(
    nodes: Sequence[str], links: Sequence[tuple[str, str]], count: int, seed: int = 1
) -> list[list[str]]:
    """The domains in order of their first nodes, each in the order of `nodes`."""
    if not 1 <= count <= len(nodes):
        raise InputError(f"cannot make {count} domains of {len(nodes)} connected nodes")
    parts = connected_parts(nodes, links)
    if len(parts) > count:
        raise InputError(
            f"the network falls into {len(parts)} disconnected parts, "
            f"so it needs at least {len(parts)} domains"
        )
    if len(parts) == count:
        return _groups(nodes, _labels(nodes, parts))
    graph, chance = _graph(nodes, links), random.Random(seed)
    attempts: list[_Split] = []
    effort = _EFFORT
    while effort > 0 and len(attempts) < _ATTEMPTS:
        split = _Split(graph, _merge(graph, count, chance))
        effort -= split.improve(chance, _EFFORT) + 10 * len(links)
        attempts.append(split)
    return _groups(nodes, min(attempts, key=lambda split: split.cost + split.bridges()).home)


def _graph(nodes: Sequence[str], links: Iterable[tuple[str, str]]) -> Graph:
    index = {node: number for number, node in enumerate(nodes)}
    near: list[set[int]] = [set() for _ in nodes]
    for a, b in links:
        if a != b:
            near[index[a]].add(index[b])
            near[index[b]].add(index[a])
    return [sorted(others) for others in near]


def _labels(nodes: Sequence[str], groups: list[list[str]]) -> list[int]:
    label = {node: number for number, group in enumerate(groups) for node in group}
    return [label[node] for node in nodes]


def _groups(nodes: Sequence[str], labels: list[int]) -> list[list[str]]:
    groups: dict[int, list[str]] = {}
    for node, label in zip(nodes, labels, strict=True):
        groups.setdefault(label, []).append(node)
    return list(groups.values())


def _merge(graph: Graph, count: int, chance: random.Random) -> list[int]:
    """Each node's cluster. The smallest joins the neighbour with the most links for its size."""
    members = {node: [node] for node in range(len(graph))}
    ties = [Counter(near) for near in graph]
    queue = [(1, chance.random(), node) for node in members]
    heapq.heapify(queue)
    while len(members) > count:
        size, _, small = heapq.heappop(queue)
        if len(members.get(small, ())) != size or not ties[small]:
            continue
        _, host = max(
            (links / len(members[other]) * chance.uniform(1, 1.5), other)
            for other, links in ties[small].items()
        )
        for other, links in ties[small].items():
            del ties[other][small]
            if other != host:
                ties[other][host] += links
                ties[host][other] += links
        members[host] += members.pop(small)
        heapq.heappush(queue, (len(members[host]), chance.random(), host))
    home = {node: cluster for cluster, nodes in members.items() for node in nodes}
    return [home[node] for node in range(len(graph))]


class _Split:
    """Each node's domain, with the cost kept up to date."""

    def __init__(self, graph: Graph, home: list[int]) -> None:
        self.home = home
        self._graph = graph
        self._sizes = Counter(home)
        self._mean = len(home) / len(self._sizes)
        self._foreign = [sum(home[n] != home[v] for n in near) for v, near in enumerate(graph)]
        self._work = 0
        self.cost = sum(map(bool, self._foreign)) + sum(map(self._price, self._sizes))

    def improve(self, chance: random.Random, effort: int) -> int:
        """Also makes moves that cost nothing, since they open others. Gives the effort spent."""
        idle = 0
        while idle < _IDLE_PASSES and self._work < effort:
            before = self.cost
            borders = [node for node, foreign in enumerate(self._foreign) if foreign]
            chance.shuffle(borders)
            for node in borders:
                if self._foreign[node] and self._work < effort:
                    self._try(node, chance)
            idle = idle + 1 if self.cost == before else 0
        return self._work

    def bridges(self) -> int:
        """How many links inside domains lie on no cycle inside their domain."""
        home, count = self.home, 0
        depth: dict[int, int] = {}
        highest: dict[int, int] = {}  # the least depth that a node's subtree has a link to
        order = []
        waiting = [(node, -1) for node in range(len(home))]
        while waiting:
            node, parent = waiting.pop()
            if node not in depth:
                depth[node] = depth.get(parent, -1) + 1
                inside = [n for n in self._graph[node] if home[n] == home[node] and n != parent]
                highest[node] = min(depth[n] for n in (node, *inside) if n in depth)
                order.append((node, parent))
                waiting += ((near, node) for near in inside)
        for node, parent in reversed(order):
            if parent >= 0:
                count += highest[node] == depth[node]
                highest[parent] = min(highest[parent], highest[node])
        return count

    def _try(self, node: int, chance: random.Random) -> None:
        own, before = self.home[node], self.cost
        if self._sizes[own] == 1:
            return
        other = chance.choice([self.home[n] for n in self._graph[node] if self.home[n] != own])
        group = self._hanging_on(node)
        self._move(group, other)
        if self.cost > before:
            self._move(group, own)

    def _hanging_on(self, node: int) -> list[int]:
        """`node`, and what its domain would lose without it.

        One search starts from each neighbour. They step in turn and unite where they meet, and
        each that runs dry has found a lost piece. So the work is that of the small pieces.
        """
        own = self.home[node]
        starts = [near for near in self._graph[node] if self.home[near] == own]
        finder = {start: start for start in starts}
        found = {start: [start] for start in starts}
        waiting = {start: deque([start]) for start in starts}
        group = [node]
        while len(waiting) > 1:
            for search in list(waiting):
                if search not in waiting or len(waiting) == 1:
                    continue
                if not waiting[search]:
                    del waiting[search]
                    group += found[search]
                    continue
                nears = self._graph[waiting[search].popleft()]
                self._work += 1 + len(nears)
                for near in nears:
                    if near == node or self.home[near] != own:
                        continue
                    if near not in finder:
                        finder[near] = search
                        found[search].append(near)
                        waiting[search].append(near)
                    elif (met := finder[near]) != search:
                        met, search = sorted((met, search), key=lambda s: len(found[s]))
                        finder |= dict.fromkeys(found[met], search)
                        found[search] += found[met]
                        waiting[search] += waiting.pop(met)
        return group

    def _move(self, group: list[int], to: int) -> None:
        origin, foreign = self.home[group[0]], self._foreign
        self.cost -= self._price(origin) + self._price(to)
        for node in group:
            self.home[node] = to
            self._work += 1 + len(self._graph[node])
            for near in self._graph[node]:
                if change := (self.home[near] == origin) - (self.home[near] == to):
                    for end in (node, near):
                        self.cost += bool(foreign[end] + change) - bool(foreign[end])
                        foreign[end] += change
        self._sizes[origin] -= len(group)
        self._sizes[to] += len(group)
        self.cost += self._price(origin) + self._price(to)

    def _price(self, domain: int) -> int:
        size = self._sizes[domain]
        least, most = round(_SMALLEST * self._mean), round(_LARGEST * self._mean)
        return _PRICE * max(least - size, size - most, 0)
