"""Runs a router at a border, and carries its questions to the other borders."""

from dataclasses import replace
from functools import partial

from gmplslab.nodes.base.config import domain_in
from gmplslab.nodes.base.context import Context
from gmplslab.nodes.pce.client import OnEnd
from gmplslab.nodes.pce.mapper import Mapper, Round
from gmplslab.nodes.pce.translate import Job
from gmplslab.nodes.ted.linkstate import LinkState
from gmplslab.proto.common import dotted
from gmplslab.topology.algorithms.catalogue import find_algorithm
from gmplslab.topology.algorithms.exact import new_backup
from gmplslab.topology.algorithms.interface import (
    BlockingStep,
    Computation,
    PathPair,
    RequestBlocked,
    avoiding,
)
from gmplslab.topology.algorithms.queries import Answer, DomainQuery
from gmplslab.topology.errors import GmplslabError
from gmplslab.topology.model.state import Border


class Search:
    """It starts when it is made. Dead borders are not used."""

    def __init__(
        self, context: Context, link_state: LinkState, mapper: Mapper, job: Job, on_end: OnEnd
    ) -> None:
        self._context = context
        self._mapper = mapper
        self._job = job
        self._on_end = on_end
        self._round: Round | None = None
        self._timer = context.clock.timer(self._timed_out)
        self._is_over = self._is_slow = False
        request, view = job.request, link_state.backbone.view()
        cores = {
            end: Border(dotted(end), domain_in(end))
            for end in (request.source, request.destination)
            if end not in view.borders
        }
        view = replace(view, cores=cores, has_loads=context.config.advertises_loads)
        self._view = view.without(job.avoid, mapper.unreachable)
        self._asking = self._route()
        context.defer(partial(self._go_on, None))

    def _route(self) -> Computation[PathPair]:
        job = self._job
        if job.risks is not None:
            return (yield from new_backup(self._view, job.request, job.risks))
        router = find_algorithm(job.router)
        self._is_slow = router.is_slow
        yield []
        return (yield from router.route(self._view, job.request))

    def cancel(self) -> None:
        self._is_over = True
        self._timer.cancel()
        if self._round:
            self._mapper.abandon(self._round)

    def _go_on(self, answers: list[Answer] | None) -> None:
        self._timer.cancel()
        if self._is_slow:
            self._context.compute(partial(_step, self._asking, answers), self._stepped)
        else:
            self._stepped(_step(self._asking, answers))

    def _stepped(self, outcome: list[DomainQuery] | PathPair | RequestBlocked) -> None:
        if self._is_over:
            return
        if isinstance(outcome, list):
            self._timer.start(self._context.timing.step_timeout)
            questions = avoiding(outcome, self._job.avoid)
            self._round = Round(self._job, questions, self._go_on, self._unmapped)
            self._mapper.ask(self._round)
        else:
            self.cancel()
            self._on_end(outcome)

    def _timed_out(self) -> None:
        waited = self._context.timing.step_timeout
        self._unmapped(f"a border did not answer the mapping request within {waited:g} s")

    def _unmapped(self, reason: str) -> None:
        self._stepped(RequestBlocked(BlockingStep.INTRA_DOMAIN, reason))


def _step(
    asking: Computation[PathPair], answers: list[Answer] | None
) -> list[DomainQuery] | PathPair | RequestBlocked:
    try:
        return next(asking) if answers is None else asking.send(answers)
    except RequestBlocked as blocked:
        return blocked
    except GmplslabError as error:
        return RequestBlocked(BlockingStep.FAULT, str(error))
    except StopIteration as finished:
        route: PathPair = finished.value
        return route
