"""A border advertises its domain's virtual links, and its links to other domains, in area 0.

While a request is being signalled, the border only collects the changes. It advertises them when
the request's ingress says that the request is over (paper, 5.C). So each border sends one update
for a request, however often the request's paths cross the domain.
"""

from collections import deque
from collections.abc import Callable

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.ospf.area import Area
from gmplslab.nodes.ports import Port, Ports
from gmplslab.nodes.ted.database import DomainTed
from gmplslab.proto.common import Cause, CauseKind
from gmplslab.proto.ospf import te
from gmplslab.topology.algorithms.aggregation import aggregate

#: The causes that are an operator's request, and not a failure or a timer.
REQUESTS = (CauseKind.SETUP, CauseKind.RELEASE)


class Aggregator:
    """`knows_domain` says whether the border is adjacent to every node of its domain."""

    def __init__(
        self,
        context: Context,
        ports: Ports,
        domain: DomainTed,
        backbone: Area,
        knows_domain: Callable[[], bool],
    ) -> None:
        self._context = context
        self._ports = ports
        self._domain = domain
        self._backbone = backbone
        self._knows_domain = knows_domain
        self._started = 0.0
        self._cause: Cause | None = None  # of the changes that wait for the timer
        self._finished: deque[Cause] = deque(maxlen=256)  # the latest requests that are over
        self._timer = context.clock.timer(self._timer_expired)

    @property
    def has_pending_changes(self) -> bool:
        return self._timer.running

    def start(self) -> None:
        config = self._context.config
        self._started = self._context.clock.now
        if config.is_border:
            self._backbone.originate(te.BorderIdentity(config.domain, config.name))
            self.schedule(None)

    def schedule(self, cause: Cause | None) -> None:
        """Advertise when the request `cause` is over, or after a hold-down if it is no request."""
        if not self._context.config.is_border:
            return
        timing = self._context.timing
        under_way = cause and cause.kind in REQUESTS and cause not in self._finished
        self._timer.start_within(timing.request_timeout if under_way else timing.hold_down)
        if cause and cause.kind not in REQUESTS:  # other domains must not learn of our core nodes
            cause = Cause(cause.kind, self._context.router_id, 0)
        self._cause = cause

    def request_is_over(self, cause: Cause) -> None:
        """The area sends the new LSAs when it has finished with the packet that said so."""
        self._finished.append(cause)
        if self._timer.running:
            self._advertise(cause)

    def _timer_expired(self) -> None:
        running_for = self._context.clock.now - self._started
        if running_for < self._context.timing.start_wait and not self._knows_domain():
            self._timer.start(self._context.timing.hold_down)
        else:
            self._advertise(self._cause)
            self._backbone.transmit()

    def _advertise(self, cause: Cause | None) -> None:
        self._timer.cancel()
        self._advertise_virtual_links(cause)
        for port in self._ports:
            if port.is_arbiter and port.leaves_domain:
                self._backbone.originate(te_link(port), cause)

    def _advertise_virtual_links(self, cause: Cause | None) -> None:
        config, area = self._context.config, self._backbone
        share = aggregate(self._domain.graph, config.router_id, config.domain_borders)
        for peer, link in share.virtual_links.items():
            if link:
                area.originate(te.VirtualTeLink(peer, link.hops, link.residual), cause)
            else:
                area.withdraw(te.VirtualTeLink(peer, 0, 0))
        if share.largest_backup is not None:
            area.originate(te.DomainSummary(share.largest_backup), cause)


def te_link(port: Port) -> te.TeLink:
    return te.TeLink(port.peer, port.ledger.capacity, port.report(), port.groups)
