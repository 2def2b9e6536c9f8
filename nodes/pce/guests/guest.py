"""One outside program's session, and which role each of its messages is for."""

from collections import Counter

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.ingress.source import Source
from gmplslab.nodes.pce.guests.finder import Finder
from gmplslab.nodes.pce.guests.pcc import Pcc
from gmplslab.nodes.pce.guests.pce import Pce
from gmplslab.nodes.pce.paths import Paths
from gmplslab.nodes.pce.session import Session, State
from gmplslab.nodes.ted.linkstate import LinkState
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import dotted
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


class Guest:
    def __init__(
        self, context: Context, address: int, link_state: LinkState, paths: Paths, source: Source
    ) -> None:
        self._errors: Counter[str] = Counter()
        self._finder = Finder(context, link_state, paths, self._send)
        self._pce = Pce(context, self._finder, self._send)
        self._pcc = Pcc(context, link_state.keys, source, self._send)
        self.session = Session(context, address, self._receive, self._down, self._up)
        link_state.watchers.append(self._pce.review_soon)

    def describe(self) -> api.Guest:
        return api.Guest(
            address=dotted(self.session.peer),
            session_up=self.session.state is State.UP,
            synchronised=self._pce.is_synchronised,
            lsps=[
                api.Guest.Lsp(plsp=n, name=p.name, delegated=p.delegate)
                for n, p in self._pce.lsps.items()
            ],
            errors=self._errors,
        )

    def _can(self, capability: StatefulFlag) -> bool:
        opened = self.session.opened
        return bool((opened.stateful or 0) & capability) and RSVP_TE in (
            opened.setup_types or [RSVP_TE]
        )

    def _send(self, message: PcepMessage) -> None:
        if self.session.state is State.UP:
            if isinstance(message, PCErr):
                self._errors[f"{message.error_type}/{message.error_value}"] += 1
            self.session.send(message)

    def _up(self) -> None:
        self._pce.begin(may_update=self._can(StatefulFlag.UPDATE))
        if self._can(StatefulFlag.INSTANTIATION):
            self._pcc.begin()

    def _down(self, session: Session) -> None:
        self._finder.cancel()
        self._pce.end()
        self._pcc.end()

    def _receive(self, session: Session, message: PcepMessage) -> None:
        if isinstance(message, PCReq):
            self._finder.answer(message)
        if not isinstance(message, StatefulMessage):
            return
        is_report = message.type is PcepMessageType.PCRpt
        for lsp in message.lsps:
            if is_report and session.opened.stateful is None:
                problem: PcepError | None = PcepError.REPORT_WITHOUT_CAPABILITY
            elif is_report:
                problem = self._pce.take(lsp)
            elif lsp.setup_type != RSVP_TE:
                problem = PcepError.UNSUPPORTED_SETUP_TYPE
            elif message.type is PcepMessageType.PCUpd:
                problem = (
                    self._pcc.update(lsp)
                    if self._can(StatefulFlag.UPDATE)
                    else PcepError.UPDATE_WITHOUT_CAPABILITY
                )
            elif self._can(StatefulFlag.INSTANTIATION):
                problem = self._pcc.remove(lsp) if lsp.remove else self._pcc.create(lsp)
            else:
                problem = PcepError.CAPABILITY_NOT_SUPPORTED
            if problem:
                self._send(PCErr(*problem.value, (), lsp.srp, lsp.plsp or None))
