"""Routing updates per request, against the number of borders and of nodes (docs/scaling.md)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import inf, sqrt
from statistics import fmean

from gmplslab.labs.experiments.studies.charts import Chart
from gmplslab.labs.experiments.studies.scaling_chart import many_domain_panels, two_domain_panels
from gmplslab.labs.experiments.studies.scaling_point import (
    ScalingPoint,
    UpdateScheme,
    fit,
    fit_with_interval,
    measure,
)
from gmplslab.labs.experiments.studies.stats import Estimate
from gmplslab.topology.model.generate import generate
from gmplslab.topology.model.network import Network

__all__ = [
    "FIXED_BORDERS",
    "UNITS",
    "ScalingPoint",
    "TwoDomainStudy",
    "UpdateScheme",
    "fit",
    "measure",
    "network_with",
    "study_two_domains",
    "two_domains",
    "whole_chart",
]

FIXED_BORDERS = 16
#: The units in which all the schemes can be compared: fields of a ScalingPoint, and their names.
UNITS = {"updates": "packets", "all_lsas": "LSAs", "bytes": "bytes"}
_NODES_A_BORDER = 2
_CAPTION = "Routing updates that a request causes."


def network_with(borders: int, nodes: int | None = None, seed: int = 1) -> Network:
    """Generate a network with this many borders.

    The number of domains and the borders of each domain both grow as the square root of `borders`.
    """
    return generate(round(sqrt(borders)), nodes or max(_NODES_A_BORDER * borders, 9), borders, seed)


def two_domains(borders: int, seed: int = 1) -> Network:
    """Generate the hard case: two domains, so that the virtual links number about `borders`² / 4.

    A domain's links have equal capacities and a mean degree of 3. So a request that takes a few
    links of a border can narrow that border's widest paths to all the others.
    """
    return generate(2, _NODES_A_BORDER * borders, borders, seed)


@dataclass(frozen=True)
class TwoDomainStudy:
    """The results of `study_two_domains`: for each scheme, a point for each number of borders."""

    series: dict[UpdateScheme, list[ScalingPoint]]

    def exponent(self, scheme: UpdateScheme, unit: str) -> Estimate:
        """The exponent of |V_border| with which a request's mean grows, and its 95% interval.

        `unit` is a key of UNITS. For the tree and the clique it may also be "lsas" or "lsa_bytes",
        which count area 0 alone.
        """
        return fit_with_interval(self.series[scheme], "borders", unit)

    def share_of_bound(self, scheme: UpdateScheme, unit: str) -> float:
        """The largest share of its bound that any request took. Above 1, the bound is broken.

        `unit` is "updates", "lsas" or "lsa_bytes". The bounds are those of `count`.
        """
        return max(point.shares_of_bounds[unit] for point in self.series[scheme])

    def ratios_to_single_domain(self, scheme: UpdateScheme, unit: str) -> dict[int, float]:
        """The scheme's mean divided by the single domain's, by the number of borders.

        `unit` is a key of UNITS. The paper claims a ratio below 1.
        """
        pairs = zip(self.series[scheme], self.series[UpdateScheme.SINGLE_DOMAIN], strict=False)
        return {
            ours.borders: fmean(getattr(ours, unit)) / fmean(getattr(single, unit))
            for ours, single in pairs
        }

    def chart(self) -> Chart:
        return Chart("scaling", _CAPTION, two_domain_panels(self.series))


def study_two_domains(
    borders: Sequence[int],
    router: str = "wpf",
    requests: int = 20,
    *,
    judged: UpdateScheme = UpdateScheme.TREE,
    compare_up_to: float = inf,
    progress: Callable[[str, int, int], object] = lambda label, done, total: None,
) -> TwoDomainStudy:
    """Measure the tree, the clique and the single domain on two domains with growing `borders`.

    The result has every request's counts, the chart, and the numbers that test the paper's claim
    about updates (5.C) in packets, LSAs and bytes. All labs are simulated from fixed seeds, so the
    result repeats exactly. With 8, 16, 32 and 64 borders it takes about a minute of processor time.

    `borders` holds two or more sizes, each at least 4. The scheme `judged` runs at all of them. The
    others run at the two smallest, and at any more that are within `compare_up_to`.
    """
    networks = [two_domains(size) for size in sorted(borders)]
    runs = [
        (network, scheme)
        for at, network in enumerate(networks)
        for scheme in UpdateScheme
        if scheme is judged or at < 2 or len(network.borders) <= compare_up_to
    ]
    series: dict[UpdateScheme, list[ScalingPoint]] = {scheme: [] for scheme in UpdateScheme}
    for done, (network, scheme) in enumerate(runs):
        progress("Counting updates", done, len(runs))
        series[scheme].append(measure(network, router, requests, simulated=True, scheme=scheme))
    return TwoDomainStudy(series)


def whole_chart(
    hard: TwoDomainStudy,
    by_borders: Sequence[ScalingPoint],
    by_nodes: Sequence[ScalingPoint],
    single_domain: Sequence[ScalingPoint],
) -> Chart:
    """The figure of `scale`. `single_domain` has the networks of `by_nodes`, each as one domain."""
    others = many_domain_panels(by_borders, by_nodes, single_domain)
    return Chart("scaling", _CAPTION, [*two_domain_panels(hard.series), *others])
