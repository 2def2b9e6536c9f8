"""The virtual clock, and what is to happen when."""

import heapq
from collections.abc import Callable
from itertools import count


class Agenda:
    def __init__(self) -> None:
        self.now = 0.0
        self.in_flight = 0  #: messages on their way, as against timers
        self._queue: list[tuple[float, int, bool, Callable[[], None]]] = []
        self._order = count()

    def at(self, time: float, step: Callable[[], None], *, is_message: bool = False) -> None:
        self.in_flight += is_message
        heapq.heappush(self._queue, (max(time, self.now), next(self._order), is_message, step))

    def step(self, until: float) -> bool:
        """Do the next thing, if there is one by then."""
        if not self._queue or self._queue[0][0] > until:
            return False
        self.now, _, is_message, step = heapq.heappop(self._queue)
        self.in_flight -= is_message
        step()
        return True
