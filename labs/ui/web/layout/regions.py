"""Gives each domain a rectangle of its own, with an area that goes with its number of nodes.

The rectangles stand in rows. Their order keeps the links between domains short, and keeps a domain
that lies to the north or west of another there.
"""

from itertools import combinations, islice, permutations
from math import ceil, sqrt

import numpy as np

from gmplslab.labs.ui.web.layout.geometry import Box
from gmplslab.topology.model.network import Network, domain_of

_AREA_A_NODE = 5600
_SPARE_NODES = 3  # room for a domain's title and margins
_SHAPE = 1.36  # width over height
_FIRST_ORDERS = 120  # all there are, for five domains
_MOST_TRIALS = 1500
_GAP = 6


def arrange(network: Network) -> dict[str, Box]:
    search = _Search(network)
    count = len(network.domains)
    usual = sqrt(count / _SHAPE)
    rows = sorted({max(1, int(usual)), min(count, ceil(usual))})
    boxes = min(map(search.best, rows), key=search.cost)
    return {d: box.inset(_GAP, _GAP, _GAP) for d, box in zip(network.domains, boxes, strict=True)}


class _Search:
    def __init__(self, network: Network) -> None:
        domains = network.domains
        self._areas = [(len(nodes) + _SPARE_NODES) * _AREA_A_NODE for nodes in domains.values()]
        self._width = sqrt(sum(self._areas) * _SHAPE)
        index = {domain: at for at, domain in enumerate(domains)}
        joints = [[index[domain_of(e)] for e in k.ends] for k in network.links if k.joins_domains]
        self._joints = np.array(joints, dtype=np.intp).reshape(-1, 2)
        places = {}
        for domain, nodes in domains.items():
            if known := [network.positions[node] for node in nodes if node in network.positions]:
                longitude, latitude = np.median(known, axis=0)
                places[index[domain]] = complex(longitude, -latitude)
        pairs = [(a, b) for a, b in combinations(places, 2) if places[a] != places[b]]
        self._placed = np.array(pairs, dtype=np.intp).reshape(-1, 2)
        self._bearings = np.array([places[b] - places[a] for a, b in pairs])

    def best(self, rows: int) -> list[Box]:
        """From the best of the first few orders, it swaps domains for as long as that helps."""
        orders = map(list, islice(permutations(range(len(self._areas))), _FIRST_ORDERS))
        order = min(orders, key=lambda order: round(self.cost(self._boxes(order, rows)), 9))
        least, trials, improved = self.cost(self._boxes(order, rows)), 0, True
        while improved:
            improved = False
            for a, b in combinations(range(len(order)), 2):
                if (trials := trials + 1) > _MOST_TRIALS:
                    break
                other = order.copy()
                other[a], other[b] = other[b], other[a]
                if (cost := self.cost(self._boxes(other, rows))) < least - 1e-9:
                    order, least, improved = other, cost, True
        return self._boxes(order, rows)

    def _boxes(self, order: list[int], rows: int) -> list[Box]:
        share, filled = sum(self._areas) / rows, 0.0
        lines: dict[int, list[int]] = {}
        for domain in order:
            lines.setdefault(int((filled + self._areas[domain] / 2) / share), []).append(domain)
            filled += self._areas[domain]
        boxes, top = {}, 0.0
        for line in lines.values():
            height, left = sum(self._areas[domain] for domain in line) / self._width, 0.0
            for domain in line:
                boxes[domain] = Box(left, top, self._areas[domain] / height, height)
                left += boxes[domain].width
            top += height
        return [boxes[domain] for domain in sorted(boxes)]

    def cost(self, boxes: list[Box]) -> float:
        centres = np.array([box.centre for box in boxes]) / self._width
        cost = float(np.mean(np.log([box.width / box.height for box in boxes]) ** 2))
        if len(self._joints):
            cost += 4 * float(np.mean(abs(np.diff(centres[self._joints])) ** 2))
        if len(self._placed):
            turns = np.angle(np.diff(centres[self._placed])[:, 0] / self._bearings)
            cost += 2 * float(np.mean(1 - np.cos(turns)))
        return cost
