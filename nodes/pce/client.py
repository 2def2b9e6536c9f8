"""A core node knows no routes. It asks one of its domain's borders, or the next if that fails."""

from collections.abc import Callable, Iterator
from itertools import count

from gmplslab.nodes.base.context import Context, Wait
from gmplslab.nodes.base.events import OpenStream
from gmplslab.nodes.pce import translate
from gmplslab.nodes.pce.session import Session, State
from gmplslab.nodes.pce.translate import Job
from gmplslab.proto.common import Cause, Malformed, dotted
from gmplslab.proto.pcep.messages import PcepMessage, PCErr, PCRep, PCReq, RequestOverMessage
from gmplslab.topology.algorithms.interface import BlockingStep, PathPair, RequestBlocked

OnEnd = Callable[[PathPair | RequestBlocked], None]


class Client:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._numbers = count()
        self._jobs: dict[int, tuple[Job, OnEnd]] = {}
        self._outbox: list[PcepMessage] = []
        self._failures = 0
        self._is_opening = False
        self.sessions = {
            border: Session(context, border, self._receive, self._lost, self._opened)
            for border in (() if context.config.is_border else context.config.domain_borders)
        }
        self._turns = list(self.sessions.values())

    def waits(self) -> Iterator[Wait]:
        if self._outbox:
            yield Wait("a PCEP session")

    def ask(self, job: Job, on_end: OnEnd) -> Callable[[], object]:
        """Returns a function that cancels it."""
        number = next(self._numbers) % 0xFFFFFFFF + 1
        self._jobs[number] = job, on_end
        self._send(PCReq((translate.job_request(number, job),)))
        return lambda: self._jobs.pop(number, None)

    def request_over(self, cause: Cause) -> None:
        self._send(RequestOverMessage(cause))

    def _send(self, message: PcepMessage) -> None:
        self._outbox.append(message)
        self._flush()

    def _flush(self) -> None:
        session = self._turns[0]
        if session.state is State.UP:
            while self._outbox:
                session.send(self._outbox.pop(0))
        elif self._outbox and not self._is_opening:
            self._is_opening = True
            self._context.actions.append(OpenStream(session.peer))

    def _opened(self) -> None:
        self._is_opening = False
        self._flush()

    def _lost(self, session: Session) -> None:
        if session is not self._turns[0]:
            return
        self._is_opening = False
        self._turns.append(self._turns.pop(0))
        self._failures += bool(self._jobs or self._outbox)
        self._outbox = [message for message in self._outbox if not isinstance(message, PCReq)]
        if self._failures > len(self._turns):
            self._failures, self._outbox = 0, []
            for number in list(self._jobs):
                self._end(
                    number,
                    RequestBlocked(BlockingStep.INTER_DOMAIN, "no border of its domain answers"),
                )
        self._outbox += [PCReq((translate.job_request(n, j),)) for n, (j, _) in self._jobs.items()]
        self._flush()

    def _receive(self, session: Session, message: PcepMessage) -> None:
        self._failures, border = 0, dotted(session.peer)
        if isinstance(message, PCErr):
            for number in message.request_ids:
                self._end(
                    number,
                    RequestBlocked(BlockingStep.INTER_DOMAIN, f"{border} refused the request"),
                )
        for reply in message.replies if isinstance(message, PCRep) else ():
            if reply.id in self._jobs:
                try:
                    outcome = translate.read_outcome(self._jobs[reply.id][0], reply)
                except Malformed as error:
                    outcome = RequestBlocked(
                        BlockingStep.INTER_DOMAIN, f"{border} answered with {error}"
                    )
                self._end(reply.id, outcome)

    def _end(self, number: int, outcome: PathPair | RequestBlocked) -> None:
        if job := self._jobs.pop(number, None):
            job[1](outcome)
