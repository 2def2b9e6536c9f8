"""Gives each domain a rectangle, whose area grows with its number of nodes.

The rectangles are placed in rows. Their order is chosen to keep the links between domains short,
and to preserve geography: a domain that lies north or west of another should be drawn that way.
A domain that is much wider than it is tall, or the reverse, should get a rectangle of such a shape.
"""

from itertools import combinations, islice, permutations
from math import ceil, cos, log, radians, sqrt

import numpy as np

from gmplslab.labs.ui.web.layout.geometry import Box
from gmplslab.topology.model.network import Network, Position, domain_of

_AREA_A_NODE = 5600
_SPARE_NODES = 3  # room for a domain's title and margins
_ASPECT_RATIO = 1.36  # the map's width over its height, which fits the page
_FEW_DOMAINS = 4
# A domain's middle decides its row. With few domains the rows' limits are also tried at these
# offsets, in rows, so that the first or the last row may hold more than its share.
_OFFSETS = (0, -0.25, 0.25)
_SQUEEZE = 1.0  # weighs a strong distortion more than several slight ones
_MOST_OBLONG = 2.5  # no domain asks for a rectangle whose sides differ more than this
_FIRST_ORDERS = 120  # 5!, so every order is tried for up to five domains
_MOST_TRIALS = 1500
_GAP = 6


def arrange(network: Network) -> dict[str, Box]:
    count = len(network.domains)
    usual = sqrt(count / _ASPECT_RATIO)
    rows = sorted({max(1, int(usual)), min(count, ceil(usual))})
    offsets = _OFFSETS if count <= _FEW_DOMAINS else _OFFSETS[:1]
    search = _DomainOrderSearch(network)
    options = (search.best(number, offset) for offset in offsets for number in rows)
    boxes = min(options, key=lambda boxes: round(search.cost(boxes), 9))
    return {d: box.inset(_GAP, _GAP, _GAP) for d, box in zip(network.domains, boxes, strict=True)}


def _shape(positions: list[Position]) -> float:
    """The logarithm of the width over the height of the area that the positions cover."""
    across, down = np.std(positions, axis=0)
    across *= cos(radians(np.mean(positions, axis=0)[1]))
    if min(across, down) < 1e-6:
        return 0
    return log(np.clip(across / down, 1 / _MOST_OBLONG, _MOST_OBLONG))


class _DomainOrderSearch:
    """Searches for the order of the domains that has the lowest `cost`."""

    def __init__(self, network: Network) -> None:
        domains = network.domains
        self._areas = [(len(nodes) + _SPARE_NODES) * _AREA_A_NODE for nodes in domains.values()]
        self._width = sqrt(sum(self._areas) * _ASPECT_RATIO)
        index = {domain: at for at, domain in enumerate(domains)}
        linked = [[index[domain_of(e)] for e in k.ends] for k in network.links if k.joins_domains]
        self._linked = np.array(linked, dtype=np.intp).reshape(-1, 2)
        places, radii = {}, {}
        self._shapes = np.zeros(len(domains))  # the logarithm of the width over the height
        for domain, nodes in domains.items():
            if known := [network.positions[node] for node in nodes if node in network.positions]:
                longitude, latitude = np.median(known, axis=0)
                places[index[domain]] = complex(longitude, -latitude)
                self._shapes[index[domain]] = _shape(known)
                radii[index[domain]] = np.hypot(*np.std(known, axis=0))
        # Two domains that cover the same area lie in no direction from each other.
        pairs = [
            (a, b)
            for a, b in combinations(places, 2)
            if abs(places[a] - places[b]) > min(radii[a], radii[b]) / 2
        ]
        self._placed = np.array(pairs, dtype=np.intp).reshape(-1, 2)
        self._bearings = np.array([places[b] - places[a] for a, b in pairs])

    def best(self, rows: int, offset: float) -> list[Box]:
        """Take the best of the first few orders, then swap domains while that lowers the cost."""
        orders = map(list, islice(permutations(range(len(self._areas))), _FIRST_ORDERS))
        order = min(orders, key=lambda order: round(self.cost(self._boxes(order, rows, offset)), 9))
        least, trials, improved = self.cost(self._boxes(order, rows, offset)), 0, True
        while improved:
            improved = False
            for a, b in combinations(range(len(order)), 2):
                if (trials := trials + 1) > _MOST_TRIALS:
                    break
                other = order.copy()
                other[a], other[b] = other[b], other[a]
                if (cost := self.cost(self._boxes(other, rows, offset))) < least - 1e-9:
                    order, least, improved = other, cost, True
        return self._boxes(order, rows, offset)

    def _boxes(self, order: list[int], rows: int, offset: float) -> list[Box]:
        share, filled = sum(self._areas) / rows, 0.0
        lines: dict[int, list[int]] = {}
        for domain in order:
            row = int((filled + self._areas[domain] / 2) / share + offset)
            lines.setdefault(min(row, rows - 1), []).append(domain)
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
        """Penalises distorted domains, long links between domains, and wrong compass directions."""
        centres = np.array([box.centre for box in boxes]) / self._width
        distortions = np.log([box.width / box.height for box in boxes]) - self._shapes
        cost = float(np.mean(distortions**2 + _SQUEEZE * distortions**4))
        if len(self._linked):
            cost += 4 * float(np.mean(abs(np.diff(centres[self._linked])) ** 2))
        if len(self._placed):
            turns = np.angle(np.diff(centres[self._placed])[:, 0] / self._bearings)
            cost += 2 * float(np.mean(1 - np.cos(turns)))
        return cost
