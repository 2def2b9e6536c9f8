"""A node's many timers, kept behind the single one that its driver runs."""

import heapq
from collections.abc import Callable
from itertools import count
from math import inf


class Clock:
    """`now` is the time of the event that the node is handling."""

    def __init__(self) -> None:
        self.now = 0.0
        self._queue: list[tuple[float, int, Timer]] = []
        self._order = count()

    def timer(self, callback: Callable[[], None]) -> "Timer":
        return Timer(self, callback)

    def enqueue(self, timer: "Timer") -> None:
        timer.queued_for = timer.deadline
        heapq.heappush(self._queue, (timer.deadline, next(self._order), timer))

    def next_deadline(self) -> float:
        """When the first timer is due. Entries that were cancelled or moved are mended here."""
        while self._queue:
            at, _, timer = self._queue[0]
            if at == timer.deadline == timer.queued_for:
                return at
            heapq.heappop(self._queue)
            if at == timer.queued_for:
                timer.queued_for = inf
                if timer.running:
                    self.enqueue(timer)
        return inf

    def fire_due(self) -> None:
        while self.next_deadline() <= self.now:
            timer = self._queue[0][2]
            timer.cancel()
            timer.callback()


class Timer:
    """Putting a timer off costs nothing: most are put off far more often than they fire."""

    __slots__ = ("_clock", "callback", "deadline", "queued_for")

    def __init__(self, clock: Clock, callback: Callable[[], None]) -> None:
        self._clock = clock
        self.callback = callback
        self.deadline = self.queued_for = inf

    @property
    def running(self) -> bool:
        return self.deadline < inf

    def start(self, delay: float) -> None:
        self.deadline = self._clock.now + delay
        if self.deadline < self.queued_for:
            self._clock.enqueue(self)

    def start_within(self, delay: float) -> None:
        """Start the timer, unless it is due sooner already."""
        if self._clock.now + delay < self.deadline:
            self.start(delay)

    def cancel(self) -> None:
        self.deadline = inf
