"""Where a node gets its paths: a border searches for them, and a core node asks a border."""

from collections.abc import Callable, Iterator

from gmplslab.nodes.base.context import Context, Wait
from gmplslab.nodes.pce import translate
from gmplslab.nodes.pce.client import Client, OnEnd
from gmplslab.nodes.pce.mapper import Mapper
from gmplslab.nodes.pce.search import Search
from gmplslab.nodes.pce.session import Session, State
from gmplslab.nodes.pce.translate import Job
from gmplslab.nodes.ted.linkstate import LinkState
from gmplslab.proto.common import Cause, Malformed
from gmplslab.proto.pcep.messages import PathRequest, PCRep
from gmplslab.topology.algorithms.interface import PathPair, RequestBlocked


class Paths:
    def __init__(self, context: Context, link_state: LinkState) -> None:
        self._context = context
        self._link_state = link_state
        self._client = Client(context)
        self.mapper = Mapper(context, link_state)
        self.mapper.serve = self._serve

    def session(self, peer: int) -> Session | None:
        return self._client.sessions.get(peer) or self.mapper.accept(peer)

    def waits(self, *, starting: bool) -> Iterator[Wait]:
        yield from self._client.waits()
        yield from self.mapper.waits(starting=starting)

    def find(self, job: Job, on_end: OnEnd) -> Callable[[], object]:
        """`on_end` is called later, unless the function that this returns is called first."""
        if self._context.config.is_border:
            return Search(self._context, self._link_state, self.mapper, job, on_end).cancel
        return self._client.ask(job, on_end)

    def request_over(self, cause: Cause) -> None:
        (self._link_state if self._context.config.is_border else self._client).request_over(cause)

    def _serve(self, session: Session, asked: PathRequest) -> None:
        def reply(outcome: PathPair | RequestBlocked) -> None:
            if session.state is State.UP:
                session.send(PCRep((translate.outcome_reply(asked.id, outcome),)))

        query, cores = asked.query, self._context.config.domain_cores
        if not (query and session.peer == query.ends[0] != query.ends[1] and session.peer in cores):
            raise Malformed("only a core node of the domain may ask this")
        self.find(translate.read_job(asked, query), reply)
