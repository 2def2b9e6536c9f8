"""Seeded requests in the style of the paper's experiments (section 6)."""

import random
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice
from math import inf

from gmplslab.topology.errors import InputError
from gmplslab.topology.io.trace import Demand
from gmplslab.topology.model.network import Network

PAPER_BANDWIDTHS = (1, 3, 6, 9, 12)
PAPER_HOLDING = 160.0  # seconds


def random_requests(borders: Sequence[str], seed: int) -> Iterator[tuple[str, str, int]]:
    """Yield an endless series of random (source, destination, bandwidth)."""
    generator = random.Random(seed)
    while True:
        source, destination = generator.sample(borders, 2)
        yield source, destination, generator.choice(PAPER_BANDWIDTHS)


def usual_ends(network: Network) -> Sequence[str]:
    """The nodes between which requests are drawn: the borders, as in the paper, or else all."""
    if len(network.nodes) < 2:
        raise InputError(f"lab {network.name} has one node, so there is nothing to connect")
    return network.borders or network.nodes


def poisson_trace(
    ends: Sequence[str], requests: int, rate: float, holding: float, seed: int
) -> list[Demand]:
    """Make a trace of Poisson arrivals, at `rate` requests a second.

    Holding times are exponential, with a mean of `holding` seconds. If `holding` is infinite,
    connections never end.
    """
    generator, time, demands = random.Random(f"times {seed}"), Decimal(0), []
    for request in islice(random_requests(ends, seed), requests):
        time += _rounded(generator.expovariate(rate))
        duration = _rounded(generator.expovariate(1) * holding) if holding < inf else None
        demands.append(Demand(time, *request, duration))
    return demands


def _rounded(seconds: float) -> Decimal:
    return Decimal(f"{seconds:.6f}")
