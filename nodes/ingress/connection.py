"""One protected connection, at its source.

    Routing --mapped--> Signalling --both LSPs reserved--> Up --disconnect--> Releasing --> Over
       | ^                  +--refused, or silence--> Releasing --> Over, and blocked
       | +--------------------------------------------------+ crankback, without the refusing link
       +--no route--> Over, and blocked

The working LSP is set up first and then the backup (paper, 5.C).
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from enum import Enum, auto

from gmplslab.nodes.base.context import Wait
from gmplslab.nodes.base.events import Asker, Refusal, Status
from gmplslab.nodes.ingress.legs import Leg, Legs, State
from gmplslab.nodes.ingress.protection import Protection
from gmplslab.nodes.ingress.services import Services
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import Cause, CauseKind, dotted
from gmplslab.proto.rsvp.messages import ErrorInfo, LspKey, LspRole, RsvpError
from gmplslab.topology.algorithms.interface import BlockingStep, PathPair, RequestBlocked
from gmplslab.topology.model.risks import CONCEALED


class Phase(Enum):
    ROUTING = auto()
    SIGNALLING = auto()
    UP = auto()
    RELEASING = auto()
    OVER = auto()


class Connection:
    def __init__(
        self, services: Services, legs: Legs, forget: Callable[["Connection"], None]
    ) -> None:
        self._services = services
        self._context = services.context
        self._forget = forget
        self._started = self._context.clock.now
        self._cause = Cause(CauseKind.SETUP, legs.request.source, legs.tunnel)
        self._avoid: set[int] = set()  # the links that refused
        self._is_pinned = False
        self._attempts = 0
        self._cranks_back = False
        self._pending: Leg | None = None  # the one being set up
        self._protection: Protection | None = None
        self._unconfirmed: set[LspKey] = set()
        self._blocked: RequestBlocked | None = None
        self._announced: api.Connection | None = None
        self._timer = self._context.clock.timer(self._timed_out)
        self._connectors: list[Asker] = []
        self._disconnectors: list[Asker] = []
        self.legs = legs
        self.phase = Phase.ROUTING

    # The operator's side

    def start(self, asker: Asker, pinned: PathPair | None) -> None:
        self._connectors.append(asker)
        self._is_pinned = pinned is not None
        if pinned:
            self._routed(pinned)
        else:
            self._route()

    def join(self, asker: Asker) -> None:
        """Answer a repeated request as the first one is answered."""
        self._connectors.append(asker)
        if self.phase is Phase.UP:
            self._answer(api.ConnectResponse(connection=self.describe()))

    def disconnect(self, asker: Asker) -> None:
        self._disconnectors.append(asker)
        if self.phase is Phase.UP:
            self._cause = replace(self._cause, kind=CauseKind.RELEASE)
            self._release()

    @property
    def is_disconnecting(self) -> bool:
        return bool(self._disconnectors)

    def waits(self) -> Iterator[Wait]:
        if self._protection:
            yield from self._protection.waits()
        else:
            yield Wait(f"connection {self.legs.name}, which is {self.phase.name.lower()}")

    def describe(self) -> api.Connection:
        assert self._protection is not None
        legs, active = self.legs, self._protection.active
        is_activated = legs.backup.role is LspRole.ACTIVATED
        is_ready = legs.state(legs.backup) is State.READY and not is_activated
        return api.Connection(
            id=legs.name,
            source=dotted(legs.request.source),
            destination=dotted(legs.request.destination),
            bandwidth=legs.request.bandwidth,
            active=active,
            protected=is_ready and active == api.Connection.ACTIVE_WORKING,
            working=legs.describe(legs.working),
            backup=legs.describe(legs.backup),
            cost=legs.ingress_record.cost,
            estimated_cost=legs.ingress_record.estimated_cost,
            setup_ms=legs.ingress_record.setup_us / 1000,
            router=legs.ingress_record.router,
            activated=is_activated,
            tunnel=legs.tunnel,
            protect=str(legs.request.protect),
            note=legs.note_of_router,
        )

    def _answer(self, response: api.ConnectResponse | Refusal) -> None:
        while self._connectors:
            self._connectors.pop(0)(response)

    # Set-up

    def _route(self) -> None:
        self.phase, self._cranks_back = Phase.ROUTING, False
        self._services.paths.find(self.legs.job(self._cause, self._avoid), self._routed)

    def _routed(self, outcome: PathPair | RequestBlocked) -> None:
        legs = self.legs
        if isinstance(outcome, RequestBlocked):
            if (refusal := self._blocked) and outcome.step is not BlockingStep.FAULT:
                outcome = RequestBlocked(
                    refusal.step, f"{refusal.reason}; without it, {outcome.reason}"
                )
            self._blocked = outcome
            self._finish()
            return
        self.phase, self._blocked = Phase.SIGNALLING, None
        self._attempts += 1
        legs.working = legs.along(outcome.working, LspRole.WORKING)
        legs.backup = legs.along(outcome.backup, LspRole.SECONDARY)
        legs.risks, legs.note_of_router = outcome.working.risks, outcome.note
        legs.ingress_record = replace(
            legs.ingress_record, estimated_cost=min(outcome.estimated_cost, 0xFFFFFFFF)
        )
        self._signal(legs.working)

    def _signal(self, leg: Leg) -> None:
        self._pending = leg
        self._timer.start(self._context.timing.step_timeout)
        self.legs.signal(leg, self._cause)

    def _set_up_further(self) -> None:
        legs, pending = self.legs, self._pending
        if pending is None or legs.state(pending) is State.UNRESERVED:
            return
        if pending is not legs.wanted[-1]:
            self._signal(legs.backup)
            return
        lsps = filter(None, (legs.lsp(legs.working), legs.lsp(legs.backup)))
        cost = sum(lsp.cost + (lsp.resv.cost if lsp.resv else 0) for lsp in lsps)
        elapsed = round((self._context.clock.now - self._started) * 1e6)
        legs.ingress_record = replace(
            legs.ingress_record, cost=cost & 0xFFFFFFFF, setup_us=elapsed & 0xFFFFFFFF
        )
        self._timer.cancel()
        self.establish(self._cause)
        self._answer(api.ConnectResponse(connection=self.describe()))
        self._services.paths.request_over(self._cause)
        if self._disconnectors:
            self.disconnect(self._disconnectors.pop())

    def establish(self, cause: Cause) -> None:
        """Both next hops get the memo as it now stands."""
        legs = self.legs
        self.phase = Phase.UP
        self._protection = Protection(self._services, legs, self.review_soon)
        for leg in (legs.working, legs.backup):
            if legs.lsp(leg):
                legs.signal(leg, cause)
        self.review_soon()

    # What signalling calls

    def owns(self, lsp: LspKey) -> bool:
        if self._protection:
            return self._protection.owns(lsp)
        return self.phase is Phase.SIGNALLING and self._leg(lsp) is not None

    def _leg(self, lsp: LspKey) -> Leg | None:
        return next((leg for leg in (self.legs.working, self.legs.backup) if leg.id == lsp), None)

    def review_soon(self) -> None:
        self._context.defer(self._review)

    def _review(self) -> None:
        if self.phase is Phase.SIGNALLING:
            self._set_up_further()
        elif self._protection:
            self._protection.review()
            if (described := self.describe()) != self._announced:
                self._announced = described
                self._context.announce(api.Event(connection=described))

    def refused(self, lsp: LspKey, error: ErrorInfo) -> None:
        if self._protection:
            self._protection.refused(lsp, error)
            self.review_soon()
        elif self.phase is Phase.SIGNALLING and (leg := self._leg(lsp)):
            may_retry = self._attempts <= self._context.config.crankbacks and not self._is_pinned
            if error.link is not None and may_retry:
                self._avoid.add(error.link)
                self._cranks_back = True
            self._block(_explain(leg, error))

    def notified(self, lsp: LspKey, error: ErrorInfo) -> None:
        if self._protection:
            self._protection.notified(lsp, error)
            self.review_soon()
        elif self.phase is Phase.SIGNALLING and (leg := self._leg(lsp)):
            self.legs.note(leg, error)
        elif error.kind is RsvpError.CONFIRMATION and lsp in self._unconfirmed:
            self._unconfirmed.remove(lsp)
            if not self._unconfirmed:
                self._released()

    def _timed_out(self) -> None:
        if self.phase is Phase.SIGNALLING and self._pending:
            waited = self._context.timing.step_timeout
            self._block(f"no Resv came back for the {_name(self._pending)} within {waited:g} s")
        else:
            self._released()

    # The end

    def _block(self, reason: str) -> None:
        self._blocked = RequestBlocked(BlockingStep.SIGNALLING, reason, self.legs.note_of_router)
        self._blocked.estimated_cost = self.legs.ingress_record.estimated_cost
        self._release()

    def _release(self) -> None:
        legs = self.legs
        self.phase = Phase.RELEASING
        if self._protection:
            self._protection.stop()
            self._protection = None
        held = [leg for leg in (legs.working, legs.backup) if legs.lsp(leg)]
        self._unconfirmed = {leg.id for leg in held}
        self._timer.start(self._context.timing.step_timeout)
        for leg in held:
            legs.close(leg, self._cause)
        if not held:
            self._released()

    def _released(self) -> None:
        self._timer.cancel()
        if self._cranks_back:
            self._unconfirmed.clear()
            self._route()
        else:
            self._finish()

    def _finish(self) -> None:
        name = self.legs.name
        self.phase = Phase.OVER
        self._forget(self)
        if (why := self._blocked) and why.step is BlockingStep.FAULT:
            self._answer(Refusal(Status.INVALID_ARGUMENT, why.reason))
        elif why:
            blocked = api.Blocked(
                id=name,
                step=why.step,
                reason=why.reason,
                note=why.note,
                estimated_cost=why.estimated_cost,
            )
            self._answer(api.ConnectResponse(blocked=blocked))
            self._context.announce(api.Event(blocked=blocked))
        else:
            self._context.announce(api.Event(released=name))
        response = api.DisconnectResponse(unconfirmed=bool(self._unconfirmed))
        for asker in self._disconnectors:
            asker(response)
        if self._attempts or not self._blocked:
            self._services.paths.request_over(self._cause)


def _name(leg: Leg) -> str:
    return "working path" if leg.role is LspRole.WORKING else "backup path"


def _explain(leg: Leg, error: ErrorInfo) -> str:
    problem = error.kind
    why = problem.name.lower().replace("_", " ") if problem else "an unknown error"
    where = "" if error.link is None else f" on link L{error.link}"
    if (error.link or 0) >= CONCEALED:
        where = " inside its domain"
    return (
        f"{dotted(error.node)} refused the {_name(leg)}{where}: "
        f"{why} (RSVP error {error.code}/{error.value})"
    )
