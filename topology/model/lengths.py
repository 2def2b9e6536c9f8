"""The lengths of links, in km."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import asin, cos, radians, sin, sqrt

from gmplslab.topology.model.network import Position, TopologyLink

LONGEST_LINK = 1_000_000
_EARTH_RADIUS = 6371.0088  # the mean radius


def great_circle(a: Position, b: Position) -> float:
    """Return the distance between two positions, to the metre, by the haversine formula."""
    (lon_a, lat_a), (lon_b, lat_b) = map(radians, a), map(radians, b)
    haversine = (
        sin((lat_b - lat_a) / 2) ** 2 + cos(lat_a) * cos(lat_b) * sin((lon_b - lon_a) / 2) ** 2
    )
    return round(2 * _EARTH_RADIUS * asin(sqrt(min(1, haversine))), 3)


def with_lengths(
    links: Iterable[TopologyLink], positions: Mapping[str, Position]
) -> tuple[TopologyLink, ...]:
    """Give each link that has no length the distance between its ends, if both have positions."""
    return tuple(
        replace(link, length=great_circle(positions[link.ends[0]], positions[link.ends[1]]))
        if link.length is None and all(end in positions for end in link.ends)
        else link
        for link in links
    )
