"""Nudges nodes so that they keep apart, and links neither cross nor graze other nodes."""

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

_ROOM = 66  # between nodes side by side
_FLATNESS = 1.35  # labels are wide, so nodes may be closer above each other
_CLEARANCE = 20  # between a node and a link that passes it
_ROUNDS = 14
_MOST_NODES = 400  # a larger map is too small on a screen for the difference to show
_MOST_MOVES = 2000
_MOST_TO_SWAP = 30  # nodes
_FIRST_REACH, _LAST_REACH = 110, 16
# A sunflower: evenly spread over the unit disc, and the first is its middle.
_STEPS = np.sqrt(np.arange(24) / 23) * np.exp(2.399963j * np.arange(24))


def untangle(start: Points, links: Indices, boxes: Sequence[Box], ties: Numbers) -> Points:
    """Node i stays in `boxes[i]`, and `ties[i]` says how firmly it is held to its start."""
    if len(start) > _MOST_NODES:
        return start
    points = start.copy()
    rounds = min(_ROUNDS, _MOST_MOVES // len(points))
    for turn, reach in enumerate(np.geomspace(_FIRST_REACH, _LAST_REACH, rounds)):
        steps = _STEPS * reach * np.exp(1j * turn)
        for node, box in enumerate(boxes):
            options = box.clip(points[node] + steps)
            costs = ties[node] * abs((options - start[node]) / _ROOM) ** 2
            costs += _clutter(node, options[:, None], points, links, box)
            points[node] = options[costs.round(6).argmin()]
        if len(points) <= _MOST_TO_SWAP and turn % 4 == 0:
            _swap(points, start, links, boxes, ties)
    return points


def _swap(
    points: Points, start: Points, links: Indices, boxes: Sequence[Box], ties: Numbers
) -> None:
    """Two nodes of a domain may undo together a crossing that neither can undo alone."""

    def cost(node: int) -> float:
        clutter = _clutter(node, points[[node], None], points, links, boxes[node])[0]
        return float(clutter + ties[node] * abs((points[node] - start[node]) / _ROOM) ** 2)

    for a, b in combinations(range(len(points)), 2):
        if boxes[a] == boxes[b]:
            before = cost(a) + cost(b)
            points[[a, b]] = points[[b, a]]
            if cost(a) + cost(b) > before - 1e-6:
                points[[a, b]] = points[[b, a]]


def _clutter(node: int, options: Points, points: Points, links: Indices, box: Box) -> Numbers:
    """For each option, a column of them: how untidy it leaves the node's own rectangle."""
    inside = abs(box.clip(points) - points) < _CLEARANCE
    inside[node] = False
    own = (links == node).any(1)
    peers = links[own].sum(1) - node
    a, b = points[links[~own]].T
    near = distance_to_segment(points[[node]], a, b) < abs(complex(box.width, box.height)) / 2
    a, b = a[near], b[near]

    crossing, length = (2, 0.1) if len(points) <= _MOST_TO_SWAP else (0.7, 0.25)
    apart = options - points[inside]
    cost = 30 * _lack(np.hypot(apart.real, apart.imag * _FLATNESS), _ROOM).sum(1)
    cost += 5 * _lack(distance_to_segment(options, a, b), _CLEARANCE).sum(1)
    for peer in np.unique(peers):
        passed = np.flatnonzero(inside)
        gaps = distance_to_segment(points[passed[passed != peer]], options, points[peer])
        cost += 5 * _lack(gaps, _CLEARANCE).sum(1)
        cost += crossing * cross(options, points[peer], a, b).sum(1)
        cost += length * abs(options[:, 0] - points[peer]) / _ROOM
    return np.asarray(cost)


def _lack(distances: Numbers, wanted: float) -> Numbers:
    return np.asarray((1 - distances / wanted).clip(0) ** 2)
