"""A retry timer whose waits double."""

from collections.abc import Callable

from gmplslab.nodes.base.context import Context

_LONGEST_WAIT = 30  # seconds


class Backoff:
    """A driver that waits for the lab to settle waits for the first `awaited` retries only."""

    def __init__(
        self, context: Context, first_wait: float, awaited: int, retry: Callable[[], None]
    ) -> None:
        self._context = context
        self._first_wait = first_wait
        self._awaited = awaited
        self._tries = 0
        self._timer = context.clock.timer(retry)

    @property
    def is_running(self) -> bool:
        return self._timer.running

    @property
    def is_awaited(self) -> bool:
        return self._timer.running and self._tries <= self._awaited

    def start(self) -> None:
        if not self._timer.running:
            wait = min(self._first_wait * 2 ** min(self._tries, 16), _LONGEST_WAIT)
            self._timer.start(wait + self._context.jittered(wait / 2, 1))
            self._tries += 1

    def reset(self) -> None:
        self._tries = 0
        self._timer.cancel()
