"""One protected connection, at its source.

    Routing --mapped--> Signalling --both LSPs reserved--> Up --disconnect--> Releasing --> Over
       |                    +--refused, or silence--> Releasing --> Over, and blocked
       +--no route--> Over, and blocked

The working LSP is set up first and then the backup (paper, 5.C).
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from gmplslab.nodes.context import Context
from gmplslab.nodes.events import Reply
from gmplslab.nodes.pcep.mapper import Mapper, Round
from gmplslab.nodes.routing.hops import hops_of
from gmplslab.nodes.routing.linkstate import LinkState
from gmplslab.nodes.rsvp.lsp import Lsp
from gmplslab.nodes.rsvp.signalling import Signalling
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import Cause, CauseKind, Hop, dotted
from gmplslab.proto.rsvp import messages as rsvp
from gmplslab.proto.rsvp.messages import Error, LspId, Role
from gmplslab.topology.routing.catalogue import find_router
from gmplslab.topology.routing.graph import Path
from gmplslab.topology.routing.mapping import Segment
from gmplslab.topology.routing.router import Blocked, Request, Route, Step

WORKING, BACKUP = 1, 2  # their LSP ids


class Phase(Enum):
    ROUTING = auto()
    SIGNALLING = auto()
    UP = auto()
    RELEASING = auto()
    OVER = auto()


@dataclass(frozen=True)
class Services:
    """The parts of its node that a connection works with."""

    context: Context
    link_state: LinkState
    mapper: Mapper
    signalling: Signalling
    forget: Callable[["Connection"], None]


class Connection:
    def __init__(
        self, services: Services, name: str, tunnel: int, request: Request, router: str
    ) -> None:
        self._services = services
        self._context = services.context
        self._started = self._context.clock.now
        self._cause = Cause(CauseKind.SETUP, request.source, tunnel)
        self._asking = find_router(router)(services.link_state.backbone.view(), request)
        self._round: Round | None = None
        self._route: Route | None = None
        self._reserved: set[int] = set()
        self._unconfirmed: set[int] = set()
        self._blocked: Blocked | None = None
        self._cost = 0
        self._setup_ms = 0.0
        self._timer = self._context.clock.timer(self._timed_out)
        self._connect_tickets: list[int] = []
        self._disconnect_tickets: list[int] = []
        self.name = name
        self.tunnel = tunnel
        self.request = request
        self.router = router
        self.phase = Phase.ROUTING

    # The operator's side

    def start(self, ticket: int) -> None:
        self._connect_tickets.append(ticket)
        self._route_on(None)

    def join(self, ticket: int) -> None:
        """Answer a repeated request as the first one is answered."""
        self._connect_tickets.append(ticket)
        if self.phase is Phase.UP:
            self._answer(api.ConnectResponse(connection=self.describe()))

    def disconnect(self, ticket: int) -> None:
        self._disconnect_tickets.append(ticket)
        if self.phase is Phase.UP:
            self._cause = Cause(CauseKind.RELEASE, self.request.source, self.tunnel)
            self._release()

    @property
    def is_disconnecting(self) -> bool:
        return bool(self._disconnect_tickets)

    def describe(self) -> api.Connection:
        route = self._route
        assert route is not None
        working = WORKING in self._reserved
        return api.Connection(
            id=self.name,
            source=dotted(self.request.source),
            destination=dotted(self.request.destination),
            bandwidth=self.request.bandwidth,
            active=api.Connection.ACTIVE_WORKING if working else api.Connection.ACTIVE_NONE,
            protected=working and BACKUP in self._reserved,
            working=_describe_path(route.working),
            backup=_describe_path(route.backup),
            cost=self._cost,
            estimated_cost=route.estimated_cost,
            setup_ms=self._setup_ms,
            router=self.router,
        )

    def _answer(self, response: api.ConnectResponse) -> None:
        self._context.actions += [Reply(ticket, response) for ticket in self._connect_tickets]
        self._connect_tickets.clear()

    # Routing

    def _route_on(self, answers: list[Segment | None] | None) -> None:
        try:
            requests = next(self._asking) if answers is None else self._asking.send(answers)
        except Blocked as blocked:
            self._block(blocked)
        except StopIteration as finished:
            self._route = finished.value
            self.phase = Phase.SIGNALLING
            self._signal(WORKING)
        else:
            self._timer.start(self._context.timing.step_timeout)
            self._round = Round(requests, self._cause, self.name, self._route_on, self._unmapped)
            self._services.mapper.ask(self._round)

    def _unmapped(self, reason: str) -> None:
        self._block(Blocked(Step.INTRA_DOMAIN, reason))

    # Signalling

    def _lsp_id(self, number: int) -> LspId:
        return LspId(self.request.source, self.request.destination, self.tunnel, number)

    def _signal(self, number: int) -> None:
        assert self._route is not None
        working, backup = hops_of(self._route.working), hops_of(self._route.backup)
        is_working = number == WORKING
        path = rsvp.Path(
            lsp=self._lsp_id(number),
            hop=Hop(self.request.source, 0),
            refresh_ms=0,
            name=self.name,
            bandwidth=self.request.bandwidth,
            role=Role.WORKING if is_working else Role.SECONDARY,
            partner=BACKUP if is_working else WORKING,
            route=working if is_working else backup,
            recorded=(),
            primary_route=() if is_working else working,
            backup_route=backup if is_working else (),
            notify=self.request.source,
        )
        self._timer.start(self._context.timing.step_timeout)
        self._services.signalling.open(path, self._cause)

    def lsp_reserved(self, lsp: Lsp) -> None:
        self._reserved.add(lsp.id.number)
        if self.phase is not Phase.SIGNALLING:
            self._announce()
            return
        self._cost += lsp.cost + (lsp.resv.cost if lsp.resv else 0)
        if lsp.id.number == WORKING:
            self._signal(BACKUP)
            return
        self._timer.cancel()
        self.phase = Phase.UP
        self._setup_ms = round((self._context.clock.now - self._started) * 1000, 3)
        self._answer(api.ConnectResponse(connection=self.describe()))
        self._announce()
        self._services.link_state.request_over(self._cause)
        if self._disconnect_tickets:
            self.disconnect(self._disconnect_tickets.pop())

    def lsp_unreserved(self, number: int) -> None:
        self._reserved.discard(number)
        self._announce()

    def lsp_refused(self, number: int, error: Error) -> None:
        if self.phase is Phase.SIGNALLING:
            self._block(Blocked(Step.SIGNALLING, _explain(number, error)))
        else:
            self.lsp_unreserved(number)

    def _announce(self) -> None:
        if self.phase is Phase.UP:
            self._context.announce(api.Event(connection=self.describe()))

    def _timed_out(self) -> None:
        waited = f"within {self._context.timing.step_timeout:g} s"
        if self.phase is Phase.ROUTING and self._round:
            self._services.mapper.abandon(self._round)
            self._unmapped(f"a border did not answer the mapping request {waited}")
        elif self.phase is Phase.SIGNALLING:
            path = _PATH_NAMES[BACKUP if self._reserved else WORKING]
            self._block(Blocked(Step.SIGNALLING, f"no Resv came back for the {path} {waited}"))
        else:
            self._finish()  # the nodes that the PathTear missed will time out

    # The end

    def _block(self, blocked: Blocked) -> None:
        self._blocked = blocked
        self._release()

    def _release(self) -> None:
        signalling = self._services.signalling
        self.phase = Phase.RELEASING
        self._unconfirmed = {n for n in (WORKING, BACKUP) if self._lsp_id(n) in signalling.lsps}
        self._timer.start(self._context.timing.step_timeout)
        for number in sorted(self._unconfirmed):
            signalling.close(self._lsp_id(number), self._cause)
        if not self._unconfirmed:
            self._finish()

    def lsp_released(self, number: int) -> None:
        self._unconfirmed.discard(number)
        if self.phase is Phase.RELEASING and not self._unconfirmed:
            self._finish()

    def _finish(self) -> None:
        self.phase = Phase.OVER
        self._timer.cancel()
        self._services.forget(self)
        if self._blocked:
            step, reason = self._blocked.step, self._blocked.reason
            blocked = api.Blocked(id=self.name, step=step, reason=reason)
            self._answer(api.ConnectResponse(blocked=blocked))
            self._context.announce(api.Event(blocked=blocked))
        else:
            self._context.announce(api.Event(released=self.name))
        for ticket in self._disconnect_tickets:
            self._context.actions.append(Reply(ticket, api.DisconnectResponse()))
        if self._route:
            self._services.link_state.request_over(self._cause)


_PATH_NAMES = {WORKING: "working path", BACKUP: "backup path"}


def _describe_path(path: Path) -> api.Path:
    return api.Path(nodes=map(dotted, path.nodes), links=path.links)


def _explain(number: int, error: Error) -> str:
    problem = error.problem
    why = problem.name.lower().replace("_", " ") if problem else "an unknown error"
    where = "" if error.link is None else f" on link L{error.link}"
    return (
        f"{dotted(error.node)} refused the {_PATH_NAMES[number]}{where}: "
        f"{why} (RSVP error {error.code}/{error.value})"
    )
