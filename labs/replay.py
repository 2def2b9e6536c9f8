"""Replays a trace on a lab."""

import heapq
from collections.abc import Iterator, Sequence
from decimal import Decimal

from gmplslab.labs.lab import Lab
from gmplslab.labs.results import Blocked, Connection
from gmplslab.topology.files.trace import Demand


def replay(lab: Lab, demands: Sequence[Demand]) -> Iterator[Connection | Blocked]:
    """Each request's answer. Times give the order of events only: nothing waits for them.

    A connection that ends when another request arrives is released first.
    """
    ending: list[tuple[Decimal, int, Connection]] = []

    def release_until(time: Decimal) -> None:
        while ending and ending[0][0] <= time:
            lab.disconnect(heapq.heappop(ending)[2])

    for order, demand in enumerate(demands):
        release_until(demand.time)
        answer = lab.connect(demand.source, demand.destination, demand.bandwidth)
        if isinstance(answer, Connection) and demand.duration is not None:
            heapq.heappush(ending, (demand.time + demand.duration, order, answer))
        yield answer
    release_until(Decimal("inf"))


def blocking(answers: Sequence[Connection | Blocked]) -> float:
    """Rejected over requested bandwidth (paper, 6.B)."""
    requested = sum(answer.bandwidth for answer in answers)
    rejected = sum(answer.bandwidth for answer in answers if isinstance(answer, Blocked))
    return rejected / requested if requested else 0.0
