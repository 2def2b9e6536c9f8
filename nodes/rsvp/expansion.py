"""Has the PCE expand a loose hop of an ERO (RFC 3209, 4.3.4.1, step 5). The Path waits."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from gmplslab.nodes.base.context import Outstanding
from gmplslab.nodes.ports import Port
from gmplslab.nodes.rsvp import limits
from gmplslab.nodes.rsvp.checks import PathRejected
from gmplslab.nodes.rsvp.explicit_route import LooseHop
from gmplslab.nodes.ted.path_keys import Route
from gmplslab.proto.rsvp.errors import RsvpError
from gmplslab.proto.rsvp.messages import LspKey, PathMessage


class RouteFinder(Protocol):
    def find_route(
        self, target: int, bandwidth: int, avoid: frozenset[int], then: Callable[[Route], None]
    ) -> Callable[[], object]:
        """Pass `then` the hops from this node to `target`, or no hops if there is no way.

        The function that this returns cancels the request.
        """


@dataclass
class _WaitingPath:
    upstream: Port
    cancel: Callable[[], object]


class LooseHops:
    def __init__(self, finder: RouteFinder) -> None:
        self._finder = finder
        self._waiting: dict[LspKey, _WaitingPath] = {}

    def outstanding(self) -> Iterator[Outstanding]:
        if self._waiting:
            yield Outstanding("the expansion of a loose hop")

    def expand(
        self, path: PathMessage, upstream: Port, loose: LooseHop, then: Callable[[Route], None]
    ) -> None:
        """Pass `then` the expanded ERO, or an empty one if there is no way.

        The way avoids the links behind the Path, and a secondary LSP's working path.
        """
        self.cancel(path.lsp, upstream.peer)
        if len(self._waiting) >= limits.EXPANSIONS or path.lsp in self._waiting:
            raise PathRejected.because(RsvpError.TOO_MUCH_STATE)

        def found(route: Route) -> None:
            del self._waiting[path.lsp]
            then(route and route + loose.rest)

        hops = (*path.rro, *path.primary_path_route)
        avoid = {upstream.id, *(hop.link for hop in hops if hop.link and not hop.key)}
        cancel = self._finder.find_route(loose.target, path.bandwidth, frozenset(avoid), found)
        self._waiting[path.lsp] = _WaitingPath(upstream, cancel)

    def cancel(self, lsp: LspKey, phop: int) -> None:
        if (waiting := self._waiting.get(lsp)) and waiting.upstream.peer == phop:
            del self._waiting[lsp]
            waiting.cancel()
