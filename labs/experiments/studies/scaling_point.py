"""Sends requests to one lab, and counts their routing updates with the code of `count`."""

import tempfile
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import islice
from math import log, sqrt
from pathlib import Path
from statistics import fmean

from gmplslab.labs.core.driver import Driver
from gmplslab.labs.core.errors import LabError
from gmplslab.labs.core.lab import Lab
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.core.workload import random_requests
from gmplslab.labs.drivers.sim.simulator import Simulator
from gmplslab.labs.experiments.studies.runs import QUIET
from gmplslab.labs.experiments.studies.stats import Estimate, exponent
from gmplslab.labs.packets.captured import CapturedMessage
from gmplslab.labs.packets.count import MessageCounter, count_capture
from gmplslab.labs.packets.count_result import CaptureCount, RequestCategory
from gmplslab.nodes.base.config import Aggregation
from gmplslab.nodes.base.events import Action, Send
from gmplslab.nodes.northbound.api import Reply
from gmplslab.proto.ospf.messages import BACKBONE, OspfPacket
from gmplslab.topology.model.network import Network, domain_of, update_bound


class UpdateScheme(StrEnum):
    """How the borders learn what a request has changed."""

    TREE = "tree"
    CLIQUE = "clique"
    #: The network runs as one domain, so each changed link's state goes to every former border.
    SINGLE_DOMAIN = "single_domain"


@dataclass(frozen=True)
class ScalingPoint:
    """The size of one lab, and what its requests caused.

    Each list has an entry for each request that caused an update. Everything is counted once for
    each receiver. docs/counting.md defines the units and their bounds.
    """

    simulated: bool
    nodes: int
    domains: int
    borders: int
    bound: int  #: on `updates`
    updates: list[int]  #: LS Update packets, in all areas
    bytes: list[int]  #: of those packets
    lsas: list[int]  #: the LSAs of area 0 in those packets
    lsa_bounds: list[int]
    lsa_bytes: list[int]  #: of `lsas`
    lsa_byte_bounds: list[int]
    domain_lsas: list[int]  #: the LSAs of the domains' own areas
    exceeded: list[list[str]]  #: the units in which the request exceeds its bound
    blocked: int  #: how many of the requests were blocked

    @property
    def all_lsas(self) -> list[int]:
        return [a + b for a, b in zip(self.lsas, self.domain_lsas, strict=True)]

    @property
    def shares_of_bounds(self) -> dict[str, float]:
        """For each unit that has a bound, the largest share of it that any request took."""
        counted = {
            "updates": zip(self.updates, [self.bound] * len(self.updates), strict=True),
            "lsas": zip(self.lsas, self.lsa_bounds, strict=True),
            "lsa_bytes": zip(self.lsa_bytes, self.lsa_byte_bounds, strict=True),
        }
        return {unit: max(n / bound for n, bound in pairs) for unit, pairs in counted.items()}


def measure(
    network: Network,
    router: str,
    requests: int,
    *,
    simulated: bool,
    scheme: UpdateScheme = UpdateScheme.TREE,
) -> ScalingPoint:
    """Send random requests between the borders, and count the updates that each causes.

    The requests are the same for every scheme. A single domain is always simulated.
    """
    if scheme is UpdateScheme.SINGLE_DOMAIN:
        plan, simulated = as_one_domain(network, router), True
    else:
        plan = Plan(network, router, aggregation=Aggregation(scheme.value))
    count, blocked = (_in_simulator if simulated else _in_real_lab)(plan, requests)
    counted = [request for request in count.requests if request.updates]
    if not counted:
        raise LabError(f"every request in {network.name} was blocked, so there is nothing to count")
    return ScalingPoint(
        simulated=simulated,
        nodes=len(network.nodes),
        domains=len(plan.network.domains),
        borders=count.borders,
        bound=count.bound,
        updates=[r.updates for r in counted],
        bytes=[r.tallies[RequestCategory.UPDATES].bytes for r in counted],
        lsas=[r.lsas.backbone for r in counted],
        lsa_bounds=[r.lsas.lsa_bound(count.borders) for r in counted],
        lsa_bytes=[r.lsas.backbone_bytes for r in counted],
        lsa_byte_bounds=[r.lsas.byte_bound(count.borders) for r in counted],
        domain_lsas=[r.lsas.domain for r in counted],
        exceeded=[count.exceeded(r) for r in counted],
        blocked=blocked,
    )


def fit(points: Sequence[ScalingPoint], x: str, y: str = "updates") -> float:
    """The exponent with which the mean of the field `y` grows with the field `x`."""
    return exponent((getattr(point, x), fmean(getattr(point, y))) for point in points)


def fit_with_interval(points: Sequence[ScalingPoint], x: str, y: str) -> Estimate:
    """`fit`, with a 95% interval that follows from those of the means by the delta method.

    It treats a lab's requests as independent samples, and says nothing of other topologies.
    """
    logs = [log(getattr(point, x)) for point in points]
    offsets = [value - fmean(logs) for value in logs]
    means = [Estimate.of(getattr(point, y)) for point in points]
    spread = sqrt(
        sum((d * m.margin / m.mean) ** 2 for d, m in zip(offsets, means, strict=True) if d)
    )
    margin = spread / sum(d**2 for d in offsets)
    return Estimate(fit(points, x, y), margin, sum(mean.samples for mean in means))


def as_one_domain(network: Network, router: str) -> Plan:
    """The same nodes and links in one domain, in which the former borders are still the PCEs."""
    names = {node: f"all/{node.replace('/', '-')}" for node in network.nodes}
    links = (replace(k, ends=(names[k.ends[0]], names[k.ends[1]])) for k in network.links)
    merged = Network(network.name, tuple(names.values()), tuple(links))
    return Plan(merged, router, extra_borders=tuple(names[border] for border in network.borders))


def _send_requests(driver: Driver, requests: int) -> int:
    """Return how many were blocked."""
    lab, asked = Lab(driver), random_requests(driver.plan.speakers, 1)
    return sum(not lab.connect(*request) for request in islice(asked, requests))


def _in_real_lab(plan: Plan, requests: int) -> tuple[CaptureCount, int]:
    from gmplslab.labs.drivers.netns.launcher import launch

    with tempfile.TemporaryDirectory(prefix="gmplslab-") as folder:
        capture = Path(folder, "scale.pcapng")
        with closing(launch(plan, None, capture)) as driver:
            blocked = _send_requests(driver, requests)
        count = count_capture(capture)
    if count.gaps:
        raise LabError(f"the capture of {plan.network.name} is incomplete: {count.gaps[0]}")
    return count, blocked


def _in_simulator(plan: Plan, requests: int) -> tuple[CaptureCount, int]:
    simulator = _CountingSimulator(replace(plan, timing=QUIET))
    counter = simulator.counter = MessageCounter({})
    blocked = _send_requests(simulator, requests)
    bound = update_bound(map(domain_of, plan.speakers))
    return CaptureCount(
        len(plan.speakers), bound, counter.requests, counter.background, counter.totals, []
    ), blocked


class _CountingSimulator(Simulator):
    """A simulator that gives each message to `counter`, once that is set. It writes no capture.

    In a single domain it leaves out area 0. The PCEs advertise virtual links there as usual, but a
    single-domain scheme has none.
    """

    counter: MessageCounter | None = None

    def carry_out(self, address: int, actions: list[Action | Reply]) -> None:
        if self.counter:
            for action in actions:
                if isinstance(action, Send):
                    sent = CapturedMessage(
                        0, self.now, address, action.receiver, action.protocol, action.data
                    )
                    if len(self.plan.network.domains) > 1 or not _is_in_backbone(sent):
                        self.counter.add(sent)
        super().carry_out(address, actions)


def _is_in_backbone(sent: CapturedMessage) -> bool:
    message = sent.message
    return isinstance(message, OspfPacket) and message.area == BACKBONE
