"""Summary refresh (RFC 2961, 5): one message for a neighbour lists all the state that we told it.

State that the neighbour does not know is then sent in full.
"""

from collections.abc import Iterator

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.ports import Port
from gmplslab.nodes.rsvp.delivery import Delivery
from gmplslab.nodes.rsvp.lsp import Lsp, Told, lifetime
from gmplslab.nodes.rsvp.signalling import Signalling
from gmplslab.proto.common import batches
from gmplslab.proto.rsvp.messages import (
    AckMessage,
    LspMessage,
    MessageId,
    PathMessage,
    ResvMessage,
    SrefreshMessage,
)

_IDS_A_MESSAGE = 2000


class Refresher:
    def __init__(self, context: Context, delivery: Delivery, signalling: Signalling) -> None:
        self._context = context
        self._delivery = delivery
        self._lsps = signalling.lsps
        self._timer = context.clock.timer(self._refresh)

    def start(self) -> None:
        self._timer.start(self._context.jittered(self._context.timing.rsvp_refresh, 0.5))

    def _told(self) -> Iterator[tuple[Port, Told[PathMessage] | Told[ResvMessage]]]:
        for lsp in self._lsps.values():
            for port, told in ((lsp.outbound, lsp.told_path), (lsp.inbound, lsp.told_resv)):
                if (
                    port
                    and port.reachable
                    and told
                    and not self._delivery.is_busy(port.peer, lsp.id)
                ):
                    yield port, told

    def _refresh(self) -> None:
        by_peer: dict[int, list[MessageId]] = {}
        for port, told in self._told():
            by_peer.setdefault(port.peer, []).append(told.id)
        for peer, ids in by_peer.items():
            for batch in batches(ids, lambda _: 1, _IDS_A_MESSAGE):
                self._delivery.send_once(peer, SrefreshMessage(batch))
        self.start()

    def note(self, sender: int, message: LspMessage, message_id: MessageId | None) -> None:
        """Call it after signalling has taken the message."""
        if (
            message_id
            and isinstance(message, PathMessage | ResvMessage)
            and (lsp := self._lsps.get(message.lsp))
        ):
            lsp.heard[isinstance(message, PathMessage)] = sender, message_id

    def receive(self, sender: int, summary: SrefreshMessage) -> None:
        unknown = dict.fromkeys(summary.ids[:_IDS_A_MESSAGE])
        for lsp in self._lsps.values():
            for is_path, (peer, heard) in lsp.heard.items():
                if peer == sender and heard in unknown and _keep(lsp, is_path=is_path):
                    del unknown[heard]
        if unknown:
            self._delivery.send_once(sender, AckMessage(tuple(unknown)))

    def repeat(self, sender: int, ack: AckMessage) -> None:
        unknown = set(ack.unknown)
        for port, told in self._told() if unknown else ():
            if port.peer == sender and told.id in unknown:
                self._delivery.send_once(sender, told.message, told.id)


def _keep(lsp: Lsp, *, is_path: bool) -> bool:
    if is_path and not lsp.awaits_path:
        lsp.path_timer.start(lifetime(lsp.path.refresh_ms))
    elif not is_path and lsp.resv:
        lsp.resv_timer.start(lifetime(lsp.resv.refresh_ms))
    else:
        return False
    return True
