"""Mapping requests over PCEP (paper, 5.A). Every border both asks and answers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from gmplslab.nodes.context import Context, Wait
from gmplslab.nodes.pcep.session import Session, State
from gmplslab.nodes.routing.hops import hops_of, path_of
from gmplslab.nodes.routing.knowledge import DomainKnowledge
from gmplslab.proto.common import Cause, Hop, dotted
from gmplslab.proto.pcep.messages import (
    Close,
    CloseReason,
    Message,
    PathReply,
    PathRequest,
    PCErr,
    PCRep,
    PCReq,
    Problem,
)
from gmplslab.topology.routing.mapping import MappingRequest, Segment, map_virtual_link

_REPLIES_A_MESSAGE = 4  # so that even very long paths fit one


@dataclass(eq=False)
class Round:
    """Requests that go out together. One of the two callbacks ends it, unless it is abandoned."""

    requests: list[MappingRequest]
    cause: Cause
    name: str
    on_answers: Callable[[list[Segment | None]], None]
    on_failure: Callable[[str], None]
    answers: dict[int, Segment | None] = field(default_factory=dict)


class Mapper:
    def __init__(self, context: Context, domain: DomainKnowledge) -> None:
        config = context.config
        peers = [*config.domain_borders, *config.other_borders] if config.is_border else []
        self._context = context
        self._domain = domain
        self._last_id = 0
        self._asked: dict[tuple[int, int], tuple[Round, int]] = {}  # by peer and request id
        self.sessions = {peer: Session(context, peer, self._receive, self._lost) for peer in peers}

    def start(self) -> None:
        for session in self.sessions.values():
            session.start()

    def stop(self) -> None:
        for session in self.sessions.values():
            session.close(Close(CloseReason.UNEXPLAINED))

    def waits(self, *, starting: bool) -> Iterator[Wait]:
        for session in self.sessions.values():
            if session.state is not State.UP and (starting or session.state is not State.IDLE):
                yield Wait("a PCEP session with", session.peer)

    @property
    def unreachable(self) -> set[int]:
        """The borders that could not be asked."""
        return {peer for peer, session in self.sessions.items() if session.state is not State.UP}

    def ask(self, round: Round) -> None:
        """Send one PCReq to each entry border. This border's own share needs no message."""
        by_entry: dict[int, list[int]] = {}
        for index, request in enumerate(round.requests):
            by_entry.setdefault(request.entry, []).append(index)
        for index in by_entry.pop(self._context.router_id, []):
            round.answers[index] = map_virtual_link(self._domain.graph, round.requests[index])
        for entry in by_entry:
            if entry not in self.sessions or self.sessions[entry].state is not State.UP:
                round.on_failure(f"there is no PCEP session with {dotted(entry)}")
                return
        for entry, indices in by_entry.items():
            self.sessions[entry].send(PCReq(tuple(self._to_wire(round, i) for i in indices)))
        self._finish_if_answered(round)

    def abandon(self, round: Round) -> None:
        self._asked = {key: asked for key, asked in self._asked.items() if asked[0] is not round}

    def _to_wire(self, round: Round, index: int) -> PathRequest:
        request = round.requests[index]
        self._last_id = self._last_id % 0xFFFFFFFF + 1
        self._asked[request.entry, self._last_id] = round, index
        return PathRequest(
            self._last_id,
            request.entry,
            request.exit,
            request.bandwidth,
            round.cause,
            round.name,
            request.worst_spill,
            tuple(Hop(node, link) for link, node in sorted(request.avoid.items())),
        )

    def _receive(self, session: Session, message: Message) -> None:
        match message:
            case PCReq():
                replies = tuple(map(self._answer, message.requests))
                for start in range(0, len(replies), _REPLIES_A_MESSAGE):
                    session.send(PCRep(replies[start : start + _REPLIES_A_MESSAGE]))
            case PCRep():
                for reply in message.replies:
                    self._take_reply(session, reply)
            case PCErr():
                code = f"{message.error_type}/{message.error_value}"
                for request_id in message.request_ids:
                    self._fail(
                        (session.peer, request_id),
                        f"{dotted(session.peer)} answered with PCEP error {code}",
                    )

    def _answer(self, request: PathRequest) -> PathReply:
        avoid = {hop.link: hop.node for hop in request.excluded}
        ends = request.source, request.destination
        segment = map_virtual_link(
            self._domain.graph, MappingRequest(*ends, request.bandwidth, request.worst_spill, avoid)
        )
        if segment is None:
            return PathReply(request.id, ())
        return PathReply(request.id, hops_of(segment.path), segment.worst_spill)

    def _take_reply(self, session: Session, reply: PathReply) -> None:
        key = session.peer, reply.id
        if key not in self._asked:
            session.send(PCErr(*Problem.UNKNOWN_REQUEST.value, (reply.id,)))
            return
        round, index = self._asked[key]
        request = round.requests[index]
        if reply.route and reply.route[-1].node != request.exit:
            self._fail(key, f"{dotted(session.peer)} answered with a path to another node")
            return
        del self._asked[key]
        path = path_of(request.entry, reply.route)
        round.answers[index] = Segment(path, reply.worst_spill) if reply.route else None
        self._finish_if_answered(round)

    def _finish_if_answered(self, round: Round) -> None:
        if len(round.answers) == len(round.requests):
            round.on_answers([round.answers[index] for index in range(len(round.requests))])

    def _lost(self, session: Session) -> None:
        for key in [key for key in self._asked if key[0] == session.peer]:
            self._fail(key, f"the PCEP session with {dotted(session.peer)} went down")

    def _fail(self, key: tuple[int, int], reason: str) -> None:
        if key in self._asked:
            round = self._asked[key][0]
            self.abandon(round)
            round.on_failure(reason)
