"""Keeps an established connection's traffic flowing (RFC 4872, 9 and 12).

    the working path fails              activate the backup; if that is refused, try again later
    it has been whole for the WTR time  both ends switch back; then the backup is stood down
    the activated backup fails          stand it down, so that others can have its bandwidth
    the idle backup is not ready        look for a new one
    an LSP was lost altogether          signal it again

`review` goes by what is so now, not by what happened last, so news may come in any order.
"""

from collections.abc import Callable, Iterator
from math import inf

from gmplslab.nodes.base.context import Context, Wait
from gmplslab.nodes.ingress.legs import Leg, Legs, State
from gmplslab.nodes.ingress.replacement import Replacement
from gmplslab.nodes.ingress.services import Services
from gmplslab.nodes.rsvp.lsp import upkeep
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.rsvp.messages import ErrorInfo, LspKey, LspRole, RsvpError

_UNUSABLE = (State.CUT, State.UNRESERVED)
_FIRST_RETRY = 0.05  # seconds after a refused activation
_LONGEST_PAUSE = 30  # seconds


class _Backoff:
    """Its pauses double. An observer waits for the first few, and not for the rest."""

    def __init__(self, context: Context, first: float, awaited: int, then: Callable[[], None]):
        self._context = context
        self._first = first
        self._awaited = awaited
        self._tries = 0
        self.timer = context.clock.timer(then)

    @property
    def is_awaited(self) -> bool:
        return self.timer.running and self._tries <= self._awaited

    def pause(self) -> None:
        if not self.timer.running:
            pause = min(self._first * 2 ** min(self._tries, 16), _LONGEST_PAUSE)
            self.timer.start(pause + self._context.jittered(pause / 2, 1))
            self._tries += 1

    def reset(self) -> None:
        self._tries = 0
        self.timer.cancel()


class Protection:
    def __init__(self, services: Services, legs: Legs, review_soon: Callable[[], None]) -> None:
        context = services.context
        self._context = context
        self._alarms = services.rsvp.alarms
        self._legs = legs
        self._review_soon = review_soon
        self._cause = upkeep(legs.working.id).cause
        self._replacement = Replacement(services, legs, self._cause, review_soon)
        self._contention = _Backoff(context, _FIRST_RETRY, 3, review_soon)
        self._mending = _Backoff(context, 2 * context.timing.recovery_hold, 1, self._mend)
        self._restore_timer = context.clock.timer(self._switch_back)
        self._notice_timer = context.clock.timer(review_soon)
        self._was_ready = True
        #: The destination's last order may be to switch back, and it may have missed Paths since.
        self._ordered_back = legs.is_recovered

    def waits(self) -> Iterator[Wait]:
        if self._contention.is_awaited or self._mending.is_awaited or self._replacement.is_running:
            yield Wait(f"the protection of {self._legs.name}")

    def stop(self) -> None:
        self._replacement.cancel()
        self._contention.reset()
        self._mending.reset()
        self._restore_timer.cancel()
        self._notice_timer.cancel()

    @property
    def active(self) -> api.Connection.Active.ValueType:
        legs = self._legs
        if self._backup_is_through and not self._is_switched_back:
            return api.Connection.ACTIVE_BACKUP
        if legs.state(legs.working) is State.READY:
            return api.Connection.ACTIVE_WORKING
        return api.Connection.ACTIVE_NONE

    @property
    def _backup_is_through(self) -> bool:
        backup, lsp = self._legs.backup, self._legs.lsp(self._legs.backup)
        if backup.role is not LspRole.ACTIVATED or self._legs.state(backup) in _UNUSABLE:
            return False
        return bool(lsp and (lsp.is_reserved or lsp.is_assumed))

    @property
    def _is_switched_back(self) -> bool:
        lsp = self._legs.lsp(self._legs.backup)
        return bool(lsp and lsp.is_switched_back)

    def review(self) -> None:
        legs = self._legs
        self._replacement.review()
        if (held := legs.lsp(legs.backup)) and held.path.role is LspRole.ACTIVATED:
            legs.backup.role = LspRole.ACTIVATED  # it may have been recovered after the working LSP
        is_whole, backup = legs.state(legs.working) is State.READY, legs.state(legs.backup)
        if is_whole or (not self._was_ready and backup is State.READY):
            self._contention.reset()
        self._was_ready = backup not in (State.SHORT, State.UNREACHABLE)
        if legs.backup.role is LspRole.ACTIVATED:
            self._review_activated(is_whole=is_whole, backup=backup)
        elif not (
            is_whole or backup in (*_UNUSABLE, State.UNREACHABLE) or self._contention.timer.running
        ):
            self._set_role(LspRole.ACTIVATED)
        if self._needs_new_backup or not all(map(legs.lsp, legs.wanted)):
            if not self._replacement.is_running:
                self._mending.pause()
        elif State.UNRESERVED not in map(legs.state, legs.wanted):
            self._mending.reset()
        expiries = [*legs.working.notices.values(), *legs.backup.notices.values()]
        self._notice_timer.start(min(expiries, default=inf) - self._context.clock.now + 1)

    def _review_activated(self, *, is_whole: bool, backup: State) -> None:
        if backup in _UNUSABLE or (is_whole and not self._backup_is_through):
            self._stand_down()
        elif is_whole:
            if not self._restore_timer.running:
                self._restore_timer.start(self._context.timing.wait_to_restore)
        else:
            self._restore_timer.cancel()
            if self._ordered_back and self._backup_is_through:
                self._order(back=False)

    def _order(self, *, back: bool) -> None:
        self._ordered_back = back
        self._alarms.switch_ends(self._legs.backup.id, back=back)

    def _switch_back(self) -> None:
        """It is repeated until the destination confirms."""
        self._order(back=True)
        self._restore_timer.start(self._context.timing.step_timeout)
        self._review_soon()

    def _stand_down(self) -> None:
        """The destination is told as well, since a dead node may hold the Path up."""
        self._restore_timer.cancel()
        if not self._is_switched_back:
            self._order(back=True)
        self._set_role(LspRole.SECONDARY)

    def _set_role(self, role: LspRole) -> None:
        self._legs.backup.role = role
        if self._legs.lsp(self._legs.backup):
            self._legs.signal(self._legs.backup, self._cause)

    @property
    def _needs_new_backup(self) -> bool:
        legs = self._legs
        is_idle = legs.backup.role is LspRole.SECONDARY and legs.state(legs.working) is State.READY
        is_lost = legs.state(legs.backup) is not State.READY
        return is_idle and is_lost and legs.backup in legs.wanted

    def _mend(self) -> None:
        legs = self._legs
        if self._needs_new_backup:
            self._replacement.start()
        else:
            for leg in legs.wanted:
                if not legs.lsp(leg):
                    legs.signal(leg, self._cause)
        self._review_soon()

    # What signalling calls

    def owns(self, lsp: LspKey) -> bool:
        return self._leg(lsp) is not None

    def _leg(self, lsp: LspKey) -> Leg | None:
        known = self._legs.working, self._legs.backup, self._replacement.candidate
        return next((leg for leg in known if leg and leg.id == lsp), None)

    def refused(self, lsp: LspKey, error: ErrorInfo) -> None:
        backup = self._legs.backup
        self._replacement.refused(lsp, error)
        if lsp == backup.id and backup.role is LspRole.ACTIVATED and not error.state_removed:
            self._stand_down()
            self._contention.pause()

    def notified(self, lsp: LspKey, error: ErrorInfo) -> None:
        if error.link is None and error.kind is RsvpError.LSP_RECOVERED:
            if lsp == self._legs.backup.id and self._is_switched_back:
                self._stand_down()
        elif leg := self._leg(lsp):
            self._legs.note(leg, error)
