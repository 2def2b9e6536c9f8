"""Rebuilds one LSP after a restart, from the messages that the neighbours have resent."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.rsvp.admission import Admission
from gmplslab.nodes.rsvp.checks import PathChecker, PathRejected
from gmplslab.nodes.rsvp.cross_connects import CrossConnectTable
from gmplslab.nodes.rsvp.lsp import Lsp, upkeep
from gmplslab.nodes.rsvp.neighbour import RsvpNeighbour
from gmplslab.nodes.rsvp.preserved import PreservedState
from gmplslab.nodes.rsvp.sender import Sender
from gmplslab.nodes.rsvp.states import PathEvent, ResvEvent
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp.messages import Label, PathMessage, RsvpError


@dataclass
class ResentMessages:
    """What the neighbours have resent of one LSP."""

    path: PathMessage | None = None  #: from the PHOP
    recovery_path: PathMessage | None = None  #: from the NHOP: the last Path that we sent it


@dataclass(frozen=True)
class LspRebuilder:
    router_id: int
    ports: Ports
    neighbours: Mapping[int, RsvpNeighbour]
    checker: PathChecker
    admission: Admission
    cross_connects: CrossConnectTable
    preserved: PreservedState
    sender: Sender

    def was_up(self, path: PathMessage, upstream: Port) -> bool:
        """Whether a Path is for an LSP from before the restart, and not for a new one."""
        if path.recovery_label is not None:
            return True
        ero = self.checker.keys.expand(path.ero[1:])
        downstream = self.ports.towards(ero[0]) if ero else None
        return self.preserved.find(path, filter(None, (upstream, downstream))) is not None

    def rebuild(self, resent: ResentMessages) -> Lsp | None:
        """Install the LSP. If that fails, make both neighbours drop it."""
        path, recovery_path = resent.path, resent.recovery_path
        try:
            if path:
                lsp = self._from_path(path)
            elif recovery_path:
                lsp = self._from_recovery_path(recovery_path)
            else:
                return None
            self._install(lsp, resent)
        except PathRejected as rejection:
            if path:
                upstream = self.ports[path.hop.link]
                self.sender.send_path_err(path, upstream, rejection, upkeep(path.lsp).cause)
            if recovery_path:
                self.sender.send_path_tear(self.ports[recovery_path.hop.link], recovery_path)
            return None
        return lsp

    def rebuild_at_ingress(self, path: PathMessage) -> None:
        """Install an LSP that no neighbour has resent, if its cross-connects are still there."""
        port = self.ports.towards(path.ero[0])
        if port and self.preserved.find(path, [port]):
            with suppress(PathRejected):
                self._install(self.admission.new_lsp(path, None), ResentMessages())

    def _from_path(self, path: PathMessage) -> Lsp:
        upstream = self.ports[path.hop.link]
        checked = self.checker.expand_path_key(self.checker.check(path, upstream))
        return self.admission.new_lsp(checked, upstream)

    def _from_recovery_path(self, sent: PathMessage) -> Lsp:
        """Work out the Path that this node received from the one that it sent (RFC 5063, 4.5.2)."""
        rro = sent.rro[1:]
        path = replace(sent, rro=rro, upstream_label=(), recovery_label=None)
        upstream = self.ports.towards(rro[0]) if rro else None
        if upstream and not self._is_resynchronised(upstream):
            ero = (Hop(self.router_id, upstream.link), *path.ero)
            path = self.checker.check(replace(path, hop=rro[0], ero=ero), upstream, has_label=False)
        elif rro or path.lsp.ingress != self.router_id or not path.ero:
            raise PathRejected.because(RsvpError.NO_PATH_STATE)
        lsp = self.admission.new_lsp(path, upstream)
        if upstream:
            lsp.path_state.fire(PathEvent.RESTART)
        return lsp

    def _install(self, lsp: Lsp, resent: ResentMessages) -> None:
        """The LSP takes over its preserved bandwidth, labels and cross-connects."""
        labels: dict[Port | None, Label] = {}
        if resent.path:
            labels[lsp.upstream] = resent.path.recovery_label or ()
        if resent.recovery_path:
            labels[lsp.downstream] = resent.recovery_path.upstream_label
        downstream = lsp.downstream
        is_lost = downstream and not resent.recovery_path and self._is_resynchronised(downstream)
        preserved = self.preserved.find(lsp.path, lsp.ports)
        if preserved:
            labels |= {p: p.labels.held[preserved] for p in lsp.ports if preserved in p.labels.held}
            self.preserved.release_resources(preserved)
        try:
            self.admission.readmit(lsp, lsp.path)
            if preserved and not is_lost:
                self.cross_connects.hand_over(preserved, lsp)
        finally:
            if preserved:
                self.preserved.release_cross_connects(preserved)
        if downstream and not is_lost:
            lsp.resv_state.fire(ResvEvent.RECOVER)
            returned = resent.recovery_path and resent.recovery_path.recovery_label
            lsp.recovered_label = returned or self.preserved.outgoing_label(preserved, downstream)
        self.admission.install(lsp)
        for port in lsp.ports:
            reclaim_label(lsp, port, labels.get(port))

    def _is_resynchronised(self, port: Port) -> bool:
        return self.neighbours[port.peer].is_resynchronised


def reclaim_label(lsp: Lsp, port: Port, label: Label | None) -> None:
    """Hold the label that this node assigned before its restart. The neighbour sends on it."""
    if label and lsp.needs_label:
        port.assign_label(lsp.key, lsp.path.bandwidth, label)
