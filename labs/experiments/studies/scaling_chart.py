"""The panels of the figure that shows how routing updates grow."""

from collections.abc import Callable, Mapping, Sequence

from gmplslab.labs.experiments.studies.charts import Panel, Series
from gmplslab.labs.experiments.studies.scaling_point import ScalingPoint, UpdateScheme, fit
from gmplslab.labs.experiments.studies.stats import Estimate

Points = Sequence[ScalingPoint]
_Guides = Mapping[str, Callable[[ScalingPoint], int]]
_PACKET_BOUND: _Guides = {"the bound": lambda point: point.bound}
_SQUARE: _Guides = {"|V_border|²": lambda point: point.borders**2}
_PRODUCT: _Guides = {"|V|·|V_border|": lambda point: point.nodes * point.borders}
_UNITS = {
    "updates": "LS Updates a request",
    "all_lsas": "LSAs a request, in all areas",
    "bytes": "bytes of LS Updates a request",
}


def two_domain_panels(series: Mapping[UpdateScheme, Points]) -> list[Panel]:
    """The schemes' means in each unit, and the encodings' largest requests against their bounds."""
    longest = max(series.values(), key=len)

    def means(title: str, y: str, guides: _Guides) -> Panel:
        lines = {
            f"{scheme.replace('_', ' ')}: exponent {fit(points, 'borders', y):.2f}": _means(
                points, "borders", y
            )
            for scheme, points in series.items()
        }
        drawn = _guides(guides, longest, "borders")
        return Panel(
            title, "|V_border|", _UNITS[y], lines, logarithmic="xy", guides=drawn, headroom=3
        )

    shares: dict[str, Series] = {
        scheme.value: {p.borders: Estimate.of([100 * p.shares_of_bounds["lsas"]]) for p in points}
        for scheme, points in series.items()
        if scheme is not UpdateScheme.SINGLE_DOMAIN
    }
    return [
        means("(a) Two domains: packets", "updates", _PACKET_BOUND),
        means("(b) Two domains: LSAs", "all_lsas", _SQUARE),
        means("(c) Two domains: bytes", "bytes", {}),
        Panel(
            "(d) Two domains: the largest request",
            "|V_border|",
            "LSAs of area 0, % of the request's bound",
            shares,
            logarithmic="x",
            guides=_guides({"the bound": lambda point: 100}, longest, "borders"),
        ),
    ]


def many_domain_panels(by_borders: Points, by_nodes: Points, single_domain: Points) -> list[Panel]:
    """The series with √|V_border| domains. `single_domain` has the networks of `by_nodes`."""

    def panel(title: str, points: Points, x: str, y: str, guides: _Guides) -> Panel:
        series = {
            label: _means(chosen, x, y)
            for label, simulated in (("real lab's capture, mean", False), ("simulator, mean", True))
            if (chosen := [point for point in points if point.simulated == simulated])
        }
        series["largest request"] = {
            getattr(p, x): Estimate.of([max(getattr(p, y))]) for p in points
        }
        if x == "nodes":
            series["single domain, mean"] = _means(single_domain, x, y)
        axis = "|V_border|" if x == "borders" else f"|V|, with {points[0].borders} borders"
        scales = "xy" if x == "borders" or guides else "x"
        title += f": exponent {fit(points, x, y):.2f}"
        drawn = _guides(guides, points, x)
        room = 5 if x == "nodes" and guides else 1.2
        return Panel(
            title, axis, _UNITS[y], series, logarithmic=scales, guides=drawn, headroom=room
        )

    return [
        panel("(e) More domains, packets", by_borders, "borders", "updates", _PACKET_BOUND),
        panel("(f) More domains, bytes", by_borders, "borders", "bytes", {}),
        panel(
            "(g) More nodes, packets", by_nodes, "nodes", "updates", {**_PACKET_BOUND, **_PRODUCT}
        ),
        panel("(h) More nodes, bytes", by_nodes, "nodes", "bytes", {}),
    ]


def _means(points: Points, x: str, y: str) -> Series:
    return {getattr(point, x): Estimate.of(getattr(point, y)) for point in points}


def _guides(guides: _Guides, points: Points, x: str) -> dict[str, dict[float, float]]:
    return {label: {getattr(p, x): line(p) for p in points} for label, line in guides.items()}
