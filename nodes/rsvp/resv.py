"""Handles the messages about reservation state: Resv, ResvTear and ResvErr (RFC 2205, 3.1)."""

from dataclasses import dataclass

from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.rsvp.lsp import Lsp, LspTable, upkeep
from gmplslab.nodes.rsvp.reconcile import Reconciler
from gmplslab.nodes.rsvp.sender import Sender
from gmplslab.proto.rsvp.messages import (
    LinkUpdate,
    LspRole,
    ResvErrMessage,
    ResvMessage,
    ResvTearMessage,
    RsvpError,
)


@dataclass(frozen=True)
class ResvHandler:
    ports: Ports
    lsps: LspTable
    reconciler: Reconciler
    sender: Sender

    def receive_resv(self, neighbour: int, resv: ResvMessage) -> None:
        lsp, update = self.lsps.get(resv.lsp), resv.update or upkeep(resv.lsp)
        if lsp and lsp.downstream and lsp.has_nhop(neighbour):
            self._process_resv(lsp, lsp.downstream, resv, update)
        elif port := self.ports.named_by(neighbour, resv.hop):
            self.sender.send_resv_err(port, resv, RsvpError.NO_PATH_STATE)
            self.sender.send_path_tear(port, resv)
        else:
            self.sender.drop_unmatched(resv, update)

    def _process_resv(self, lsp: Lsp, port: Port, resv: ResvMessage, update: LinkUpdate) -> None:
        # A Resv that was sent before a protecting LSP changed its role can arrive after the change.
        # So such an LSP accepts a Resv with a label or without one.
        bandwidth = lsp.path.bandwidth if resv.label or lsp.path.role is LspRole.WORKING else 0
        if port.labels.is_valid(resv.label, bandwidth):
            lsp.take_resv(resv)
            self.reconciler.reconcile(lsp, LinkUpdate(update.cause))
        else:
            self.sender.send_resv_err(port, resv, RsvpError.UNACCEPTABLE_LABEL)

    def receive_resv_tear(self, neighbour: int, tear: ResvTearMessage) -> None:
        if (lsp := self.lsps.get(tear.lsp)) and lsp.has_nhop(neighbour):
            self.expire(lsp)
        else:
            self.sender.drop_unmatched(tear, tear.update or upkeep(tear.lsp))

    def receive_resv_err(self, neighbour: int, message: ResvErrMessage) -> None:
        lsp = self.lsps.get(message.lsp)
        if not (lsp and lsp.has_phop(neighbour)):
            self.sender.drop_unmatched(message, message.update or upkeep(message.lsp))
        elif lsp.downstream:
            self.sender.forward_resv_err(lsp.downstream, message)

    def expire(self, lsp: Lsp) -> None:
        """Remove the reservation state.

        The bandwidth stays with the path state, so the LSP is whole again when a Resv returns.
        """
        if not lsp.is_pending:
            lsp.lose_resv()
            self.sender.send_resv_tear(lsp)
            self.reconciler.reconcile(lsp)
