"""The ways in which an LSP's path state ends at a node."""

from dataclasses import dataclass

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.rsvp.admission import Admission
from gmplslab.nodes.rsvp.checks import PathRejected
from gmplslab.nodes.rsvp.cross_connects import CrossConnectTable
from gmplslab.nodes.rsvp.labels import LabelAllocator
from gmplslab.nodes.rsvp.lsp import Lsp, LspTable, upkeep
from gmplslab.nodes.rsvp.sender import Sender
from gmplslab.proto.common import Cause, CauseKind
from gmplslab.proto.rsvp.messages import ErrorInfo, LinkUpdate, NotifyMessage, RsvpError


@dataclass(frozen=True)
class Teardown:
    context: Context
    lsps: LspTable
    admission: Admission
    labels: LabelAllocator
    cross_connects: CrossConnectTable
    sender: Sender

    def tear_down(self, lsp: Lsp, update: LinkUpdate) -> None:
        """Remove the LSP and send a PathTear. The egress confirms a release to the ingress."""
        self.remove(lsp)
        update = self.sender.link_states(lsp.downstream, update)
        path = lsp.path
        if lsp.downstream:
            self.sender.send_path_tear(lsp.downstream, path, update)
        elif update.cause.kind is not CauseKind.UPKEEP and path.notify_request is not None:
            done = ErrorInfo(self.context.router_id, *RsvpError.CONFIRMATION.value)
            notify = NotifyMessage(lsp=lsp.key, bandwidth=path.bandwidth, error=done, update=update)
            self.sender.send_notify(path.notify_request, path.rro, notify)

    def expire(self, lsp: Lsp) -> None:
        """The path state has timed out, or its PHOP is gone. Tell both neighbours."""
        self.sender.send_resv_tear(lsp)
        self.tear_down(lsp, upkeep(lsp.key))

    def abort(self, lsp: Lsp, rejection: PathRejected, cause: Cause) -> None:
        """Give up an admitted LSP: a PathTear goes downstream, and a PathErr upstream."""
        self.remove(lsp)
        if lsp.downstream and (lsp.sent_path or not lsp.is_pending):
            self.sender.send_path_tear(lsp.downstream, lsp.path)
        self.sender.send_path_err(lsp.path, lsp.upstream, rejection, cause)
        self.labels.free_unused(lsp.key, lsp.ports)

    def remove(self, lsp: Lsp) -> None:
        """Release all that the LSP holds here, and send nothing."""
        del self.lsps[lsp.key]
        lsp.remove()
        self.labels.stop_waiting(lsp)
        self.cross_connects.remove(lsp)
        self.admission.release(lsp)
        self.context.defer(lambda: self.labels.free_unused(lsp.key, lsp.ports))
