"""A connection's two LSPs as their source has them: what it asks for, and how each fares."""

from dataclasses import dataclass, field, replace
from enum import IntEnum

from gmplslab.nodes.ingress.services import Services
from gmplslab.nodes.pce.translate import Job, hops_in
from gmplslab.nodes.rsvp.lsp import Lsp
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import Cause, Hop, dotted
from gmplslab.proto.rsvp import messages as rsvp
from gmplslab.proto.rsvp.messages import (
    CLEARED_BY,
    ErrorInfo,
    Fault,
    IngressRecord,
    LspKey,
    LspRole,
    RsvpError,
    SharingInfo,
)
from gmplslab.topology.algorithms.queries import Segment
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import Request

_CLEARS = {clearing: fault for fault, clearing in CLEARED_BY.items()}
_NOTICE_LIFETIME = 1.5  # restart times: by then a Resv has come through, or the LSP is lost


class State(IntEnum):
    READY = api.Path.STATE_READY
    CUT = api.Path.STATE_CUT
    SHORT = api.Path.STATE_SHORT
    UNREACHABLE = api.Path.STATE_UNREACHABLE
    UNRESERVED = api.Path.STATE_UNRESERVED


_STATES = {  # the worst first
    RsvpError.LSP_LOCALLY_FAILED: State.CUT,
    RsvpError.SHARED_RESOURCES_UNAVAILABLE: State.SHORT,
    RsvpError.CONTROL_CHANNEL_DEGRADED: State.UNREACHABLE,
}


@dataclass(eq=False)
class Leg:
    id: LspKey
    route: tuple[Hop, ...]
    ids: tuple[int, ...]  #: of its links, also those behind path keys
    role: LspRole
    joints: tuple[int, ...] = ()  #: of its directive path
    #: Faults that a node has notified and no Resv has shown yet, and until when each is believed.
    notices: dict[tuple[int, Fault], float] = field(default_factory=dict)


class Legs:
    """`working` and `backup` are set once the connection has a route."""

    working: Leg
    backup: Leg

    def __init__(
        self, services: Services, name: str, tunnel: int, request: Request, router: str
    ) -> None:
        self._context = services.context
        self._signalling = services.rsvp.signalling
        self.name = name
        self.tunnel = tunnel
        self.request = request
        self.ingress_record = IngressRecord(router, 0, 0, 0)
        self.note_of_router = ""
        self.risks: frozenset[int] = frozenset()  #: of the working path
        self.last_number = 0
        self.is_recovered = False  #: from its neighbours, after the source's restart

    def new(
        self, route: tuple[Hop, ...], ids: tuple[int, ...], role: LspRole, number: int | None = None
    ) -> Leg:
        """Without a `number` it takes one that late messages cannot bear."""
        if number is None and route:
            number = self.last_number = self.last_number % 0xFFFF + 1
        ends = self.request.source, self.request.destination
        return Leg(LspKey(*ends, self.tunnel, number or 0), route, ids, role)

    def along(self, path: Segment, role: LspRole) -> Leg:
        return replace(self.new(hops_in(path), path.ids, role), joints=path.joints)

    @property
    def wanted(self) -> tuple[Leg, ...]:
        return (self.working, self.backup) if self.backup.route else (self.working,)

    def job(self, cause: Cause, avoid: set[int], risks: frozenset[int] | None = None) -> Job:
        return Job(
            self.request, self.ingress_record.router, cause, self.name, frozenset(avoid), risks
        )

    def lsp(self, leg: Leg) -> Lsp | None:
        return self._signalling.lsps.get(leg.id)

    def signal(self, leg: Leg, cause: Cause) -> None:
        self._signalling.signal(self.path(leg), cause)

    def path(self, leg: Leg) -> rsvp.PathMessage:
        working, is_working = self.working.route, leg.role is LspRole.WORKING
        is_activated = leg.role is LspRole.ACTIVATED
        return rsvp.PathMessage(
            lsp=leg.id,
            hop=Hop(self.request.source, 0),
            refresh_ms=0,
            name=self.name,
            bandwidth=self.request.bandwidth,
            protection_type=2 if self.backup.route else 0,
            role=leg.role,
            associated_lsp_id=(self.backup if is_working else self.working).id.lsp_id,
            ero=leg.route,
            rro=(),
            primary_path_route=working if leg.role is LspRole.SECONDARY else (),
            backup_route=self.backup.route if is_working else (),
            sharing=self._sharing(self.backup if is_working else leg),
            notify_request=self.request.source,
            crankback=self._context.config.crankbacks > 0,
            ingress_record=replace(self.ingress_record, working_route=working)
            if is_activated
            else self.ingress_record,
        )

    def _sharing(self, backup: Leg) -> SharingInfo | None:
        working, protect = self.working, self.request.protect
        shown = all(leg.ids == tuple(hop.link for hop in leg.route) for leg in (working, backup))
        if shown and protect is Protect.LINK and self.risks == set(working.ids):
            return None
        return SharingInfo(protect, tuple(sorted(self.risks)), working.ids, backup.ids)

    def close(self, leg: Leg, cause: Cause) -> None:
        self._signalling.close(leg.id, cause)

    def note(self, leg: Leg, error: ErrorInfo) -> None:
        if error.link is None or error.kind is None:
            return
        if error.kind in CLEARED_BY:
            until = self._context.clock.now + _NOTICE_LIFETIME * self._context.timing.restart_time
            leg.notices[error.node, Fault(error.link, error.kind)] = until
        elif error.kind in _CLEARS:
            leg.notices.pop((error.node, Fault(error.link, _CLEARS[error.kind])), None)

    def faults(self, leg: Leg) -> set[Fault]:
        lsp, now = self.lsp(leg), self._context.clock.now
        if lsp is None:
            leg.notices.clear()
            return set()
        shown = lsp.faults
        leg.notices = {k: t for k, t in leg.notices.items() if t > now and k[1] not in shown}
        return {*shown, *(fault for _, fault in leg.notices)}

    def state(self, leg: Leg) -> State:
        lsp, problems = self.lsp(leg), {fault.kind for fault in self.faults(leg)}
        if not (lsp and (lsp.resv or lsp.is_assumed)):
            return State.UNRESERVED
        return next((_STATES[problem] for problem in _STATES if problem in problems), State.READY)

    def describe(self, leg: Leg) -> api.Path:
        state = api.Path.State.ValueType(self.state(leg))
        nodes = [self.request.source, *(hop.node for hop in leg.route)] if leg.route else []
        return api.Path(
            nodes=map(dotted, nodes), links=leg.ids, state=state, directive=map(dotted, leg.joints)
        )
