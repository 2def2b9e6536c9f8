"""Assigns labels to LSPs, and frees them.

A label is free again only when the neighbour has surely stopped sending on it, which is when it has
acknowledged every message about the LSP. An LSP that finds no free label waits for one.
"""

from collections.abc import Callable, Iterable

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.ports import Port
from gmplslab.nodes.rsvp.delivery import Delivery
from gmplslab.nodes.rsvp.lsp import Lsp, LspTable
from gmplslab.proto.common import Cause
from gmplslab.proto.rsvp.messages import LinkUpdate, LspKey


class LabelAllocator:
    """`retry` is called for each waiting LSP when a label may have become free."""

    def __init__(
        self,
        context: Context,
        lsps: LspTable,
        delivery: Delivery,
        retry: Callable[[Lsp, LinkUpdate], None],
    ) -> None:
        self._context = context
        self._lsps = lsps
        self._delivery = delivery
        self._retry = retry
        self._waiting: dict[Lsp, Cause] = {}

    def assign(self, lsp: Lsp, port: Port, cause: Cause) -> bool:
        """Say whether the LSP now has the label that it needs on `port`. If not, it waits."""
        if lsp.needs_label and port.assign_label(lsp.key, lsp.path.bandwidth) is None:
            self._waiting[lsp] = cause
            return False
        return True

    def stop_waiting(self, lsp: Lsp) -> None:
        self._waiting.pop(lsp, None)

    def may_become_free(self, port: Port) -> bool:
        """Whether waiting for a label on `port` can succeed."""
        owners = (owner for owner in port.labels.held if isinstance(owner, LspKey))
        return any(self._is_unused(owner, port) for owner in owners) or not port.knows_free_labels

    def free_unused(self, key: LspKey, ports: Iterable[Port]) -> None:
        """Free the labels that the LSP no longer needs, where the neighbour has been told so."""
        for port in ports:
            is_unused = key in port.labels.held and self._is_unused(key, port)
            if is_unused and not self._delivery.is_busy(port.peer, key):
                del port.labels.held[key]
                self.retry_soon()

    def retry_soon(self) -> None:
        self._context.defer(self._retry_waiting)

    def _retry_waiting(self) -> None:
        for lsp, cause in list(self._waiting.items()):
            self._retry(lsp, LinkUpdate(cause))

    def _is_unused(self, key: LspKey, port: Port) -> bool:
        lsp = self._lsps.get(key)
        return not (lsp and lsp.needs_label and port in lsp.ports)
