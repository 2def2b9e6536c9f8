"""The cross-connects that follow from a node's LSPs.

An LSP is cross-connected once the labels on both its sides are known: in both directions, unless it
is unidirectional. The ingress and the egress receive on every LSP of a connection that is
cross-connected. They send on one, which the recovery scheme chooses.
"""

from collections.abc import Hashable
from typing import NamedTuple

from gmplslab.nodes.base.circuit import CLIENT, Circuit
from gmplslab.nodes.base.context import Context
from gmplslab.nodes.base.events import CrossConnect, RemoveCrossConnect
from gmplslab.nodes.rsvp.lsp import Lsp
from gmplslab.proto.rsvp.messages import Label, LspRole

_Key = tuple[Circuit, int]  # a circuit, and the link on which it comes in


class _LspSide(NamedTuple):
    """One side of an LSP at this node: a link or the client port."""

    link: int
    receives_on: Label
    sends_on: Label


_CLIENT_SIDE = _LspSide(CLIENT, (), ())


class CrossConnectTable:
    """Each cross-connect has an owner: its LSP, or what preserved.py keeps after a restart."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._table: dict[_Key, tuple[CrossConnect, Hashable]] = {}  # and its owner
        self._by_outgoing_slot: dict[tuple[int, int], _Key] = {}  # by link and slot
        self._ending_here: dict[Circuit, dict[Lsp, None]] = {}
        self._recovering: set[Lsp] = set()  # they use cross-connects from before a restart
        #: Where two LSPs of a circuit come in on one link (make-before-break), the earlier ones.
        self._displaced: dict[_Key, dict[Lsp, None]] = {}

    def update(self, lsp: Lsp) -> None:
        """Make or remove the LSP's cross-connects, as its state requires."""
        if sides := _sides(lsp):
            self._recovering.discard(lsp)
            for incoming, outgoing in (sides, sides[::-1])[: 1 + lsp.is_bidirectional]:
                if incoming.link != CLIENT:
                    self._connect(lsp, incoming, outgoing)
            if _adds_traffic(lsp):
                self._ending_here.setdefault(lsp.circuit, {})[lsp] = None
                self._select_sending_lsp(lsp.circuit)
        elif not (lsp in self._recovering and lsp.needs_label and (lsp.resv or lsp.is_recovered)):
            self.remove(lsp)

    def remove(self, lsp: Lsp) -> None:
        self._recovering.discard(lsp)
        self._ending_here.get(lsp.circuit, {}).pop(lsp, None)
        self.release(lsp, lsp.circuit, [port.link for port in lsp.ports])
        for key in [(lsp.circuit, port.link) for port in lsp.ports] if self._displaced else ():
            earlier = self._displaced.get(key, {})
            earlier.pop(lsp, None)
            while earlier and key not in self._table:
                self.update(earlier.popitem()[0])
            if not earlier:
                self._displaced.pop(key, None)

    def release(self, owner: Hashable, circuit: Circuit, links: list[int]) -> None:
        """Remove the owner's cross-connects from these links and from the client port."""
        for link in (CLIENT, *links):
            entry = self._table.get((circuit, link))
            if entry and entry[1] is owner:
                self._disconnect((circuit, link))
        if len(links) == 1:
            self._select_sending_lsp(circuit)

    # After a restart

    def preserve(self, found: CrossConnect, owner: Hashable) -> None:
        """Take note of a cross-connect that the forwarding plane still has."""
        key = found.circuit, found.in_link
        self._table[key] = found, owner
        self._by_outgoing_slot |= {(found.out_link, slot): key for slot in found.out_label}

    def hand_over(self, owner: Hashable, lsp: Lsp) -> None:
        """Give `lsp` the owner's cross-connects. They stay as they are until it has its labels."""
        for link in (CLIENT, *(port.link for port in lsp.ports)):
            entry = self._table.get((lsp.circuit, link))
            if entry and entry[1] is owner:
                self._table[lsp.circuit, link] = entry[0], lsp
        self._recovering.add(lsp)
        if _adds_traffic(lsp):
            self._ending_here.setdefault(lsp.circuit, {})[lsp] = None

    # The table

    def _select_sending_lsp(self, circuit: Circuit) -> None:
        """Connect the client port to the best LSP of the circuit that is ready."""
        candidates = sorted(self._ending_here.get(circuit, ()), key=_rank, reverse=True)
        if not candidates:
            self._ending_here.pop(circuit, None)
        _, selected = self._table.get((circuit, CLIENT), (None, None))
        if selected is not None and not isinstance(selected, Lsp):
            return  # it is from before a restart, and its LSP may yet be recovered
        for lsp in candidates:
            if sides := _sides(lsp):
                self._connect(lsp, *sorted(sides))
                return
            if lsp is selected:
                return

    def _connect(self, lsp: Lsp, incoming: _LspSide, outgoing: _LspSide) -> None:
        wanted = CrossConnect(
            lsp.circuit,
            incoming.link,
            incoming.receives_on,
            outgoing.link,
            outgoing.sends_on,
            lsp.path.role is not LspRole.WORKING,
        )
        key = lsp.circuit, incoming.link
        if self._table.get(key) == (wanted, lsp):
            return
        _, owner = self._table.get(key, (None, None))
        if isinstance(owner, Lsp) and owner is not lsp and incoming.link != CLIENT:
            self._displaced.setdefault(key, {})[owner] = None
        self._forget(key)
        for slot in outgoing.sends_on:
            # The neighbour has assigned the slot again, so whatever used it before has ended.
            if other := self._by_outgoing_slot.get((outgoing.link, slot)):
                self._disconnect(other)
            self._by_outgoing_slot[outgoing.link, slot] = key
        self._table[key] = wanted, lsp
        self._context.actions.append(wanted)

    def _disconnect(self, key: _Key) -> None:
        self._forget(key)
        self._context.actions.append(RemoveCrossConnect(*key))

    def _forget(self, key: _Key) -> None:
        if entry := self._table.pop(key, None):
            for slot in entry[0].out_label:
                del self._by_outgoing_slot[entry[0].out_link, slot]


def _sides(lsp: Lsp) -> tuple[_LspSide, _LspSide] | None:
    """The LSP's upstream and downstream sides, if it is ready to be cross-connected."""
    if not (lsp.needs_label and lsp.is_reserved):
        return None
    upstream, downstream = (
        _LspSide(port.link, lsp.label_on(port), lsp.label_towards(port)) if port else _CLIENT_SIDE
        for port in (lsp.upstream, lsp.downstream)
    )
    needed = [(upstream, upstream.receives_on), (downstream, downstream.sends_on)]
    if lsp.is_bidirectional:
        needed += [(upstream, upstream.sends_on), (downstream, downstream.receives_on)]
    is_ready = all(label or side.link == CLIENT for side, label in needed)
    return (upstream, downstream) if is_ready else None


def _adds_traffic(lsp: Lsp) -> bool:
    """Whether this node is an end from which the LSP carries traffic."""
    return not lsp.upstream or (not lsp.downstream and lsp.is_bidirectional)


def _rank(lsp: Lsp) -> int:
    return lsp.rules.sending_rank(lsp.path.role, is_switched_back=lsp.is_switched_back)
