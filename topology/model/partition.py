"""Splits a network into connected domains of similar size, with few border nodes.

Each attempt has two steps, and both keep every domain connected. First it merges neighbouring
clusters, the smallest first, until there are as many clusters as domains wanted. Then it moves
border nodes to neighbouring domains while that lowers the cost. The cost is the number of borders,
plus a penalty for each node by which a domain is too small or too large.

The attempt with the lowest cost is chosen. In that comparison each bridge inside a domain counts as
one more border, because a backup segment cannot avoid it.
"""

import heapq
import random
from collections import Counter, deque
from collections.abc import Iterable, Sequence

from gmplslab.topology.errors import InputError

_SMALLEST, _LARGEST = 0.6, 1.4  # the sizes without a penalty, relative to the mean
_SIZE_PENALTY = 2
_ATTEMPTS = 30
_MOST_EFFORT = 3_000_000  # in links visited and not in seconds, so that results are repeatable
_IDLE_PASSES = 3  # an attempt ends after this many passes without improvement

_Adjacency = list[list[int]]  # each node's neighbours, by index


def connected_parts(nodes: Sequence[str], links: Iterable[tuple[str, str]]) -> list[list[str]]:
    """Return the connected components, the largest first, each in the order of `nodes`."""
    graph = _adjacency(nodes, links)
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
    """Return `count` domains, ordered by their first nodes, each in the order of `nodes`."""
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
    graph, rng = _adjacency(nodes, links), random.Random(seed)
    attempts: list[_Partition] = []
    effort = _MOST_EFFORT
    while effort > 0 and len(attempts) < _ATTEMPTS:
        attempt = _Partition(graph, _merge(graph, count, rng))
        effort -= attempt.improve(rng, _MOST_EFFORT) + 10 * len(links)
        attempts.append(attempt)
    return _groups(
        nodes, min(attempts, key=lambda attempt: attempt.cost + attempt.bridges()).domain
    )


def _adjacency(nodes: Sequence[str], links: Iterable[tuple[str, str]]) -> _Adjacency:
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


def _merge(graph: _Adjacency, count: int, rng: random.Random) -> list[int]:
    """Merge the nodes into `count` clusters, and return each node's cluster.

    The smallest cluster joins the neighbour to which it has the most links for that neighbour's
    size. A random factor makes the attempts differ.
    """
    members = {node: [node] for node in range(len(graph))}
    links_to = [Counter(near) for near in graph]
    queue = [(1, rng.random(), node) for node in members]
    heapq.heapify(queue)
    while len(members) > count:
        size, _, small = heapq.heappop(queue)
        if len(members.get(small, ())) != size or not links_to[small]:
            continue
        _, host = max(
            (links / len(members[other]) * rng.uniform(1, 1.5), other)
            for other, links in links_to[small].items()
        )
        for other, links in links_to[small].items():
            del links_to[other][small]
            if other != host:
                links_to[other][host] += links
                links_to[host][other] += links
        members[host] += members.pop(small)
        heapq.heappush(queue, (len(members[host]), rng.random(), host))
    domain = {node: cluster for cluster, nodes in members.items() for node in nodes}
    return [domain[node] for node in range(len(graph))]


class _Partition:
    """An assignment of nodes to domains. Its cost is updated as nodes move."""

    def __init__(self, graph: _Adjacency, domain: list[int]) -> None:
        self.domain = domain
        self._adjacency = graph
        self._sizes = Counter(domain)
        self._mean = len(domain) / len(self._sizes)
        self._outside_links = [
            sum(domain[n] != domain[v] for n in near) for v, near in enumerate(graph)
        ]
        self._work = 0
        self.cost = sum(map(bool, self._outside_links)) + sum(map(self._size_penalty, self._sizes))

    def improve(self, rng: random.Random, effort: int) -> int:
        """Move border nodes while that lowers the cost, and return the effort spent.

        A move that leaves the cost unchanged is also made, since it may make a better one possible.
        """
        idle = 0
        while idle < _IDLE_PASSES and self._work < effort:
            before = self.cost
            borders = [
                node for node, outside_links in enumerate(self._outside_links) if outside_links
            ]
            rng.shuffle(borders)
            for node in borders:
                if self._outside_links[node] and self._work < effort:
                    self._try_move(node, rng)
            idle = idle + 1 if self.cost == before else 0
        return self._work

    def bridges(self) -> int:
        """Count the links inside domains that lie on no cycle within their domain."""
        domain, count = self.domain, 0
        depth: dict[int, int] = {}
        highest: dict[int, int] = {}  # the least depth that a node's subtree has a link to
        order = []
        waiting = [(node, -1) for node in range(len(domain))]
        while waiting:
            node, parent = waiting.pop()
            if node not in depth:
                depth[node] = depth.get(parent, -1) + 1
                inside = [
                    n for n in self._adjacency[node] if domain[n] == domain[node] and n != parent
                ]
                highest[node] = min(depth[n] for n in (node, *inside) if n in depth)
                order.append((node, parent))
                waiting += ((near, node) for near in inside)
        for node, parent in reversed(order):
            if parent >= 0:
                count += highest[node] == depth[node]
                highest[parent] = min(highest[parent], highest[node])
        return count

    def _try_move(self, node: int, rng: random.Random) -> None:
        """Move `node` to a neighbouring domain, and undo the move if the cost rises."""
        own, before = self.domain[node], self.cost
        if self._sizes[own] == 1:
            return
        other = rng.choice([self.domain[n] for n in self._adjacency[node] if self.domain[n] != own])
        group = self._with_dependants(node)
        self._move(group, other)
        if self.cost > before:
            self._move(group, own)

    def _with_dependants(self, node: int) -> list[int]:
        """Return `node`, and the nodes that its removal would cut off from its domain.

        One breadth-first search starts from each neighbour. The searches advance in turn, and merge
        where they meet. A search that ends while another goes on has found a piece that is cut off.
        So the work is proportional to the small pieces, not to the whole domain.
        """
        own = self.domain[node]
        starts = [near for near in self._adjacency[node] if self.domain[near] == own]
        search_of = {start: start for start in starts}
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
                neighbours = self._adjacency[waiting[search].popleft()]
                self._work += 1 + len(neighbours)
                for near in neighbours:
                    if near == node or self.domain[near] != own:
                        continue
                    if near not in search_of:
                        search_of[near] = search
                        found[search].append(near)
                        waiting[search].append(near)
                    elif (met := search_of[near]) != search:
                        met, search = sorted((met, search), key=lambda s: len(found[s]))
                        search_of |= dict.fromkeys(found[met], search)
                        found[search] += found[met]
                        waiting[search] += waiting.pop(met)
        return group

    def _move(self, group: list[int], to: int) -> None:
        origin, outside_links = self.domain[group[0]], self._outside_links
        self.cost -= self._size_penalty(origin) + self._size_penalty(to)
        for node in group:
            self.domain[node] = to
            self._work += 1 + len(self._adjacency[node])
            for near in self._adjacency[node]:
                if change := (self.domain[near] == origin) - (self.domain[near] == to):
                    for end in (node, near):
                        self.cost += bool(outside_links[end] + change) - bool(outside_links[end])
                        outside_links[end] += change
        self._sizes[origin] -= len(group)
        self._sizes[to] += len(group)
        self.cost += self._size_penalty(origin) + self._size_penalty(to)

    def _size_penalty(self, domain: int) -> int:
        size = self._sizes[domain]
        least, most = round(_SMALLEST * self._mean), round(_LARGEST * self._mean)
        return _SIZE_PENALTY * max(least - size, size - most, 0)
