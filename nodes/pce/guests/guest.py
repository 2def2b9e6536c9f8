"""The PCEP sessions of guests: outside programs for which a border is a PCE, a PCC or both.

An Open does not say whether its sender is a PCC or a PCE, since both set the I flag (RFC 8281,
4.1). A stateful PCC reports its LSPs as soon as the session is up, and a PCE waits for that. So a
guest with the I flag is taken for a controller once it sends what only a PCE sends, or if it
starts the session in silence. In the second case, a later PCReq or PCRpt shows that it is a PCC.
"""

from dataclasses import replace
from functools import partial

from gmplslab.nodes.base.config import is_guest
from gmplslab.nodes.base.context import Context
from gmplslab.nodes.pce.guests.controller import ControlledIngress, ControllerPcc
from gmplslab.nodes.pce.guests.requests import GuestPce
from gmplslab.nodes.pce.guests.routing import GuestRouting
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
    StatefulEntry,
    StatefulFlag,
    StatefulMessage,
)

CONTROLLER_SILENCE = 0.5  # seconds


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
        self._routing = GuestRouting(context, ted, keys, paths)
        self._pce = GuestPce(self._routing, keys, self._send)
        self.stateful = StatefulPce(context, self._routing, self._send)
        self._pcc = ControllerPcc(context, keys, ingress, self._routing, self._send)
        self._silence_timer = context.clock.timer(self._pcc.begin)
        self._has_commanded = False  # it has sent a PCInitiate or PCUpd in this session
        self.session = PcepSession(
            context, address, self._receive, self._down, self._up, self._note_role
        )
        ted.watchers.append(self.stateful.review_soon)

    def _can(self, capability: StatefulFlag) -> bool:
        opened = self.session.opened
        return bool((opened.stateful or 0) & capability) and RSVP_TE in (
            opened.setup_types or [RSVP_TE]
        )

    def _send(self, message: PcepMessage) -> None:
        if self.session.state is SessionState.UP:
            self.session.send(message)

    def _up(self) -> None:
        self.stateful.begin(may_update=self._can(StatefulFlag.UPDATE))
        if self._can(StatefulFlag.INSTANTIATION):
            self._silence_timer.start(CONTROLLER_SILENCE)

    def _down(self, session: PcepSession) -> None:
        self._silence_timer.cancel()
        self._has_commanded = False
        self._routing.cancel()
        self._pce.end()
        self.stateful.end()
        self._pcc.end()

    def _receive(self, session: PcepSession, message: PcepMessage) -> None:
        if isinstance(message, PCReq):
            self._pce.answer(message)
        elif isinstance(message, StatefulMessage):
            for refusal in message.refused:
                self._send(refusal)
            for lsp in message.lsps:
                if error := self._take(message.type, lsp):
                    self._send(PCErr(*error.value, (), lsp.srp, lsp.plsp or None))

    def _note_role(self, kind: int) -> None:
        """A message's type, even if the message is refused, shows what the guest is."""
        if kind in (PcepMessageType.PCInitiate, PcepMessageType.PCUpd):
            self._has_commanded = True
            if self._can(StatefulFlag.INSTANTIATION):
                self._pcc.begin()
        elif kind in (PcepMessageType.PCReq, PcepMessageType.PCRpt):
            self._silence_timer.cancel()
            if not self._has_commanded:
                self._pcc.end()

    def _take(self, kind: PcepMessageType, lsp: StatefulEntry) -> PcepError | None:
        is_stateful = self.session.opened.stateful is not None
        if lsp.ero:
            lsp = replace(lsp, ero=self._routing.unnumbered(lsp.ero))
        if kind is PcepMessageType.PCRpt:
            return self.stateful.take(lsp) if is_stateful else PcepError.REPORT_WITHOUT_CAPABILITY
        if lsp.setup_type != RSVP_TE:
            return PcepError.UNSUPPORTED_SETUP_TYPE
        if kind is PcepMessageType.PCUpd:
            if not is_stateful:
                return PcepError.UPDATE_WITHOUT_CAPABILITY
            if lsp.ero is None:
                return PcepError.ERO_MISSING
            may_update = self._can(StatefulFlag.UPDATE)  # RFC 8231, 5.4
            return self._pcc.update(lsp) if may_update else PcepError.NOT_DELEGATED
        if not self._can(StatefulFlag.INSTANTIATION):
            return PcepError.CAPABILITY_NOT_SUPPORTED
        return self._pcc.remove(lsp) if lsp.remove else self._pcc.create(lsp)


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
