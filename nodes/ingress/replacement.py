"""One try at a new backup for an established connection. The old one is kept until it is up."""

from collections.abc import Callable

from gmplslab.nodes.ingress.legs import Leg, Legs, State
from gmplslab.nodes.ingress.services import Services
from gmplslab.proto.common import Cause
from gmplslab.proto.rsvp.messages import ErrorInfo, LspKey, LspRole
from gmplslab.topology.algorithms.interface import PathPair, RequestBlocked

_REFUSALS = 4  # after which the try is over


class Replacement:
    def __init__(
        self, services: Services, legs: Legs, cause: Cause, review_soon: Callable[[], None]
    ) -> None:
        self._services = services
        self._legs = legs
        self._cause = cause
        self._review_soon = review_soon
        self._avoid: set[int] = set()
        self._refusals = 0
        self._cancel_search: Callable[[], object] | None = None
        self._timer = services.context.clock.timer(self._give_up)
        self.candidate: Leg | None = None

    @property
    def is_running(self) -> bool:
        return bool(self._cancel_search or self.candidate)

    def start(self) -> None:
        self._avoid = {fault.link for fault in self._legs.faults(self._legs.backup)}
        self._refusals = 0
        self._route()

    def cancel(self) -> None:
        self._timer.cancel()
        if self._cancel_search:
            self._cancel_search()
        if self.candidate:
            self._legs.close(self.candidate, self._cause)
        self._cancel_search = self.candidate = None

    def _route(self) -> None:
        job = self._legs.job(self._cause, self._avoid, self._legs.risks)
        self._cancel_search = self._services.paths.find(job, self._routed)

    def _routed(self, outcome: PathPair | RequestBlocked) -> None:
        self._cancel_search = None
        if isinstance(outcome, RequestBlocked):
            self._give_up()
            return
        self.candidate = self._legs.along(outcome.backup, LspRole.SECONDARY)
        self._timer.start(self._services.context.timing.step_timeout)
        self._legs.signal(self.candidate, self._cause)

    def refused(self, lsp: LspKey, error: ErrorInfo) -> None:
        if self.candidate is None or lsp != self.candidate.id:
            return
        self.cancel()
        self._refusals += 1
        if error.link is None or self._refusals == _REFUSALS:
            self._give_up()
        else:
            self._avoid.add(error.link)
            self._route()

    def _give_up(self) -> None:
        """The estimates may hide that there is room for a lost backup where it was."""
        self.cancel()
        if not self._legs.lsp(self._legs.backup):
            self._legs.signal(self._legs.backup, self._cause)
        self._review_soon()

    def review(self) -> None:
        legs, new = self._legs, self.candidate
        if new is None or legs.state(new) is State.UNRESERVED:
            return
        old = legs.backup
        is_needed = old.role is LspRole.SECONDARY and legs.state(old) is not State.READY
        if is_needed and legs.state(new) is State.READY:
            legs.backup, self.candidate = new, old
            if legs.lsp(legs.working):
                legs.signal(legs.working, self._cause)  # its links keep account of its backup
        self.cancel()
