"""The PCEP sessions of guests: outside programs for which a border is a PCE, a PCC or both."""

from collections import Counter
from functools import partial

from gmplslab.nodes.base.config import is_guest
from gmplslab.nodes.base.context import Context
from gmplslab.nodes.pce.guests.controller import ControlledIngress, ControllerPcc
from gmplslab.nodes.pce.guests.requests import GuestPce
from gmplslab.nodes.pce.guests.stateful import StatefulPce
from gmplslab.nodes.pce.service import PathService
from gmplslab.nodes.pce.session import PcepSession, SessionState
from gmplslab.nodes.ted.database import Ted
from gmplslab.nodes.ted.path_keys import PathKeys
from gmplslab.proto.pcep.messages import (
    RSVP_TE,
    PcepError,
    PcepMessage,
    PcepMessageType,
    PCErr,
    PCReq,
    StatefulFlag,
    StatefulMessage,
)


class PcepGuest:
    """One guest's session. It hands each message to the role that the message is for."""

    def __init__(
        self,
        context: Context,
        ted: Ted,
        keys: PathKeys,
        paths: PathService,
        ingress: ControlledIngress,
        address: int,
    ) -> None:
        self.errors: Counter[str] = Counter()  #: the PCErrs that it was sent, by "type/value"
        self._pce = GuestPce(context, keys, paths, self._send)
        self.stateful = StatefulPce(context, self._pce, self._send)
        self._pcc = ControllerPcc(context, keys, ingress, self._send)
        self.session = PcepSession(context, address, self._receive, self._down, self._up)
        ted.watchers.append(self.stateful.review_soon)

    def _can(self, capability: StatefulFlag) -> bool:
        opened = self.session.opened
        return bool((opened.stateful or 0) & capability) and RSVP_TE in (
            opened.setup_types or [RSVP_TE]
        )

    def _send(self, message: PcepMessage) -> None:
        if self.session.state is SessionState.UP:
            if isinstance(message, PCErr):
                self.errors[f"{message.error_type}/{message.error_value}"] += 1
            self.session.send(message)

    def _up(self) -> None:
        self.stateful.begin(may_update=self._can(StatefulFlag.UPDATE))
        if self._can(StatefulFlag.INSTANTIATION):
            self._pcc.begin()

    def _down(self, session: PcepSession) -> None:
        self._pce.cancel()
        self.stateful.end()
        self._pcc.end()

    def _receive(self, session: PcepSession, message: PcepMessage) -> None:
        if isinstance(message, PCReq):
            self._pce.answer(message)
        if not isinstance(message, StatefulMessage):
            return
        is_report = message.type is PcepMessageType.PCRpt
        for lsp in message.lsps:
            if is_report and session.opened.stateful is None:
                error: PcepError | None = PcepError.REPORT_WITHOUT_CAPABILITY
            elif is_report:
                error = self.stateful.take(lsp)
            elif lsp.setup_type != RSVP_TE:
                error = PcepError.UNSUPPORTED_SETUP_TYPE
            elif message.type is PcepMessageType.PCUpd:
                error = (
                    self._pcc.update(lsp)
                    if self._can(StatefulFlag.UPDATE)
                    else PcepError.UPDATE_WITHOUT_CAPABILITY
                )
            elif self._can(StatefulFlag.INSTANTIATION):
                error = self._pcc.remove(lsp) if lsp.remove else self._pcc.create(lsp)
            else:
                error = PcepError.CAPABILITY_NOT_SUPPORTED
            if error:
                self._send(PCErr(*error.value, (), lsp.srp, lsp.plsp or None))


class PcepGuests(dict[int, PcepGuest]):
    """A border's guests, by address."""

    def __init__(
        self,
        context: Context,
        ted: Ted,
        keys: PathKeys,
        paths: PathService,
        ingress: ControlledIngress,
    ) -> None:
        self._is_border = context.config.is_border
        self._new = partial(PcepGuest, context, ted, keys, paths, ingress)

    def session(self, address: int) -> PcepSession | None:
        """The session with `address`, if that is a guest's. Its first use creates it."""
        if not (self._is_border and is_guest(address)):
            return None
        if address not in self:
            self[address] = self._new(address)
        return self[address].session
