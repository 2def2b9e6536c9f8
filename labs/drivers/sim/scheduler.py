"""The virtual clock, and the queue of future events."""

import heapq
from collections.abc import Callable
from itertools import count


class Scheduler:
    def __init__(self) -> None:
        self.now = 0.0
        self.in_flight = 0  #: the queued events that are messages, and not timers
        self._queue: list[tuple[float, int, bool, Callable[[], None]]] = []
        self._order = count()

    def at(self, time: float, step: Callable[[], None], *, is_message: bool = False) -> None:
        self.in_flight += is_message
        heapq.heappush(self._queue, (max(time, self.now), next(self._order), is_message, step))

    def step(self, until: float) -> bool:
        """Run the next event if it is due by `until`, and say whether there was one."""
        if not self._queue or self._queue[0][0] > until:
            return False
        self.now, _, is_message, step = heapq.heappop(self._queue)
        self.in_flight -= is_message
        step()
        return True
