"""Answers an outside PCC's path computation requests (RFC 5440, 6.4). Nothing is reserved."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from gmplslab.nodes.base.config import domain_in
from gmplslab.nodes.base.context import Context
from gmplslab.nodes.pce.service import PathService
from gmplslab.nodes.pce.translate import ComputationRequest, ero_of
from gmplslab.nodes.ted.path_keys import PathKeys, Route
from gmplslab.proto.pcep.messages import (
    RSVP_TE,
    PathReply,
    PathRequest,
    PcepError,
    PcepMessage,
    PCErr,
    PCRep,
    PCReq,
    ProtectionAssociation,
    Svec,
)
from gmplslab.topology.algorithms.interface import PathPair, RequestBlocked
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import Request

SendPcep = Callable[[PcepMessage], None]
OnRoutes = Callable[[list[Route]], None]
_MOST_REMEMBERED = 4096


class GuestPce:
    def __init__(
        self, context: Context, keys: PathKeys, paths: PathService, send: SendPcep
    ) -> None:
        self._config = context.config
        self._keys = keys
        self._paths = paths
        self._send = send
        self._running: dict[object, Callable[[], object]] = {}
        self._given: dict[
            tuple[tuple[int, int], bool], Route
        ] = {}  # the routes given, by association and role

    def cancel(self) -> None:
        while self._running:
            self._running.popitem()[1]()

    def find(self, request: Request, avoid: Iterable[int], then: OnRoutes) -> None:
        """Give `then` the working route and any backup, or no route if there is none.

        The request's source must be in this domain.
        """
        config, ticket = self._config, object()

        def found(outcome: PathPair | RequestBlocked) -> None:
            del self._running[ticket]
            paths = [] if isinstance(outcome, RequestBlocked) else [outcome.working, outcome.backup]
            routes = [ero_of(path) for path in paths if path.ids]
            then([self._keys.hide(request.source, r) for r in routes] if config.secret else routes)

        is_ours = (
            domain_in(request.source) == config.domain and request.source != request.destination
        )
        if is_ours and request.bandwidth <= config.switching.largest_request:
            self._running[ticket] = self._paths.compute(
                ComputationRequest(request, config.algorithm, None, "", frozenset(avoid)), found
            )
        else:
            then([])

    def find_beside(
        self,
        request: Request,
        avoid: Iterable[int],
        role: ProtectionAssociation,
        partner: Route,
        then: OnRoutes,
    ) -> None:
        """Find one route of a pair, disjoint from the `partner` route.

        If the partner has no route yet, both are computed, so that room is left for it.
        """
        if not partner:
            paired, at = replace(request, protect=Protect.LINK), role.is_backup
            self.find(paired, avoid, lambda routes: then(routes[at : at + 1]))
        elif all(hop.link and not hop.key for hop in partner):
            self.find(request, (*avoid, *(hop.link for hop in partner)), then)
        else:
            then([])  # the partner's links are hidden, so no route is surely disjoint from it

    def answer(self, message: PCReq) -> None:
        """Two requests are a pair if an SVEC or a protection association joins them."""
        for refusal in message.refused:
            self._send(refusal)
        asked = {request.id: request for request in message.requests}
        for svec in (*message.svecs, *_associated(message)):
            members = [asked.pop(number) for number in svec.ids if number in asked]
            members.sort(
                key=lambda request: bool(request.association and request.association.is_backup)
            )
            roles = [request.association for request in members if request.association]
            if len(members) < len(svec.ids):
                self._send_pcerr(PcepError.SYNCHRONISED_REQUEST_MISSING, members)
            elif len({(role.group, role.is_backup) for role in roles}) < len(roles):
                self._send_pcerr(PcepError.ROLE_IS_TAKEN, members)
            elif len({(request.source, request.destination) for request in members}) > 1:
                error = PcepError.PARTNERS_ENDS_DIFFER if roles else PcepError.UNSUPPORTED_CLASS
                self._send_pcerr(error, members)
            elif len(members) != 2 or (svec.by_node and svec.by_group):
                self._send_pcerr(PcepError.UNSUPPORTED_CLASS, members)
            elif svec.by_node:
                self._answer(members, Protect.NODE)
            else:
                self._answer(members, Protect.SRLG if svec.by_group else Protect.LINK)
        for request in asked.values():
            self._answer([request], Protect.NONE)

    def _answer(self, members: list[PathRequest], protect: Protect) -> None:
        def reply(routes: list[Route]) -> None:
            replies = []
            for at, asked in enumerate(members):
                own = tuple(routes[at : at + 1])
                replies.append(PathReply(asked.id, own, bidirectional=asked.bidirectional))
                if asked.association and own and not self._config.secret:
                    self._remember(asked.association, own[0])
            self._send(PCRep(tuple(replies)))

        if any(request.setup_type != RSVP_TE for request in members):
            self._send_pcerr(PcepError.UNSUPPORTED_SETUP_TYPE, members)
            return
        units, first = max(1, *(request.bandwidth for request in members)), members[0]
        avoid = [risk for request in members for risk in request.excluded]
        request = Request(first.source, first.destination, units, protect)
        if protect is Protect.NONE and (role := first.association):
            partner = self._given.get((role.group, not role.is_backup), ())
            self.find_beside(request, avoid, role, partner, reply)
        else:
            self.find(request, avoid, reply)

    def _remember(self, role: ProtectionAssociation, route: Route) -> None:
        self._given[role.group, role.is_backup] = route
        if len(self._given) > _MOST_REMEMBERED:
            del self._given[next(iter(self._given))]

    def _send_pcerr(self, error: PcepError, members: list[PathRequest]) -> None:
        self._send(PCErr(*error.value, tuple(request.id for request in members)))


def _associated(message: PCReq) -> list[Svec]:
    """The requests that share an association, and that no SVEC joins."""
    groups: dict[tuple[int, int], list[int]] = {}
    for request in message.requests:
        if request.association:
            groups.setdefault(request.association.group, []).append(request.id)
    joined = {number for svec in message.svecs for number in svec.ids}
    return [Svec(tuple(ids)) for ids in groups.values() if ids[1:] and joined.isdisjoint(ids)]
