"""Lays out a network: gives each domain, node, label and link a position, and domains a colour."""

from dataclasses import dataclass
from itertools import cycle

import networkx as nx
import numpy as np

from gmplslab.labs.ui.web.layout import labels, regions, shapes
from gmplslab.labs.ui.web.layout.geometry import Box, Points
from gmplslab.labs.ui.web.layout.untangle import untangle
from gmplslab.topology.errors import InputError
from gmplslab.topology.model.network import Network, domain_of

MOST_NODES = 5000
# Paul Tol's muted colours. They include no strong blue or orange, which the paths use.
_COLOURS = "#332288", "#117733", "#AA4499", "#999933", "#44AA99", "#882255", "#6699CC", "#CC6677"
_LONGEST_LABEL = 24
_SMALL_LAB = 60  # a map with fewer nodes is stretched
_PARALLEL_GAP = 18  # pixels between parallel links
# How firmly `untangle` holds a node to its first position, with and without coordinates.
_STIFFNESS_WITH_COORDINATES, _STIFFNESS_WITHOUT = 0.6, 0.05


@dataclass(frozen=True)
class PlacedDomain:
    name: str
    colour: str
    box: Box


@dataclass(frozen=True)
class PlacedNode:
    name: str
    label: str
    domain: str
    border: bool
    x: float
    y: float
    side: tuple[int, int]  #: the direction from the node to its label: -1, 0 or 1 on each axis
    outside: bool


@dataclass(frozen=True)
class PlacedLink:
    id: str
    ends: tuple[str, str]
    capacity: int
    bend: float  #: how far the curve's control point lies to the right of the straight line


@dataclass(frozen=True)
class MapLayout:
    domains: list[PlacedDomain]
    nodes: list[PlacedNode]
    links: list[PlacedLink]


def lay_out(network: Network) -> MapLayout:
    """Arrange the domains, spread each one's nodes in its box, untangle them, and place labels."""
    nodes = network.nodes
    if len(nodes) > MOST_NODES:
        raise InputError(f"a map holds at most {MOST_NODES:,} nodes, not {len(nodes):,}")
    boxes = regions.arrange(network)
    inner = {d: box.inset(min(28, box.width / 4), 38, 20) for d, box in boxes.items()}
    index = {node: at for at, node in enumerate(nodes)}
    start, stiffness = np.zeros(len(nodes), np.complex128), np.zeros(len(nodes))
    for domain, members in network.domains.items():
        shape, held = _shape(network, domain, boxes)
        rows = [index[node] for node in members]
        start[rows], stiffness[rows] = shapes.spread(shape, inner[domain]), held
    ends = [[index[end] for end in link.ends] for link in network.links]
    links = np.array(ends, np.intp).reshape(-1, 2)
    points = untangle(start, links, [inner[domain_of(node)] for node in nodes], stiffness)
    # Stretch a small lab, so that its links have room for their numbers.
    stretch = max(1, (_SMALL_LAB / len(nodes)) ** 0.4)
    points, boxes = (points * stretch).round(1), {d: b.scaled(stretch) for d, b in boxes.items()}
    texts = list(map(_label, nodes))
    sides = labels.choose_sides(
        texts, points, links, [boxes[domain_of(node)].inset(0, 22, 0) for node in nodes]
    )
    borders = set(network.borders)
    return MapLayout(
        [PlacedDomain(d, colour, boxes[d]) for d, colour in zip(boxes, cycle(_COLOURS))],
        [
            PlacedNode(
                n,
                text,
                domain_of(n),
                n in borders,
                p.real,
                p.imag,
                (int(s.real), int(s.imag)),
                n in network.outside,
            )
            for n, text, p, s in zip(nodes, texts, points.tolist(), sides.tolist(), strict=True)
        ],
        _placed_links(network),
    )


def _shape(network: Network, domain: str, boxes: dict[str, Box]) -> tuple[Points, float]:
    """The first positions of a domain's nodes, and how firmly `untangle` should hold them.

    Without coordinates, the domain is turned so that its borders face the domains they link to.
    """
    members = network.domains[domain]
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(members)
    graph.add_edges_from(k.ends for k in network.links if all(end in graph for end in k.ends))
    if (shape := shapes.from_coordinates(graph, network.positions)) is not None:
        return shape, _STIFFNESS_WITH_COORDINATES
    pulls = [
        (members.index(near), boxes[domain_of(far)].centre - boxes[domain].centre)
        for link in network.links
        for near, far in (link.ends, link.ends[::-1])
        if near in graph and far not in graph
    ]
    return shapes.turned(shapes.from_links(graph), pulls), _STIFFNESS_WITHOUT


def _label(node: str) -> str:
    text = node.partition("/")[2]
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"


def _placed_links(network: Network) -> list[PlacedLink]:
    """The links, with parallel ones bent apart."""
    bundles: dict[frozenset[str], list[str]] = {}
    for link in network.links:
        bundles.setdefault(frozenset(link.ends), []).append(link.id)
    lines = []
    for link in network.links:
        bundle = bundles[frozenset(link.ends)]
        bend = (2 * bundle.index(link.id) + 1 - len(bundle)) * _PARALLEL_GAP
        way = 1 if link.ends[0] < link.ends[1] else -1
        lines.append(PlacedLink(link.id, link.ends, link.capacity, bend * way))
    return lines
