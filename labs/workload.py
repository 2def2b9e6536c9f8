"""Seeded requests in the style of the paper's experiments (section 6)."""

import random
from collections.abc import Iterator, Sequence

from gmplslab.topology.errors import InputError
from gmplslab.topology.network import Network

PAPER_BANDWIDTHS = (1, 3, 6, 9, 12)


def random_requests(borders: Sequence[str], seed: int) -> Iterator[tuple[str, str, int]]:
    """Source, destination and bandwidth, without end."""
    generator = random.Random(seed)
    while True:
        source, destination = generator.sample(borders, 2)
        yield source, destination, generator.choice(PAPER_BANDWIDTHS)


def require_borders(network: Network) -> None:
    if not network.borders:
        raise InputError(
            f"lab {network.name} has no links between domains, so it has no border nodes to connect"
        )
