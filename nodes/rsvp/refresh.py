"""Summary refresh (RFC 2961, 5): one Srefresh to a neighbour refreshes all our state there.

It lists the ids of the Paths and Resvs that made that state. The neighbour answers an id that it
does not know with a MESSAGE_ID_NACK, and that message is then sent again in full.
"""

from collections.abc import Iterator

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.ports import Port
from gmplslab.nodes.rsvp.delivery import Delivery
from gmplslab.nodes.rsvp.lsp import LspTable, SentMessage, lifetime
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


class SummaryRefresh:
    def __init__(self, context: Context, lsps: LspTable, delivery: Delivery) -> None:
        self._context = context
        self._lsps = lsps
        self._delivery = delivery
        self._timer = context.clock.timer(self._refresh)

    def start(self) -> None:
        self._timer.start(self._context.jittered(self._context.timing.rsvp_refresh, 0.5))

    # Sending

    def _refresh(self) -> None:
        by_peer: dict[int, list[MessageId]] = {}
        for port, sent in self._delivered():
            by_peer.setdefault(port.peer, []).append(sent.id)
        for peer, ids in by_peer.items():
            for batch in batches(ids, lambda _: 1, _IDS_A_MESSAGE):
                self._delivery.send_once(peer, SrefreshMessage(batch))
        self.start()

    def receive_nacks(self, neighbour: int, ack: AckMessage) -> None:
        unknown = set(ack.nacks)
        for port, sent in self._delivered() if unknown else ():
            if port.peer == neighbour and sent.id in unknown:
                self._delivery.send_once(neighbour, sent.message, sent.id)

    def _delivered(
        self,
    ) -> Iterator[tuple[Port, SentMessage[PathMessage] | SentMessage[ResvMessage]]]:
        """The latest Path and Resv of each LSP, where a living neighbour has acknowledged them."""
        for lsp in self._lsps.values():
            for port, sent in ((lsp.downstream, lsp.sent_path), (lsp.upstream, lsp.sent_resv)):
                if (
                    port
                    and port.reachable
                    and sent
                    and not self._delivery.is_busy(port.peer, lsp.key)
                ):
                    yield port, sent

    # Receiving

    def note_id(self, neighbour: int, message: LspMessage, message_id: MessageId | None) -> None:
        """Remember the id of a message that has just been handled, for later Srefresh messages."""
        if message_id and (lsp := self._lsps.get(message.lsp)):
            if isinstance(message, PathMessage):
                lsp.path_id = neighbour, message_id
            elif isinstance(message, ResvMessage):
                lsp.resv_id = neighbour, message_id

    def receive(self, neighbour: int, summary: SrefreshMessage) -> None:
        unknown = dict.fromkeys((neighbour, listed) for listed in summary.ids[:_IDS_A_MESSAGE])
        for lsp in self._lsps.values():
            if lsp.path_id in unknown and not lsp.is_stale:
                lsp.path_timer.start(lifetime(lsp.path.refresh_ms))
                del unknown[lsp.path_id]
            if lsp.resv_id in unknown and lsp.resv:
                lsp.resv_timer.start(lifetime(lsp.resv.refresh_ms))
                del unknown[lsp.resv_id]
        if unknown:
            self._delivery.send_once(neighbour, AckMessage(tuple(listed for _, listed in unknown)))
