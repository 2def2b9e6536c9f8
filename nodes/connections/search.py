"""Runs a router, and carries its questions to the other borders."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Generic, TypeVar

from gmplslab.nodes.connections.services import Services
from gmplslab.nodes.pcep.mapper import Round
from gmplslab.proto.common import Cause
from gmplslab.topology.routing.mapping import Segment
from gmplslab.topology.routing.router import Asking, Blocked, Step
from gmplslab.topology.routing.state import AggregatedView

T = TypeVar("T")


class Search(Generic[T]):
    """Neither the links in `avoid`, each given with one of its ends, nor dead borders are used."""

    def __init__(
        self,
        services: Services,
        name: str,
        cause: Cause,
        avoid: Mapping[int, int],
        on_end: Callable[[T | Blocked], None],
    ) -> None:
        self._services = services
        self._name = name
        self._cause = cause
        self._avoid = avoid
        self._on_end = on_end
        self._round: Round | None = None
        self._timer = services.context.clock.timer(self._timed_out)

    def run(self, router: Callable[[AggregatedView], Asking[T]]) -> None:
        view = self._services.link_state.backbone.view()
        self._asking = router(view.without(self._avoid, self._services.mapper.unreachable))
        self._go_on(None)

    def cancel(self) -> None:
        self._timer.cancel()
        if self._round:
            self._services.mapper.abandon(self._round)

    def _go_on(self, answers: list[Segment | None] | None) -> None:
        try:
            requests = next(self._asking) if answers is None else self._asking.send(answers)
        except Blocked as blocked:
            self._end(blocked)
        except StopIteration as finished:
            self._end(finished.value)
        else:
            if self._avoid:
                requests = [replace(r, avoid={**r.avoid, **self._avoid}) for r in requests]
            self._timer.start(self._services.context.timing.step_timeout)
            self._round = Round(requests, self._cause, self._name, self._go_on, self._unmapped)
            self._services.mapper.ask(self._round)

    def _timed_out(self) -> None:
        self.cancel()
        waited = self._services.context.timing.step_timeout
        self._unmapped(f"a border did not answer the mapping request within {waited:g} s")

    def _unmapped(self, reason: str) -> None:
        self._end(Blocked(Step.INTRA_DOMAIN, reason))

    def _end(self, outcome: T | Blocked) -> None:
        self._timer.cancel()
        self._on_end(outcome)
