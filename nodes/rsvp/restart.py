"""Recovery after a daemon's restart (RFC 3473, 9.5 and RFC 5063).

The cross-connects are still there, and traffic flows through them.

1. The node books their bandwidth and holds their time slots, as *orphans*.
2. It listens. Upstream neighbours repeat their Paths, with the labels that it once gave them.
   Downstream ones return its own Paths in RecoveryPaths, which is all that a source has to go by.
3. When each neighbour has said everything or is unreachable, it rebuilds its LSPs. Each takes
   over its orphan. Only then are new LSPs admitted.
4. An orphan goes when a neighbour that would know of it does not, or at the end of the period.
5. New time slots on a fibre are given only once the neighbour there has no orphans either.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from gmplslab.nodes.base.circuit import CLIENT, Circuit
from gmplslab.nodes.base.context import Context, Wait
from gmplslab.nodes.base.events import CrossConnect
from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.rsvp.admission import Rejected, accept_path, expanded, next_port, readmit
from gmplslab.nodes.rsvp.delivery import RSVP, Delivery
from gmplslab.nodes.rsvp.lsp import Lsp, upkeep
from gmplslab.nodes.rsvp.neighbour import Neighbour
from gmplslab.nodes.rsvp.signalling import Signalling
from gmplslab.nodes.ted.keys import PathKeys
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp.messages import (
    Label,
    LspKey,
    LspMessage,
    LspRole,
    PathMessage,
    PathTearMessage,
    RecoveryPathMessage,
    RsvpError,
)
from gmplslab.topology.switching.ledger import ActivatedReservation, WorkingReservation


@dataclass(frozen=True)
class _Orphan:
    circuit: Circuit
    links: frozenset[int]
    is_backup: bool


@dataclass
class _Evidence:
    """What the neighbours have said of one LSP."""

    path: PathMessage | None = None  #: from upstream
    returned: PathMessage | None = None  #: from downstream


class Restart:
    def __init__(
        self,
        context: Context,
        ports: Ports,
        keys: PathKeys,
        delivery: Delivery,
        signalling: Signalling,
        neighbours: Mapping[int, Neighbour],
    ) -> None:
        self._context = context
        self._ports = ports
        self._keys = keys
        self._delivery = delivery
        self._signalling = signalling
        self._neighbours = neighbours
        self._orphans: dict[_Orphan, _Orphan] = {}
        self._sent_on: dict[tuple[_Orphan | None, int], Label] = {}
        self._to_help: set[int] = set()  # they have restarted since they gave their evidence
        self._evidence: dict[LspKey, _Evidence] = {}
        self._period = context.clock.timer(self._end_period)
        self.is_listening = False

    @property
    def is_recovering(self) -> bool:
        return self.is_listening or bool(self._orphans)

    def waits(self) -> Iterator[Wait]:
        if self.is_listening:
            yield Wait("its neighbours' state")

    # At the neighbour (9.5.3)

    def help(self, peer: int) -> None:
        if any(e.path and e.path.hop.node == peer for e in self._evidence.values()):
            self._to_help.add(peer)
        for lsp in list(self._signalling.lsps.values()):
            if lsp.outbound and lsp.outbound.peer == peer:
                lsp.told_path = None
                self._signalling.advance(lsp)
            elif lsp.inbound and lsp.inbound.peer == peer:
                self._return_path(lsp, lsp.inbound)

    def _return_path(self, lsp: Lsp, port: Port) -> None:
        lsp.told_resv, lsp.awaits_path = None, True
        hop, path = Hop(self._context.router_id, port.link), lsp.path
        path = replace(path, hop=hop, ero=(hop, *path.ero), recovery_label=lsp.slots_on(port))
        message = RecoveryPathMessage(
            lsp=lsp.id, bandwidth=path.bandwidth, path=path, update=upkeep(lsp.id)
        )
        self._delivery.send(port.peer, message)

    # At the node that restarted (9.5.2)

    def begin(self, preserved: tuple[CrossConnect, ...]) -> None:
        self.is_listening = True
        self._period.start(self._context.timing.restart_time)
        for port in self._ports:
            port.knows_free_slots = False
        for found in preserved:
            links = frozenset({found.inlet, found.outlet} - {CLIENT})
            orphan = _Orphan(found.circuit, links, found.is_backup)
            orphan = self._orphans.setdefault(orphan, orphan)
            self._signalling.switch.preserve(found, orphan)
            self._sent_on[orphan, found.outlet] = found.outlet_slots
            if found.inlet != CLIENT:
                port, units = self._ports[found.inlet], len(found.slots)
                port.slots[orphan] = found.slots
                port.reserve(
                    orphan,
                    ActivatedReservation(units)
                    if found.is_backup
                    else WorkingReservation(units, frozenset()),
                )
        self._context.defer(self.review)

    def takes(self, sender: int, message: LspMessage) -> bool:
        """Whether the message is one for recovery, and not for signalling."""
        lsp = self._signalling.lsps.get(message.lsp)
        match message:
            case RecoveryPathMessage(path=path):
                port = self._signalling.port(sender, path.hop)
                if port is None or self._delivery.is_busy(sender, path.lsp):
                    self._context.drop(RSVP, "RecoveryPath without matching state")
                elif lsp and lsp.outbound is port:
                    _reclaim(lsp, port, path.upstream_label)
                    lsp.told_path = None
                    self._signalling.advance(lsp)
                elif lsp or not self._period.running:
                    self._signalling.disown(port, message)
                else:
                    self._keys.hide(self._context.router_id, path.ero)  # and so learn its key
                    self._note(path.lsp).returned = path
            case PathMessage() if lsp and lsp.inbound and lsp.inbound.peer == sender:
                _reclaim(lsp, lsp.inbound, message.recovery_label)
                return self.is_listening
            case PathMessage() if self._period.running and not lsp:
                port = self._signalling.port(sender, message.hop)
                if port is None:
                    return False
                known = message.recovery_label is not None or self._orphan_of(message, port)
                if not (self.is_listening or known):
                    return False
                self._note(message.lsp).path = message
            case PathTearMessage() if self.is_listening:
                self._evidence.get(message.lsp, _Evidence()).path = None
            case _:
                return self.is_listening
        return True

    def revive(self, path: PathMessage) -> None:
        """At a source: take over the orphan of an LSP that only its partner told of."""
        port = self._ports.towards(path.ero[0])
        if port and _orphan(path, [port]) in self._orphans:
            lsp = Lsp(path, None, port, self._signalling)
            with suppress(Rejected):
                self._adopt(lsp, _Evidence())

    def _note(self, lsp: LspKey) -> _Evidence:
        evidence = self._evidence.setdefault(lsp, _Evidence())
        self._context.defer(self.review)
        return evidence

    def review(self) -> None:
        if not self._period.running:
            return
        neighbours = self._neighbours.values()
        if self.is_listening and any(n.is_reachable and not n.has_told_all for n in neighbours):
            return
        self._rebuild()
        for orphan in list(self._orphans):
            if any(self._has_last_word(self._ports[link]) for link in orphan.links):
                self._sweep(orphan)

    def _end_period(self) -> None:
        self._rebuild()
        for orphan in list(self._orphans):
            self._sweep(orphan)

    def _has_last_word(self, port: Port) -> bool:
        return self._neighbours[port.peer].has_last_word

    def _rebuild(self) -> None:
        """Every LSP takes its old time slots before any is given new ones."""
        self.is_listening = False
        heard, self._evidence = self._evidence, {}
        restored, new = [], []
        for evidence in sorted(heard.values(), key=lambda evidence: evidence.path is None):
            path = evidence.path
            port = self._ports[path.hop.link] if path else None
            if path and port and not (evidence.returned or self._was_up(path, port)):
                new.append(path)
            elif lsp := self._restore(evidence):
                restored.append(lsp)
        for lsp in restored:
            if lsp.inbound and lsp.awaits_path:
                self._return_path(lsp, lsp.inbound)
            self._signalling.advance(lsp)
        for path in new:
            self._signalling.receive(path.hop.node, path)
        while self._to_help:
            self.help(self._to_help.pop())

    def _was_up(self, path: PathMessage, inbound: Port) -> bool:
        return path.recovery_label is not None or self._orphan_of(path, inbound) is not None

    def _restore(self, evidence: _Evidence) -> Lsp | None:
        signalling, returned = self._signalling, evidence.returned
        try:
            lsp = self._from_upstream(evidence.path) if evidence.path else None
            if lsp is None and returned:
                lsp = self._from_downstream(returned)
            if lsp is None:
                return None
            self._adopt(lsp, evidence)
        except Rejected as rejection:
            if path := evidence.path:
                inbound = self._ports[path.hop.link]
                signalling.reject(path, inbound, rejection, upkeep(path.lsp).cause)
            if returned:
                signalling.disown(self._ports[returned.hop.link], returned)
            return None
        return lsp

    def _from_upstream(self, path: PathMessage) -> Lsp:
        inbound = self._ports[path.hop.link]
        kept = expanded(accept_path(path, self._context.router_id, inbound), self._keys)
        return Lsp(kept, inbound, next_port(kept.ero, self._ports), self._signalling)

    def _from_downstream(self, returned: PathMessage) -> Lsp:
        """Undo what this node did to the Path, as far as that can be done."""
        me, rro = self._context.router_id, returned.rro[1:]
        path = replace(returned, rro=rro, upstream_label=(), recovery_label=None)
        inbound = self._ports.towards(rro[0]) if rro else None
        if inbound and not self._has_last_word(inbound):
            route = (Hop(me, inbound.link), *path.ero)
            path = accept_path(replace(path, hop=rro[0], ero=route), me, inbound, has_label=False)
        elif rro or path.lsp.ingress != me or not path.ero:
            raise Rejected.because(RsvpError.NO_PATH_STATE)
        lsp = Lsp(path, inbound, next_port(path.ero, self._ports), self._signalling)
        lsp.awaits_path = inbound is not None
        return lsp

    def _adopt(self, lsp: Lsp, evidence: _Evidence) -> None:
        labels: dict[Port | None, Label] = {}
        if evidence.path:
            labels[lsp.inbound] = evidence.path.recovery_label or ()
        if evidence.returned:
            labels[lsp.outbound] = evidence.returned.upstream_label
        is_broken = lsp.outbound and not evidence.returned and self._has_last_word(lsp.outbound)
        orphan = self._orphans.get(_orphan(lsp.path, lsp.ports))
        if orphan:
            labels |= {port: port.slots[orphan] for port in lsp.ports if orphan in port.slots}
            self._release(orphan)
        try:
            readmit(lsp, lsp.path)
            if orphan and not is_broken:
                self._signalling.switch.hand_over(orphan, lsp)
        finally:
            if orphan:
                self._signalling.switch.release(orphan, orphan.circuit, list(orphan.links))
        lsp.is_assumed = lsp.outbound is not None and not is_broken
        if lsp.outbound:
            told = evidence.returned and evidence.returned.recovery_label
            lsp.assumed_slots = told or self._sent_on.get((orphan, lsp.outbound.link)) or None
        self._signalling.install(lsp)
        for port in lsp.ports:
            _reclaim(lsp, port, labels.get(port))

    def _orphan_of(self, path: PathMessage, inbound: Port) -> _Orphan | None:
        onward = self._keys.expand(path.ero[1:])
        outbound = self._ports.towards(onward[0]) if onward else None
        return self._orphans.get(_orphan(path, [inbound, outbound] if outbound else [inbound]))

    def _sweep(self, orphan: _Orphan) -> None:
        self._release(orphan)
        self._signalling.switch.release(orphan, orphan.circuit, list(orphan.links))

    def _release(self, orphan: _Orphan) -> None:
        del self._orphans[orphan]
        for link in orphan.links:
            self._ports[link].slots.pop(orphan, None)
            self._ports[link].release(orphan)
        self._context.defer(self._signalling.offer_slots)


def _orphan(path: PathMessage, ports: list[Port]) -> _Orphan:
    circuit = Circuit(path.lsp.ingress, path.lsp.tunnel_id)
    return _Orphan(
        circuit, frozenset(port.link for port in ports), path.role is not LspRole.WORKING
    )


def _reclaim(lsp: Lsp, port: Port, label: Label | None) -> None:
    """Hold the time slots that this node gave before its restart: the neighbour sends on them."""
    if label and lsp.slots_needed:
        port.take_slots(lsp.id, lsp.slots_needed, label)
