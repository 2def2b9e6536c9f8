"""Handles the messages about path state: Path, PathTear and PathErr (RFC 2205, 3.1; RFC 3473)."""

from dataclasses import dataclass

from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.rsvp.admission import Admission
from gmplslab.nodes.rsvp.checks import PathChecker, PathRejected, has_looped
from gmplslab.nodes.rsvp.lsp import LspTable, lifetime, upkeep
from gmplslab.nodes.rsvp.reconcile import Reconciler
from gmplslab.nodes.rsvp.sender import Sender
from gmplslab.nodes.rsvp.states import PathEvent
from gmplslab.nodes.rsvp.teardown import Teardown
from gmplslab.proto.common import Cause
from gmplslab.proto.rsvp.messages import (
    LinkUpdate,
    LspRole,
    PathErrMessage,
    PathMessage,
    PathTearMessage,
)


@dataclass(frozen=True)
class PathHandler:
    router_id: int
    ports: Ports
    lsps: LspTable
    checker: PathChecker
    admission: Admission
    reconciler: Reconciler
    teardown: Teardown
    sender: Sender

    def receive_path(self, neighbour: int, path: PathMessage) -> None:
        lsp, upstream = self.lsps.get(path.lsp), self.ports.named_by(neighbour, path.hop)
        update = path.update or upkeep(path.lsp)
        if upstream and (not lsp or lsp.has_phop(neighbour) or has_looped(path, self.router_id)):
            self.process_path(path, upstream, update)
        else:
            self.sender.drop_unmatched(path, update)

    def process_path(self, path: PathMessage, upstream: Port | None, update: LinkUpdate) -> None:
        """Check, admit, cross-connect and send on. At the ingress, `upstream` is None."""
        try:
            if upstream:
                path = self.checker.check(path, upstream)
            path = self.checker.expand_path_key(path)
            self._remove_lsp_with_reused_id(path, upstream)
            lsp = self.admission.admit(path, upstream)
        except PathRejected as rejection:
            self._reject(path, upstream, rejection, update.cause)
            return
        lsp.path_state.fire(PathEvent.PATH)
        if upstream:
            lsp.path_timer.start(lifetime(path.refresh_ms))
        self.reconciler.reconcile(lsp, update)

    def _remove_lsp_with_reused_id(self, path: PathMessage, upstream: Port | None) -> None:
        """An ingress that has restarted may give a new LSP the ids of one that is still here."""
        old = self.lsps.get(path.lsp)
        if old and not (old.upstream is upstream and _identity(old.path) == _identity(path)):
            self.teardown.tear_down(old, upkeep(old.key))

    def _reject(
        self, path: PathMessage, upstream: Port | None, rejection: PathRejected, cause: Cause
    ) -> None:
        """Send a PathErr. An LSP that is here already stays as it was, where that is possible."""
        lsp = self.lsps.get(path.lsp)
        loops = upstream and has_looped(path, self.router_id)
        cannot_deactivate = path.role is LspRole.SECONDARY and rejection.link
        if lsp and (loops or cannot_deactivate):
            self.teardown.abort(lsp, rejection, cause)
        else:
            self.sender.send_path_err(path, upstream, rejection, cause)

    def receive_path_tear(self, neighbour: int, tear: PathTearMessage) -> None:
        lsp, update = self.lsps.get(tear.lsp), tear.update or upkeep(tear.lsp)
        if lsp and lsp.has_phop(neighbour):
            self.teardown.tear_down(lsp, update)
        else:
            self.sender.drop_unmatched(tear, update)

    def receive_path_err(self, neighbour: int, message: PathErrMessage) -> None:
        lsp, update = self.lsps.get(message.lsp), message.update or upkeep(message.lsp)
        if lsp and lsp.has_nhop(neighbour):
            if message.error.state_removed:  # RFC 3473, 4.4
                self.teardown.remove(lsp)
            self.sender.forward_path_err(lsp.path, lsp.upstream, message.error, update)
        else:
            self.sender.drop_unmatched(message, update)


def _identity(path: PathMessage) -> object:
    """What no later Path of the same LSP changes."""
    return path.name, path.bandwidth, path.ero, path.role is LspRole.WORKING
