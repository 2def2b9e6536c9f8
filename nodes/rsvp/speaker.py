"""RSVP-TE at one node: it wires the parts together, and hands each event to the right one."""

from collections.abc import Iterator, Mapping

from gmplslab.nodes.base.context import Context, Outstanding
from gmplslab.nodes.base.events import Start
from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.rsvp.admission import Admission
from gmplslab.nodes.rsvp.checks import PathChecker, PathRejected
from gmplslab.nodes.rsvp.cross_connects import CrossConnectTable
from gmplslab.nodes.rsvp.delivery import RSVP, Delivery
from gmplslab.nodes.rsvp.labels import LabelAllocator
from gmplslab.nodes.rsvp.lsp import Lsp, LspRules, LspTable, upkeep
from gmplslab.nodes.rsvp.neighbour import RsvpNeighbour
from gmplslab.nodes.rsvp.notify import NotifyHandler
from gmplslab.nodes.rsvp.path import PathHandler
from gmplslab.nodes.rsvp.preserved import PreservedState
from gmplslab.nodes.rsvp.rebuild import LspRebuilder
from gmplslab.nodes.rsvp.reconcile import Reconciler
from gmplslab.nodes.rsvp.refresh import SummaryRefresh
from gmplslab.nodes.rsvp.restart import GracefulRestart
from gmplslab.nodes.rsvp.resv import ResvHandler
from gmplslab.nodes.rsvp.sender import Sender
from gmplslab.nodes.rsvp.teardown import Teardown
from gmplslab.nodes.ted.advertiser import Advertiser
from gmplslab.nodes.ted.path_keys import PathKeys
from gmplslab.proto.common import Cause
from gmplslab.proto.rsvp import messages as rsvp
from gmplslab.proto.rsvp.messages import LinkUpdate, LspKey, RsvpError


class RsvpSpeaker:
    """`schemes` has the recovery schemes that the node supports, by protection type."""

    def __init__(
        self,
        context: Context,
        ports: Ports,
        advertiser: Advertiser,
        keys: PathKeys,
        schemes: Mapping[int, LspRules],
    ) -> None:
        me = context.router_id
        self._context = context
        self._ports = ports
        self._advertiser = advertiser
        self.lsps = lsps = LspTable()
        self._delivery = delivery = Delivery(context, keys, self._delivered, self._unanswered)
        self.neighbours = {p.peer: RsvpNeighbour(context, delivery, self, p.peer) for p in ports}

        checker = PathChecker(context.config, ports, keys, schemes)
        admission = Admission(context, lsps, checker, self, self._review_faults_soon)
        self._labels = labels = LabelAllocator(context, lsps, delivery, self._reconcile)
        switch = CrossConnectTable(context)
        self._sender = sender = Sender(context, lsps, delivery, advertiser)
        self._teardown = teardown = Teardown(context, lsps, admission, labels, switch, sender)
        self._reconciler = reconciler = Reconciler(
            lsps, admission, labels, switch, sender, teardown
        )

        self._paths = PathHandler(me, ports, lsps, checker, admission, reconciler, teardown, sender)
        self._resvs = ResvHandler(ports, lsps, reconciler, sender)
        self._refresh = SummaryRefresh(context, lsps, delivery)
        self.notify = NotifyHandler(context, lsps, switch, reconciler, sender)
        preserved = PreservedState(ports, labels, switch)
        self.rebuilder = LspRebuilder(
            me, ports, self.neighbours, checker, admission, switch, preserved, sender
        )
        self.restart = GracefulRestart(
            context, ports, lsps, self.neighbours, self.rebuilder, self._paths, reconciler, sender
        )

    def start(self, event: Start) -> None:
        self._delivery.start()
        self._refresh.start()
        if event.is_restart:
            self.restart.begin(event.preserved)
        for neighbour in self.neighbours.values():
            neighbour.start(is_restart=event.is_restart)

    def outstanding(self) -> Iterator[Outstanding]:
        for part in (self._delivery, self.notify, self.restart):
            yield from part.outstanding()

    # What the ingress calls

    def signal(self, path: rsvp.PathMessage, cause: Cause) -> None:
        """Set up or modify an LSP that starts at this node."""
        self._paths.process_path(path, None, LinkUpdate(cause))

    def tear_down(self, key: LspKey, cause: Cause) -> None:
        if lsp := self.lsps.get(key):
            self._teardown.tear_down(lsp, LinkUpdate(cause))

    # Packets

    def receive(self, sender: int, packet: rsvp.RsvpPacket) -> None:
        message, neighbour = packet.message, self.neighbours.get(sender)
        instance = packet.id.epoch if packet.id else None
        if isinstance(message, rsvp.HelloMessage):
            instance = message.source_instance
        if neighbour and not neighbour.accepts(instance):
            return
        match message:
            case rsvp.LspMessage() if self._delivery.accepts(sender, packet):
                if isinstance(message, rsvp.NotifyMessage):
                    self.notify.receive(message)
                elif not self.restart.intercepts(sender, message):
                    self._dispatch(sender, message)
                    self._refresh.note_id(sender, message, packet.id)
            case rsvp.SrefreshMessage() if neighbour:
                self._refresh.receive(sender, message)
            case rsvp.AckMessage():
                self._refresh.receive_nacks(sender, message)
            case rsvp.HelloMessage() if neighbour:
                neighbour.receive(message)
            case rsvp.HelloMessage():
                self._context.drop(RSVP, "not a neighbour")
        self._delivery.take_acks(sender, packet)

    def _dispatch(self, sender: int, message: rsvp.LspMessage) -> None:
        match message:
            case rsvp.PathMessage():
                self._paths.receive_path(sender, message)
            case rsvp.ResvMessage():
                self._resvs.receive_resv(sender, message)
            case rsvp.PathTearMessage():
                self._paths.receive_path_tear(sender, message)
            case rsvp.PathErrMessage():
                self._paths.receive_path_err(sender, message)
            case rsvp.ResvTearMessage():
                self._resvs.receive_resv_tear(sender, message)
            case rsvp.ResvErrMessage():
                self._resvs.receive_resv_err(sender, message)

    # Links and neighbours

    def carrier_changed(self, port: Port) -> None:
        self.notify.carrier_changed(port)
        self._drop_stranded_activations(port)

    @property
    def is_recovering(self) -> bool:
        return self.restart.is_recovering

    def awaits_resync(self, peer: int) -> bool:
        is_needed = self.is_recovering and not self.neighbours[peer].is_resynchronised
        return is_needed or not all(port.knows_free_labels for port in self._ports.to(peer))

    def neighbour_changed(self, neighbour: RsvpNeighbour) -> None:
        self._context.defer(self.restart.review)
        for port in self._ports.to(neighbour.peer):
            is_agreed = neighbour.is_resynchronised and not self._delivery.backlog(port.peer)
            if is_agreed and not port.knows_free_labels:
                port.knows_free_labels = True
                self._labels.retry_soon()
            if port.reachable != neighbour.is_up:
                port.reachable = neighbour.is_up
                self._advertiser.advertise_soon()
                self.notify.review_faults_soon()
                if not port.reachable:
                    self._fail_unfinished(port)
                    self._drop_stranded_activations(port)

    def neighbour_restarted(self, peer: int) -> None:
        self.restart.resend_to(peer)

    def neighbour_down(self, peer: int) -> None:
        for lsp in list(self.lsps.values()):
            if lsp.has_phop(peer):
                self._teardown.expire(lsp)
            elif lsp.has_nhop(peer):
                self._resvs.expire(lsp)

    def _fail_unfinished(self, port: Port) -> None:
        """Send a PathErr for each set-up or activation that waits for a lost NHOP."""
        for lsp in list(self.lsps.values()):
            if lsp.downstream is port and not (lsp.is_reserved or lsp.is_recovered):
                rejection = PathRejected.because(RsvpError.NO_ROUTE, port)
                cause = upkeep(lsp.key).cause
                if lsp.is_pending:
                    self._teardown.abort(lsp, rejection, cause)
                else:  # the ingress deactivates it, which frees the shared bandwidth for others
                    self._sender.send_path_err(lsp.path, lsp.upstream, rejection, cause)

    def _drop_stranded_activations(self, port: Port) -> None:
        """Free the shared bandwidth of activated LSPs whose PHOP is lost and whose link is down.

        They carry no traffic, and no Path that deactivates them can get here.
        """
        for lsp in [] if port.up or port.reachable else list(self.lsps.values()):
            if lsp.upstream is port and lsp.is_activated:
                self._teardown.expire(lsp)

    # Callbacks from the parts: timers, acknowledgements and freed labels

    def path_timed_out(self, lsp: Lsp) -> None:
        self._teardown.expire(lsp)

    def resv_timed_out(self, lsp: Lsp) -> None:
        self._resvs.expire(lsp)

    def _delivered(self, peer: int, key: LspKey) -> None:
        self._labels.free_unused(key, self._ports.to(peer))

    def _unanswered(self, peer: int) -> None:
        if peer in self.neighbours:
            self.neighbours[peer].message_unanswered()

    def _reconcile(self, lsp: Lsp, update: LinkUpdate) -> None:
        self._reconciler.reconcile(lsp, update)

    def _review_faults_soon(self) -> None:
        self.notify.review_faults_soon()
