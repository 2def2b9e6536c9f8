"""Paths for an outside client. Nothing is reserved for them."""

from collections.abc import Callable, Iterable

from gmplslab.nodes.config import domain_in
from gmplslab.nodes.context import Context
from gmplslab.nodes.pcep.paths import Paths
from gmplslab.nodes.pcep.translate import Job, hops_in
from gmplslab.nodes.routing.keys import Route as Hops
from gmplslab.nodes.routing.linkstate import LinkState
from gmplslab.proto.pcep.messages import (
    RSVP_TE,
    Diverse,
    Message,
    PathReply,
    PathRequest,
    PCErr,
    PCRep,
    PCReq,
    Problem,
)
from gmplslab.topology.bandwidth import LARGEST_REQUEST
from gmplslab.topology.routing.risks import Protect
from gmplslab.topology.routing.router import Blocked, Route
from gmplslab.topology.routing.state import Request

Send = Callable[[Message], None]


class Finder:
    def __init__(self, context: Context, link_state: LinkState, paths: Paths, send: Send) -> None:
        self._config = context.config
        self._keys = link_state.keys
        self._paths = paths
        self._send = send
        self._running: dict[object, Callable[[], object]] = {}

    def cancel(self) -> None:
        while self._running:
            self._running.popitem()[1]()

    def find(
        self, request: Request, avoid: Iterable[int], then: Callable[[list[Hops]], None]
    ) -> None:
        """The working route and any backup, or none. The source must be in this domain."""
        config, ticket = self._config, object()

        def found(outcome: Route | Blocked) -> None:
            del self._running[ticket]
            paths = [] if isinstance(outcome, Blocked) else [outcome.working, outcome.backup]
            routes = [hops_in(path) for path in paths if path.ids]
            then([self._keys.hide(request.source, r) for r in routes] if config.secret else routes)

        is_ours = (
            domain_in(request.source) == config.domain and request.source != request.destination
        )
        if is_ours and request.bandwidth <= LARGEST_REQUEST:
            self._running[ticket] = self._paths.find(
                Job(request, config.router, None, "", frozenset(avoid)), found
            )
        else:
            then([])

    def answer(self, message: PCReq) -> None:
        """Two requests are a pair if an SVEC or a protection association joins them."""
        asked = {request.id: request for request in message.requests}
        associated: dict[tuple[int, int], list[int]] = {}
        for request in sorted(
            asked.values(), key=lambda r: bool(r.pairing and r.pairing.is_backup)
        ):
            if request.pairing:
                associated.setdefault((request.pairing.id, request.pairing.source), []).append(
                    request.id
                )
        joined = {n for svec in message.diverse for n in svec.ids}
        pairs = [
            Diverse(tuple(ids)) for ids in associated.values() if ids[1:] and joined.isdisjoint(ids)
        ]
        for svec in (*message.diverse, *pairs):
            members = [asked.pop(number) for number in svec.ids if number in asked]
            if len(members) < len(svec.ids):
                self._refuse(Problem.SYNCHRONISED_REQUEST_MISSING, members)
            elif (
                len(members) != 2
                or len({(r.source, r.destination) for r in members}) > 1
                or (svec.by_node and svec.by_group)
            ):
                self._refuse(Problem.CAPABILITY_NOT_SUPPORTED, members)
            else:
                self._answer(
                    members,
                    Protect.NODE
                    if svec.by_node
                    else Protect.SRLG
                    if svec.by_group
                    else Protect.LINK,
                )
        for request in asked.values():
            self._answer([request], Protect.NONE)

    def _answer(self, members: list[PathRequest], protect: Protect) -> None:
        def reply(routes: list[Hops]) -> None:
            replies = (PathReply(r.id, tuple(routes[at : at + 1])) for at, r in enumerate(members))
            self._send(PCRep(tuple(replies)))

        if any(request.setup_type != RSVP_TE for request in members):
            self._refuse(Problem.UNSUPPORTED_SETUP_TYPE, members)
            return
        units, first = max(1, *(request.bandwidth for request in members)), members[0]
        avoid = (risk for request in members for risk in request.excluded)
        self.find(Request(first.source, first.destination, units, protect), avoid, reply)

    def _refuse(self, problem: Problem, members: list[PathRequest]) -> None:
        self._send(PCErr(*problem.value, tuple(request.id for request in members)))
