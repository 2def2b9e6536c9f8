"""Moves nodes a little, to keep them apart and clear of links, and to undo crossings of links."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from gmplslab.labs.ui.web.layout.geometry import (
    Box,
    Indices,
    Numbers,
    Points,
    cross,
    distance_to_segment,
)

_ROOM = 66  # the pixels wanted between nodes that are side by side
_FLATNESS = 1.35  # labels are wide and low, so nodes need less room vertically
_CLEARANCE = 20  # the pixels wanted between a node and a link that passes it
_ROUNDS = 14
_MOST_NODES = 400  # a larger map is too small on a screen for the difference to show
_MOST_MOVES = 2000
_MOST_TO_SWAP = 30  # nodes
_FIRST_REACH, _LAST_REACH = 110, 16
# The moves to try: a golden-angle spiral that covers the unit disc evenly. The first is no move.
_STEPS = np.sqrt(np.arange(24) / 23) * np.exp(2.399963j * np.arange(24))


def untangle(start: Points, links: Indices, boxes: Sequence[Box], stiffness: Numbers) -> Points:
    """Better positions for the nodes, found by a local search with ever smaller steps.

    Node i stays in `boxes[i]`, and `stiffness[i]` says how firmly it is held to `start[i]`.
    """
    if len(start) > _MOST_NODES:
        return start
    points = start.copy()
    rounds = min(_ROUNDS, _MOST_MOVES // len(points))
    for turn, reach in enumerate(np.geomspace(_FIRST_REACH, _LAST_REACH, rounds)):
        steps = _STEPS * reach * np.exp(1j * turn)
        for node, box in enumerate(boxes):
            options = box.clip(points[node] + steps)
            costs = stiffness[node] * abs((options - start[node]) / _ROOM) ** 2
            costs += _clutter(node, options[:, None], points, links, box)
            points[node] = options[costs.round(6).argmin()]
        if len(points) <= _MOST_TO_SWAP and turn % 4 == 0:
            _swap(points, start, links, boxes, stiffness)
    return points


def _swap(
    points: Points, start: Points, links: Indices, boxes: Sequence[Box], stiffness: Numbers
) -> None:
    """Swap two nodes of a domain where that helps. It can undo a crossing that no move can."""

    def cost(node: int) -> float:
        clutter = _clutter(node, points[[node], None], points, links, boxes[node])[0]
        return float(clutter + stiffness[node] * abs((points[node] - start[node]) / _ROOM) ** 2)

    for a, b in combinations(range(len(points)), 2):
        if boxes[a] == boxes[b]:
            before = cost(a) + cost(b)
            points[[a, b]] = points[[b, a]]
            if cost(a) + cost(b) > before - 1e-6:
                points[[a, b]] = points[[b, a]]


def _clutter(node: int, options: Points, points: Points, links: Indices, box: Box) -> Numbers:
    """The cost of putting `node` at each of `options`, which is a column of positions.

    It counts close nodes, links close to nodes, crossings and link length, in and near `box`.
    """
    inside = abs(box.clip(points) - points) < _CLEARANCE
    inside[node] = False
    own = (links == node).any(1)
    peers = links[own].sum(1) - node
    a, b = points[links[~own]].T
    near = distance_to_segment(points[[node]], a, b) < abs(complex(box.width, box.height)) / 2
    a, b = a[near], b[near]

    crossing, length = (2, 0.1) if len(points) <= _MOST_TO_SWAP else (0.7, 0.25)
    apart = options - points[inside]
    cost = 30 * _shortfall(np.hypot(apart.real, apart.imag * _FLATNESS), _ROOM).sum(1)
    cost += 5 * _shortfall(distance_to_segment(options, a, b), _CLEARANCE).sum(1)
    for peer in np.unique(peers):
        passed = np.flatnonzero(inside)
        gaps = distance_to_segment(points[passed[passed != peer]], options, points[peer])
        cost += 5 * _shortfall(gaps, _CLEARANCE).sum(1)
        cost += crossing * cross(options, points[peer], a, b).sum(1)
        cost += length * abs(options[:, 0] - points[peer]) / _ROOM
    return np.asarray(cost)


def _shortfall(distances: Numbers, wanted: float) -> Numbers:
    """The squared fraction by which each distance falls short of `wanted`."""
    return np.asarray((1 - distances / wanted).clip(0) ** 2)
