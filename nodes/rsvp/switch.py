"""The cross-connects that follow from a node's LSPs.

An LSP is connected, both ways, once its time slots on both sides are known. The ends of a
connection receive on every LSP that is connected, and send on one: the activated backup, unless
they have switched back.
"""

from collections.abc import Hashable

from gmplslab.nodes.base.circuit import CLIENT, Circuit
from gmplslab.nodes.base.context import Context
from gmplslab.nodes.base.events import CrossConnect, Disconnect
from gmplslab.nodes.rsvp.lsp import Lsp
from gmplslab.proto.rsvp.messages import Label, LspRole

_Key = tuple[Circuit, int]  # and inlet


class Switch:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._table: dict[_Key, tuple[CrossConnect, Hashable]] = {}  # and its owner
        self._senders: dict[tuple[int, int], _Key] = {}  # by outlet and time slot
        self._ending_here: dict[Circuit, dict[Lsp, None]] = {}
        self._inherited: set[Lsp] = set()

    def preserve(self, found: CrossConnect, owner: Hashable) -> None:
        """Take note of a cross-connect from before a restart."""
        key = found.circuit, found.inlet
        self._table[key] = found, owner
        self._senders |= {(found.outlet, slot): key for slot in found.outlet_slots}

    def hand_over(self, owner: Hashable, lsp: Lsp) -> None:
        """`lsp` keeps what `owner` had, as it is, until it has all its labels again."""
        for inlet in (CLIENT, *(port.link for port in lsp.ports)):
            entry = self._table.get((lsp.circuit, inlet))
            if entry and entry[1] is owner:
                self._table[lsp.circuit, inlet] = entry[0], lsp
        self._inherited.add(lsp)
        if len(lsp.ports) == 1:
            self._ending_here.setdefault(lsp.circuit, {})[lsp] = None

    def follow(self, lsp: Lsp) -> None:
        if sides := _sides(lsp):
            self._inherited.discard(lsp)
            for near, far in (sides, sides[::-1]):
                if near[0] != CLIENT:
                    self._connect(lsp, near, far)
            if len(lsp.ports) == 1:
                self._ending_here.setdefault(lsp.circuit, {})[lsp] = None
                self._select(lsp.circuit)
        elif not (lsp in self._inherited and lsp.slots_needed and (lsp.resv or lsp.is_assumed)):
            self.drop(lsp)

    def drop(self, lsp: Lsp) -> None:
        self._inherited.discard(lsp)
        self._ending_here.get(lsp.circuit, {}).pop(lsp, None)
        self.release(lsp, lsp.circuit, [port.link for port in lsp.ports])

    def release(self, owner: Hashable, circuit: Circuit, links: list[int]) -> None:
        for inlet in (CLIENT, *links):
            entry = self._table.get((circuit, inlet))
            if entry and entry[1] is owner:
                self._disconnect((circuit, inlet))
        if len(links) == 1:
            self._select(circuit)

    def _select(self, circuit: Circuit) -> None:
        candidates = sorted(self._ending_here.get(circuit, ()), key=_preference, reverse=True)
        if not candidates:
            self._ending_here.pop(circuit, None)
        _, sender = self._table.get((circuit, CLIENT), (None, None))
        if sender is not None and not isinstance(sender, Lsp):
            return  # its LSP may yet be recovered
        for lsp in candidates:
            if sides := _sides(lsp):
                self._connect(lsp, *sorted(sides))
                return
            if lsp is sender:
                return

    def _connect(self, lsp: Lsp, near: "_Side", far: "_Side") -> None:
        wanted = CrossConnect(
            lsp.circuit, near[0], near[1], far[0], far[2], lsp.path.role is not LspRole.WORKING
        )
        key = lsp.circuit, wanted.inlet
        if self._table.get(key) == (wanted, lsp):
            return
        self._forget(key)
        for slot in wanted.outlet_slots:  # the other end has given it anew, so the old use is over
            if other := self._senders.get((wanted.outlet, slot)):
                self._disconnect(other)
            self._senders[wanted.outlet, slot] = key
        self._table[key] = wanted, lsp
        self._context.actions.append(wanted)

    def _disconnect(self, key: _Key) -> None:
        self._forget(key)
        self._context.actions.append(Disconnect(*key))

    def _forget(self, key: _Key) -> None:
        if entry := self._table.pop(key, None):
            for slot in entry[0].outlet_slots:
                del self._senders[entry[0].outlet, slot]


_Side = tuple[int, Label, Label]  # a link, and the slots on which the node receives and sends


def _sides(lsp: Lsp) -> tuple[_Side, _Side] | None:
    """The LSP's two sides, if it is ready to be connected."""
    if not (lsp.slots_needed and lsp.is_reserved):
        return None
    upstream: _Side = (CLIENT, (), ())
    downstream: _Side = (CLIENT, (), ())
    if port := lsp.inbound:
        upstream = port.link, lsp.slots_on(port), lsp.path.upstream_label
    if (port := lsp.outbound) and lsp.resv:
        downstream = port.link, lsp.slots_on(port), lsp.resv.label
    known = all(
        link == CLIENT or (ours and theirs) for link, ours, theirs in (upstream, downstream)
    )
    return (upstream, downstream) if known else None


def _preference(lsp: Lsp) -> int:
    if lsp.path.role is LspRole.WORKING:
        return 1
    return 0 if lsp.is_switched_back else 2
