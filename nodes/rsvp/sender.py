"""Builds the messages about an LSP, and hands them to reliable delivery.

A message that a request triggers also collects the new states of the links that it passes inside a
domain (paper, 5.C). See ted/advertiser.py.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gmplslab.nodes.base.config import domain_in
from gmplslab.nodes.base.context import Context
from gmplslab.nodes.ports import Port
from gmplslab.nodes.rsvp.checks import PathRejected
from gmplslab.nodes.rsvp.delivery import RSVP, Delivery
from gmplslab.nodes.rsvp.lsp import Lsp, LspTable, SentMessage, upkeep
from gmplslab.nodes.ted.advertiser import Advertiser
from gmplslab.proto.common import Cause, Hop
from gmplslab.proto.rsvp.messages import (
    ErrorInfo,
    LinkUpdate,
    LspMessage,
    NotifyMessage,
    PathErrMessage,
    PathMessage,
    PathTearMessage,
    RecoveryPathMessage,
    ResvErrMessage,
    ResvMessage,
    ResvTearMessage,
    RsvpError,
)

_PASS_ON_IF_UNKNOWN = 0b1100_0000  # in a Class-Num (RFC 2205, 3.10)
_MOST_LOADS = 1000  # that one message carries


@dataclass(frozen=True)
class Sender:
    context: Context
    lsps: LspTable
    delivery: Delivery
    advertiser: Advertiser

    # Downstream

    def send_path(self, lsp: Lsp, port: Port, update: LinkUpdate) -> bool:
        """Send the NHOP a Path, unless it has that one already. Say whether one was sent."""
        hop, held = self._hop(port), lsp.path
        path = replace(
            held,
            hop=hop,
            refresh_ms=self.context.timing.rsvp_refresh_ms,
            rro=(hop, *held.rro),
            upstream_label=lsp.label_on(port),
            ingress_record=None if lsp.upstream else held.ingress_record,
            unknown_objects=tuple(
                item for item in held.unknown_objects if item.class_num >= _PASS_ON_IF_UNKNOWN
            ),
        )
        if lsp.sent_path and lsp.sent_path.message == path:
            return False
        # After a restart of either node, RECOVERY_LABEL returns the NHOP's label (RFC 3473, 9.5.3).
        label = lsp.resv.label if lsp.resv else lsp.recovered_label if lsp.is_recovered else None
        recovery_label = None if lsp.sent_path else label
        sent = replace(path, update=self.link_states(port, update), recovery_label=recovery_label)
        lsp.sent_path = SentMessage(path, self.delivery.send(port.peer, sent))
        return True

    def send_path_tear(
        self, port: Port, about: LspMessage, update: LinkUpdate | None = None
    ) -> None:
        tear = PathTearMessage(
            lsp=about.lsp,
            hop=self._hop(port),
            bandwidth=about.bandwidth,
            update=update or upkeep(about.lsp),
        )
        self.delivery.send(port.peer, tear)

    def send_resv_err(self, port: Port, resv: ResvMessage, error: RsvpError) -> None:
        message = ResvErrMessage(
            lsp=resv.lsp,
            hop=self._hop(port),
            bandwidth=resv.bandwidth,
            error=ErrorInfo(self.context.router_id, *error.value),
            update=upkeep(resv.lsp),
        )
        self.delivery.send(port.peer, message)

    def forward_resv_err(self, port: Port, message: ResvErrMessage) -> None:
        self.delivery.send(port.peer, replace(message, hop=self._hop(port)))

    # Upstream

    def send_resv(self, lsp: Lsp, port: Port, cause: Cause) -> None:
        """Send the PHOP a Resv, unless it has that one already."""
        hop, received = self._hop(port), lsp.resv
        resv = ResvMessage(
            lsp=lsp.key,
            hop=hop,
            refresh_ms=self.context.timing.rsvp_refresh_ms,
            bandwidth=lsp.path.bandwidth,
            label=lsp.label_on(port),
            rro=(hop, *(received.rro if received else ())),
            cost=min(lsp.cost + (received.cost if received else 0), 0xFFFFFFFF),
            faults=lsp.faults,
        )
        if not lsp.sent_resv or lsp.sent_resv.message != resv:
            sent = replace(resv, update=LinkUpdate(cause))
            lsp.sent_resv = SentMessage(resv, self.delivery.send(port.peer, sent))

    def send_resv_tear(self, lsp: Lsp) -> None:
        lsp.sent_resv = None
        if port := lsp.upstream:
            hop, bandwidth = self._hop(port), lsp.path.bandwidth
            tear = ResvTearMessage(
                lsp=lsp.key, hop=hop, bandwidth=bandwidth, update=upkeep(lsp.key)
            )
            self.delivery.send(port.peer, tear)

    def send_path_err(
        self, path: PathMessage, upstream: Port | None, rejection: PathRejected, cause: Cause
    ) -> None:
        """Report this node's own error. Path_State_Removed is set if it does not hold the LSP.

        The link states that the Path had collected are dropped: the PathErr undoes those
        reservations, and collects the states anew.
        """
        removed = path.lsp not in self.lsps
        node = self.context.router_id
        error = ErrorInfo(node, rejection.code, rejection.value, rejection.link, removed)
        self.forward_path_err(path, upstream, error, LinkUpdate(cause))

    def forward_path_err(
        self, path: PathMessage, upstream: Port | None, error: ErrorInfo, update: LinkUpdate
    ) -> None:
        """Send the error to the PHOP. At the ingress, give it to the LSP's connection."""
        update = self.link_states(upstream, update)
        if upstream:
            message = PathErrMessage(
                lsp=path.lsp, bandwidth=path.bandwidth, error=error, update=update
            )
            self.delivery.send(upstream.peer, message)
        else:
            self.lsps.ingress.path_err_received(path.lsp, error)

    def send_recovery_path(self, lsp: Lsp, port: Port) -> None:
        """Return to a restarted PHOP the last Path that it sent (RFC 5063, 4.5.1)."""
        hop, held = self._hop(port), lsp.path
        path = replace(held, hop=hop, ero=(hop, *held.ero), recovery_label=lsp.label_on(port))
        message = RecoveryPathMessage(
            lsp=lsp.key, bandwidth=path.bandwidth, path=path, update=upkeep(lsp.key)
        )
        self.delivery.send(port.peer, message)

    # Not hop by hop

    def send_notify(self, target: int, route: Sequence[Hop], message: NotifyMessage) -> None:
        """Send a Notify towards `target`. `route` is the LSP from here in that direction."""
        relay = self._next_relay(target, route)
        if relay is None:
            self.context.drop(RSVP, "no way to the receiver")
        else:
            self.delivery.send(relay, message)

    def _next_relay(self, target: int, route: Sequence[Hop]) -> int | None:
        """A core node reaches only its neighbours and its domain's borders, so borders relay.

        Nodes on the LSP are preferred, because the LSP depends on them being alive anyway.
        """
        config = self.context.config
        if target in config.peers:
            return target
        if config.is_border:
            borders = [b for b in config.other_borders if domain_in(b) == domain_in(target)]
            choices = [hop.node for hop in reversed(route) if hop.node in borders]
        else:
            borders = list(config.domain_borders)
            choices = [hop.node for hop in route if hop.node in borders]
            choices += [hop.node for hop in route[:1]]
        return next(
            iter(choices or [*filter(self.advertiser.is_adjacent, borders), *borders]), None
        )

    # Link states

    def link_states(self, port: Port | None, update: LinkUpdate) -> LinkUpdate:
        """The link states for a message that goes out on `port`, with this node's changes added.

        If the message ends here (`port` is None) or leaves the domain, the states are advertised
        to the domain's borders instead.
        """
        update = self.advertiser.add_own_changes(update)
        is_full = sum(len(report.loads or ()) for report in update.reports) > _MOST_LOADS
        if is_full or (update.reports and not (port and port.reachable and not port.leaves_domain)):
            self.advertiser.relay(update)
            return LinkUpdate(update.cause)
        return update

    def drop_unmatched(self, message: LspMessage, update: LinkUpdate) -> None:
        """Drop a message that matches no state here, but keep the link states that it carries."""
        self.context.drop(RSVP, f"{message.type.name} without matching state")
        self.link_states(None, update)

    def _hop(self, port: Port) -> Hop:
        return Hop(self.context.router_id, port.link)
