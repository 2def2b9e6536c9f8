"""Who advertises what, and when (paper, 5.B and 5.C).

1. A link's arbiter advertises it to the domain's borders at the start.
2. When signalling changes a link, the new state rides on the message to the border where it leaves
   the domain, and that border relays it to the domain's other borders.
3. When the source has finished, it says so to every border. Each then aggregates anew and sends
   what changed, in one packet for each peer.

Step 3 happens once a request, which keeps its updates within |V_border|² however often its paths
cross a domain.

What belongs to no request, such as a cut or a switchover, the arbiter advertises itself after a
pause, and borders aggregate it after a short hold-down.

With an update interval, step 2's states wait at that border until the interval is over (6.C).
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

from gmplslab.nodes.base.context import Context, Wait
from gmplslab.nodes.ospf.area import Area
from gmplslab.nodes.ospf.neighbour import State
from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.ted.keys import PathKeys
from gmplslab.nodes.ted.knowledge import BackboneKnowledge, DomainKnowledge
from gmplslab.proto.common import Cause, CauseKind, LinkReport
from gmplslab.proto.ospf import te
from gmplslab.proto.ospf.messages import BACKBONE, LsaKey
from gmplslab.proto.rsvp.messages import LinkUpdate
from gmplslab.topology.algorithms.aggregation import largest_backup, virtual_links

_REQUESTS = (CauseKind.SETUP, CauseKind.RELEASE)


class LinkState:
    def __init__(self, context: Context, ports: Ports) -> None:
        config = context.config
        self._context = context
        self._ports = ports
        self._started = 0.0
        self._pending_cause: Cause | None = None
        self._finished: deque[Cause] = deque(maxlen=256)
        self._aggregation_timer = context.clock.timer(self._aggregate_late)
        self._upkeep_timer = context.clock.timer(self._advertise_upkeep)
        self._held: dict[int, LinkReport] = {}  # until the interval is over
        self._interval_timer = context.clock.timer(self._end_interval)
        self.domain = DomainKnowledge(config)
        self.watchers: list[Callable[[], None]] = []  #: hear of every change to what is known
        self.keys = PathKeys(config)
        self.backbone = BackboneKnowledge()
        listening = dict.fromkeys(config.domain_borders, True)
        self._domain_area = Area(
            context,
            config.domain,
            listening | dict.fromkeys(config.domain_cores, False),
            self._domain_changed,
            self._advertise_own_links,
            self._recover_lost_states,
        )
        mesh = listening | dict.fromkeys(config.other_borders, True) if config.is_border else {}
        self._backbone_area = Area(context, BACKBONE, mesh, self._backbone_changed)
        self.areas = {config.domain: self._domain_area}
        if config.is_border:
            self.areas[BACKBONE] = self._backbone_area

    def start(self) -> None:
        config = self._context.config
        self._started = self._context.clock.now
        for port in self._ports:
            port.stamp()
        self._advertise_own_links()
        self._advertise_darkness()
        if config.is_border:
            self._backbone_area.originate(te.BorderIdentity(config.domain, config.name))
            self._aggregate_after(None)
        for area in self.areas.values():
            area.originate(te.RouterAddress(config.router_id))
            area.transmit()
            area.start()

    def waits(self, *, starting: bool) -> Iterator[Wait]:
        for area in self.areas.values():
            yield from area.waits(starting=starting)
        if self._aggregation_timer.running or self._upkeep_timer.running:
            yield Wait("its turn to advertise")

    def advertise_soon(self) -> None:
        """For changes that no signalling carries."""
        self._upkeep_timer.start_within(self._context.timing.recovery_hold)

    # What signalling calls

    def collect(self, update: LinkUpdate) -> LinkUpdate:
        """`update`, with the states of the links inside the domain that this node just changed."""
        changed = self._ports.take_changed() if update.cause.kind in _REQUESTS else []
        if any(port.leaves_domain for port in changed) and not self._await_interval():
            self._aggregate_after(update.cause)
        reports = [port.report() for port in changed if not port.leaves_domain]
        return LinkUpdate(update.cause, (*update.reports, *reports))

    def relay(self, update: LinkUpdate) -> None:
        """Tell the domain's borders the states that a message has brought this far."""
        if self._await_interval():
            self._held |= {report.link: report for report in update.reports}
        else:
            self._relay(update.reports, update.cause)

    def _relay(self, reports: Iterable[LinkReport], cause: Cause) -> None:
        for report in reports:
            if self.domain.is_news(report):
                self._domain_area.originate(te.RelayedState(report), cause)
        self._domain_area.transmit()

    def request_over(self, cause: Cause) -> None:
        if not self._context.timing.update_interval:
            self._backbone_area.originate(te.EndOfRequest(), cause)
            self._backbone_area.transmit()

    def is_adjacent(self, border: int) -> bool:
        found = (area.neighbours.get(border) for area in self.areas.values())
        return any(neighbour and neighbour.state is not State.DOWN for neighbour in found)

    # Periodic updates

    def _await_interval(self) -> bool:
        """Intervals end at the same moments at all nodes."""
        if interval := self._context.timing.update_interval:
            self._interval_timer.start_within(interval - self._context.clock.now % interval)
        return bool(interval)

    def _end_interval(self) -> None:
        held, self._held = self._held, {}
        cause = Cause(CauseKind.PERIODIC, self._context.router_id, 0)
        self._relay(held.values(), cause)
        self._aggregate_after(cause)

    # Upkeep

    def _advertise_upkeep(self) -> None:
        if any(port.leaves_domain for port in self._ports.take_changed()):
            self._aggregate_after(None)
        self._advertise_own_links()
        self._advertise_darkness()
        for area in self.areas.values():
            area.transmit()

    def _advertise_darkness(self) -> None:
        for port in self._ports:
            area = self._backbone_area if port.leaves_domain else self._domain_area
            (area.withdraw if port.is_usable else area.originate)(te.LinkDown(port.link))

    # What the areas call

    def _recover_lost_states(self) -> None:
        """A node that died may have held others' link states. The lowest border asks everyone."""
        config, area = self._context.config, self._domain_area
        lower = (area.neighbours[b] for b in config.domain_borders if b < config.router_id)
        if config.is_border and all(border.state is State.DOWN for border in lower):
            area.exchange_anew()

    def _advertise_own_links(self) -> None:
        for port in self._ports:
            if port.is_arbiter and not port.leaves_domain:
                self._domain_area.originate(_fibre(port))

    def _domain_changed(self, key: LsaKey, said: te.Advertisement | None) -> None:
        if self.domain.learn(key, said.content if said else None):
            self._aggregate_after(said.cause if said else None)
            for watcher in self.watchers:
                watcher()

    def _backbone_changed(self, key: LsaKey, said: te.Advertisement | None) -> None:
        self.backbone.learn(key, said.content if said else None)
        for watcher in self.watchers:
            watcher()
        if said and said.cause and isinstance(said.content, te.EndOfRequest):
            self._finished.append(said.cause)
            if self._aggregation_timer.running:
                self._aggregate(said.cause)

    # Aggregation

    def _aggregate_after(self, cause: Cause | None) -> None:
        if not self._context.config.is_border:
            return
        timing = self._context.timing
        under_way = cause and cause.kind in _REQUESTS and cause not in self._finished
        self._aggregation_timer.start_within(
            timing.request_timeout if under_way else timing.hold_down
        )
        if cause and cause.kind not in _REQUESTS:  # it may name a core node, which is ours to know
            cause = Cause(cause.kind, self._context.router_id, 0)
        self._pending_cause = cause

    def _aggregate_late(self) -> None:
        running_for = self._context.clock.now - self._started
        if running_for < self._context.timing.start_wait and not self._domain_area.is_complete:
            self._aggregation_timer.start(self._context.timing.hold_down)
        else:
            self._aggregate(self._pending_cause)
            self._backbone_area.transmit()

    def _aggregate(self, cause: Cause | None) -> None:
        """Each link is advertised by its end with the higher router id, and B̄ by the highest."""
        config, area = self._context.config, self._backbone_area
        self._aggregation_timer.cancel()
        lower = [border for border in config.domain_borders if border < config.router_id]
        found = virtual_links(self.domain.graph, config.router_id, lower) if lower else []
        links = {link.ends[1]: link for link in found}
        for border in lower:
            if link := links.get(border):
                area.originate(te.VirtualTeLink(border, link.hops, link.residual), cause)
            else:
                area.withdraw(te.VirtualTeLink(border, 0, 0))
        if len(lower) == len(config.domain_borders):
            area.originate(te.DomainSummary(largest_backup(self.domain.links)), cause)
        for port in self._ports:
            if port.is_arbiter and port.leaves_domain:
                area.originate(_fibre(port), cause)


def _fibre(port: Port) -> te.TeLink:
    return te.TeLink(port.peer, port.ledger.capacity, port.report(), port.groups)
