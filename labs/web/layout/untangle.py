"""Nudges nodes so that they keep apart, and links neither cross nor graze other nodes."""

from collections.abc import Sequence

import numpy as np

from gmplslab.labs.web.layout.geometry import (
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
_MOST_MOVES = 3000
_FIRST_REACH, _LAST_REACH = 110, 16
# A sunflower: evenly spread over the unit disc, and the first is its middle.
_STEPS = np.sqrt(np.arange(24) / 23) * np.exp(2.399963j * np.arange(24))


def untangle(start: Points, links: Indices, boxes: Sequence[Box], ties: Numbers) -> Points:
    """Node i stays in `boxes[i]`, and `ties[i]` says how firmly it is held to its start."""
    points = start.copy()
    rounds = min(_ROUNDS, _MOST_MOVES // len(points))
    for turn, reach in enumerate(np.geomspace(_FIRST_REACH, _LAST_REACH, rounds)):
        steps = _STEPS * reach * np.exp(1j * turn)
        for node, box in enumerate(boxes):
            options = box.clip(points[node] + steps)
            costs = ties[node] * abs((options - start[node]) / _ROOM) ** 2
            costs += _clutter(node, options[:, None], points, links, box)
            points[node] = options[costs.round(6).argmin()]
    return points


def _clutter(node: int, options: Points, points: Points, links: Indices, box: Box) -> Numbers:
    """For each option, a column of them: how untidy it leaves the node's own rectangle."""
    inside = abs(box.clip(points) - points) < _CLEARANCE
    inside[node] = False
    own = (links == node).any(1)
    peers = links[own].sum(1) - node
    others = points[links[~own & inside[links].any(1)]]
    a, b = others[:, 0], others[:, 1]

    apart = options - points[inside]
    cost = 30 * _lack(np.hypot(apart.real, apart.imag * _FLATNESS), _ROOM).sum(1)
    cost += 5 * _lack(distance_to_segment(options, a, b), _CLEARANCE).sum(1)
    for peer in np.unique(peers):
        passed = np.flatnonzero(inside)
        gaps = distance_to_segment(points[passed[passed != peer]], options, points[peer])
        cost += 5 * _lack(gaps, _CLEARANCE).sum(1)
        cost += 0.7 * cross(options, points[peer], a, b).sum(1)
        cost += 0.25 * abs(options[:, 0] - points[peer]) / _ROOM
    return np.asarray(cost)


def _lack(distances: Numbers, wanted: float) -> Numbers:
    return np.asarray((1 - distances / wanted).clip(0) ** 2)
