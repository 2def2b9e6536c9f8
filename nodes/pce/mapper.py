"""A border's PCEP sessions. It asks other domains (paper, 5.A), and answers for its own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count

from gmplslab.nodes.base.config import domain_in
from gmplslab.nodes.base.context import Context, Wait
from gmplslab.nodes.pce import translate
from gmplslab.nodes.pce.session import Session, State
from gmplslab.nodes.pce.translate import Job
from gmplslab.nodes.ted.linkstate import LinkState
from gmplslab.proto.common import Malformed, batches, dotted
from gmplslab.proto.pcep.messages import (
    PathReply,
    PathRequest,
    PcepError,
    PcepMessage,
    PCErr,
    PCRep,
    PCReq,
    QueryKind,
    RequestOverMessage,
)
from gmplslab.topology.algorithms import domain
from gmplslab.topology.algorithms.queries import Answer, DomainQuery, Segment, SegmentQuery, Span
from gmplslab.topology.model.graph import Walk

_WORDS_A_MESSAGE = 8000  # roughly, so that it stays within PCEP's 64 kB
_QUESTIONS = (QueryKind.MAPPING, QueryKind.SURVEY)


@dataclass(eq=False)
class Round:
    """Questions that go out together. One of the two callbacks ends it, unless it is abandoned."""

    job: Job
    questions: list[DomainQuery]
    on_answers: Callable[[list[Answer]], None]
    on_failure: Callable[[str], None]
    answers: dict[int, Answer] = field(default_factory=dict)


class Mapper:
    def __init__(self, context: Context, link_state: LinkState) -> None:
        config = context.config
        self._context = context
        self._link_state = link_state
        self._numbers = count()
        self._asked: dict[tuple[int, int], tuple[Round, int]] = {}  # by peer and request id
        peers = [*config.domain_borders, *config.other_borders] if config.is_border else []
        self._mesh = {peer: Session(context, peer, self._receive, self._lost) for peer in peers}
        self.sessions = dict(self._mesh)
        #: Takes the requests for whole paths.
        self.serve: Callable[[Session, PathRequest], None] = lambda session, request: None

    def start(self) -> None:
        for session in self._mesh.values():
            session.start()

    def accept(self, peer: int) -> Session | None:
        if peer not in self.sessions and peer in self._context.config.domain_cores:
            self.sessions[peer] = Session(self._context, peer, self._receive, self._lost)
        return self.sessions.get(peer)

    def waits(self, *, starting: bool) -> Iterator[Wait]:
        for session in self._mesh.values():
            if session.state is not State.UP and (starting or session.state is not State.IDLE):
                yield Wait("a PCEP session with", session.peer)

    @property
    def unreachable(self) -> set[int]:
        """The borders that could not be asked."""
        return {peer for peer, session in self._mesh.items() if session.state is not State.UP}

    # Asking

    def ask(self, round: Round) -> None:
        """Send one PCReq to each border that is asked. This border's own share needs no message."""
        by_border: dict[int, list[int]] = {}
        for index, question in enumerate(round.questions):
            by_border.setdefault(self._who_answers(question), []).append(index)
        for index in by_border.pop(self._context.router_id, []):
            round.answers[index] = self._answer(round.questions[index])
        for border in by_border:
            if border not in self._mesh or self._mesh[border].state is not State.UP:
                round.on_failure(f"there is no PCEP session with {dotted(border)}")
                return
        for border, indices in by_border.items():
            requests = [self._to_wire(border, round, index) for index in indices]
            for batch in batches(requests, _request_words, _WORDS_A_MESSAGE):
                self._mesh[border].send(PCReq(batch))
        self._finish_if_answered(round)

    def _who_answers(self, question: DomainQuery) -> int:
        """A mapping's entry border, which keeps its path key. Else any border of the domain."""
        me, entry = self._context.router_id, question.nodes[0]
        if isinstance(question, SegmentQuery) and entry in self._mesh:
            return entry
        if domain_in(entry) == domain_in(me):
            return me
        return next((node for node in question.nodes if node in self._mesh), entry)

    def abandon(self, round: Round) -> None:
        self._asked = {key: asked for key, asked in self._asked.items() if asked[0] is not round}

    def _to_wire(self, border: int, round: Round, index: int) -> PathRequest:
        number = next(self._numbers) % 0xFFFFFFFF + 1
        self._asked[border, number] = round, index
        return translate.question_request(number, round.job, round.questions[index])

    def _take_reply(self, session: Session, reply: PathReply) -> None:
        key = session.peer, reply.id
        if key not in self._asked:
            session.send(PCErr(*PcepError.UNKNOWN_REQUEST.value, (reply.id,)))
            return
        round, index = self._asked[key]
        try:
            round.answers[index] = translate.read_answer(round.questions[index], reply)
        except Malformed as error:
            self._fail(key, f"{dotted(session.peer)} answered with {error}")
        else:
            del self._asked[key]
            self._finish_if_answered(round)

    def _finish_if_answered(self, round: Round) -> None:
        if len(round.answers) == len(round.questions):
            round.on_answers([round.answers[index] for index in range(len(round.questions))])

    def _lost(self, session: Session) -> None:
        for key in [key for key in self._asked if key[0] == session.peer]:
            self._fail(key, f"the PCEP session with {dotted(session.peer)} went down")

    def _fail(self, key: tuple[int, int], reason: str) -> None:
        if key in self._asked:
            round = self._asked[key][0]
            self.abandon(round)
            round.on_failure(reason)

    # Answering

    def _receive(self, session: Session, message: PcepMessage) -> None:
        self._context.activity += isinstance(message, PCReq | PCRep | RequestOverMessage)
        match message:
            case PCReq():
                replies = [r for asked in message.requests if (r := self._reply(session, asked))]
                for batch in batches(replies, _reply_words, _WORDS_A_MESSAGE):
                    session.send(PCRep(batch))
            case PCRep():
                for reply in message.replies:
                    self._take_reply(session, reply)
            case PCErr():
                code = f"{message.error_type}/{message.error_value}"
                for request_id in message.request_ids:
                    reason = f"{dotted(session.peer)} answered with PCEP error {code}"
                    self._fail((session.peer, request_id), reason)
            case RequestOverMessage():
                self._link_state.request_over(message.cause)

    def _reply(self, session: Session, asked: PathRequest) -> PathReply | None:
        try:
            if asked.query and asked.query.kind in _QUESTIONS and session.peer in self._mesh:
                question = translate.read_question(asked, asked.query)
                return translate.answer_reply(asked.id, self._answer(question))
            self.serve(session, asked)
        except Malformed:
            session.send(PCErr(*PcepError.CAPABILITY_NOT_SUPPORTED.value, (asked.id,)))
        return None

    def _answer(self, question: DomainQuery) -> Answer:
        found = domain.answer(self._link_state.domain.graph, question)
        is_own = question.nodes[0] == question.request.source
        if not (self._context.config.secret and isinstance(found, Segment)) or is_own:
            return found
        hop = self._link_state.keys.hop_for(translate.hops_in(found))
        span = Span(hop.link, found.ids, found.risks)
        return Segment(Walk((question.nodes[0], hop.node), (span,)), found.worst_spill)


def _request_words(request: PathRequest) -> int:
    query = request.query
    lists = len(query.risks) + len(query.more_nodes) if query else 0
    return 50 + lists + 2 * len(request.excluded)


def _reply_words(reply: PathReply) -> int:
    return 20 + 3 * sum(map(len, reply.routes)) + sum(len(items) + 1 for items in reply.lists)
