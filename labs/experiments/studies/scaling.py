"""Routing updates per request, against the number of borders and of nodes."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from math import sqrt
from pathlib import Path
from statistics import fmean

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.core.lab import Lab
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.core.workload import random_requests
from gmplslab.labs.drivers.sim.simulator import Simulator
from gmplslab.labs.experiments.studies.charts import Chart, Panel, Series
from gmplslab.labs.experiments.studies.runs import QUIET, message_totals
from gmplslab.labs.experiments.studies.stats import Estimate, exponent
from gmplslab.labs.packets.count import count_capture
from gmplslab.labs.packets.count_result import RequestCategory
from gmplslab.topology.model.generate import generate
from gmplslab.topology.model.network import Network, domain_of, update_bound

FIXED_BORDERS = 16
_NODES_A_BORDER = 2


@dataclass(frozen=True)
class ScalingPoint:
    """The size of one lab, and the LS Updates and bytes that each of its requests caused."""

    simulated: bool
    nodes: int
    domains: int
    borders: int
    bound: int
    updates: list[int]
    bytes: list[int]

    @property
    def single_domain_updates(self) -> int:
        """The messages needed if every node reported to every border, as in one domain (5.C)."""
        return self.nodes * self.borders


def network_with(borders: int, nodes: int | None = None, seed: int = 1) -> Network:
    """Generate a network with this many borders.

    The number of domains and the borders of each domain both grow as the square root of `borders`.
    """
    return generate(round(sqrt(borders)), nodes or max(_NODES_A_BORDER * borders, 9), borders, seed)


def measure(network: Network, router: str, requests: int, *, simulated: bool) -> ScalingPoint:
    """Send random requests to a lab, and count the updates that each causes."""
    counts = list((_by_counters if simulated else _by_capture)(network, router, requests))
    if not counts:
        raise LabError(f"every request in {network.name} was blocked, so there is nothing to count")
    sizes = len(network.nodes), len(network.domains), len(network.borders)
    bound = update_bound(map(domain_of, network.borders))
    return ScalingPoint(
        simulated, *sizes, bound, [count for count, _ in counts], [size for _, size in counts]
    )


def _connects(lab: Lab, requests: int) -> Iterator[bool]:
    return (
        bool(lab.connect(*asked)) for asked in islice(random_requests(lab.borders, 1), requests)
    )


def _by_counters(network: Network, router: str, requests: int) -> Iterator[tuple[int, int]]:
    simulator = Simulator(Plan(network, router, QUIET))
    before = message_totals(simulator)
    for _ in _connects(Lab(simulator), requests):
        after = message_totals(simulator)
        if sent := after["updates"] - before["updates"]:
            yield sent, after["updates_bytes"] - before["updates_bytes"]
        before = after


def _by_capture(network: Network, router: str, requests: int) -> Iterator[tuple[int, int]]:
    from gmplslab.labs.drivers.netns.launcher import launch

    with tempfile.TemporaryDirectory(prefix="gmplslab-") as folder:
        capture = Path(folder, "scale.pcapng")
        with closing(launch(Plan(network, router), None, capture)) as driver:
            list(_connects(Lab(driver), requests))
        count = count_capture(capture)
    if count.gaps:
        raise LabError(f"the capture of {network.name} is incomplete: {count.gaps[0]}")
    return (
        (r.updates, r.tallies[RequestCategory.UPDATES].bytes) for r in count.requests if r.updates
    )


def fit(points: Sequence[ScalingPoint], x: str, y: str = "updates") -> float:
    """The exponent with which the mean of the field `y` grows with the field `x`."""
    return exponent((getattr(point, x), fmean(getattr(point, y))) for point in points)


def chart(by_borders: Sequence[ScalingPoint], by_nodes: Sequence[ScalingPoint]) -> Chart:
    def panel(
        title: str,
        points: Sequence[ScalingPoint],
        x: str,
        y: str,
        guides: dict[str, Callable[[ScalingPoint], int]],
    ) -> Panel:
        series: dict[str, Series] = {}
        for point in points:
            label = "simulator, mean" if point.simulated else "real lab's capture, mean"
            series.setdefault(label, {})[getattr(point, x)] = Estimate.of(getattr(point, y))
        if y == "updates":
            series["largest request"] = {
                getattr(p, x): Estimate.of([max(p.updates)]) for p in points
            }
        lines = {
            label: {getattr(p, x): float(line(p)) for p in points} for label, line in guides.items()
        }
        axis = "|V_border|" if x == "borders" else f"|V|, with {FIXED_BORDERS} borders"
        unit = "LS Updates a request" if y == "updates" else "bytes of them"
        scales = "xy" if x == "borders" or guides else "x"
        title += f": exponent {fit(points, x, y):.2f}"
        return Panel(title, axis, unit, series, logarithmic=scales, guides=lines)

    bound: dict[str, Callable[[ScalingPoint], int]] = {"the bound": lambda point: point.bound}
    both = bound | {"|V|·|V_border| of a flat network": lambda point: point.single_domain_updates}
    return Chart(
        "scaling",
        "Routing updates that a request causes.",
        [
            panel("(a) Messages", by_borders, "borders", "updates", bound),
            panel("(b) Bytes", by_borders, "borders", "bytes", {}),
            panel("(c) Messages", by_nodes, "nodes", "updates", both),
            panel("(d) Bytes", by_nodes, "nodes", "bytes", {}),
        ],
    )
