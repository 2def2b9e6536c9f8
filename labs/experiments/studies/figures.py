"""The paper's figures 3 to 7, and a figure that compares `exact` with WPF and SCI."""

from collections.abc import Callable
from math import inf

from gmplslab.labs.experiments.studies.charts import Chart, Panel, Series
from gmplslab.labs.experiments.studies.paper import (
    JDPS,
    LABELS,
    MAIN,
    PAPER_LOADS,
    RIVALS,
    StudyResults,
    share_between,
)
from gmplslab.labs.experiments.studies.runs import Result
from gmplslab.labs.experiments.studies.stats import Estimate

_SENT, _BLOCKED, _INTERVAL = "requests sent", "bandwidth blocked (%)", "update interval (s)"


def figures(data: StudyResults, borders: int) -> list[Chart]:
    return [
        _gaps(data),
        _wins(data),
        _blocking(data),
        _blocking_by_interval(data),
        _updates(data, borders),
        _exact(data),
    ]


def _gaps(data: StudyResults) -> Chart:
    def panel(title: str, gaps: Callable[[str], list[list[float]]], tops: list[float]) -> Panel:
        edges = [-inf, *tops[:-1], inf]
        series = {
            label: {
                top: share_between(gaps(router), *edges[at : at + 2]) for at, top in enumerate(tops)
            }
            for router, label in MAIN.items()
        }
        return Panel(title, "relative gap, up to", "requests (%)", series, bars=True)

    return Chart(
        "figure3",
        "Figure 3. The column at 0.5 holds the gaps in ]0.25, 0.5], and the outer columns also "
        "hold all gaps beyond them. In (a) every algorithm routes on the network that WPF fills.",
        [
            panel("(a) Real cost against SCI's", data.gaps_to_sci, [n / 4 for n in range(8)]),
            panel(
                "(b) Estimated against real cost",
                data.gaps_of_estimate,
                [n / 4 for n in range(-3, 6)],
            ),
        ],
    )


def _wins(data: StudyResults) -> Chart:
    def wins(router: str, rival: str, *, estimated: bool) -> Series:
        return {
            n: Estimate.of(data.wins(router, rival, n, estimated=estimated))
            for n in data.checkpoints
        }

    letters = iter("abcdef")
    panels = [
        Panel(
            f"({next(letters)}) {'Estimated' if estimated else 'Real'} cost, {label}",
            _SENT,
            "cheaper for (% of requests)",
            {
                "JDP": wins(jdp, "wpf", estimated=estimated),
                "WPF": wins("wpf", jdp, estimated=estimated),
            },
        )
        for jdp, label in JDPS.items()
        for estimated in (True, False)
    ]
    return Chart(
        "figure4",
        "Figure 4. Each algorithm fills a network of its own with the same requests.",
        panels,
    )


def _blocking(data: StudyResults) -> Chart:
    def panel(title: str, routers: list[str], *, inter_domain: bool) -> Panel:
        series: dict[str, Series] = {
            LABELS[router]: {
                n: Estimate.of(data.blocking(router, n, inter_domain=inter_domain))
                for n in data.checkpoints
            }
            for router in routers
        }
        return Panel(title, _SENT, _BLOCKED, series)

    return Chart(
        "figure5",
        "Figure 5. Blocking while connections never end.",
        [
            panel("(a) At the inter-domain step", [*MAIN], inter_domain=True),
            panel("(b) Overall", [*MAIN, "sci", "dedicated"], inter_domain=False),
        ],
    )


def _by_interval(
    data: StudyResults, title: str, y: str, value: Callable[[Result], float | None]
) -> Panel:
    series: dict[str, Series] = {
        f"λ = {load / 160:g} ({load} Erlang)": {
            interval: estimate
            for interval in data.sizes.intervals
            if (
                estimate := Estimate.of(
                    map(value, data.runs("intervals", load=load, interval=interval))
                )
            ).samples
        }
        for load in PAPER_LOADS
    }
    return Panel(title, _INTERVAL, y, series, logarithmic="x")


def _blocking_by_interval(data: StudyResults) -> Chart:
    return Chart(
        "figure6",
        "Figure 6. WPF's blocking with periodic updates. At 0, each request sends updates.",
        [
            _by_interval(
                data,
                "(a) At the inter-domain step",
                _BLOCKED,
                lambda r: 100 * r["blocking_inter-domain"],
            ),
            _by_interval(data, "(b) Overall", _BLOCKED, lambda run: 100 * run["blocking"]),
        ],
    )


def _updates(data: StudyResults, borders: int) -> Chart:
    def each_interval(run: Result) -> float | None:
        return (
            run["updates"] / borders / max(1, run["seconds"] / run["interval"])
            if run["interval"]
            else None
        )

    y = "LS Updates received by a border"
    return Chart(
        "figure7",
        "Figure 7. Update messages, by the nodes' own counters.",
        [
            _by_interval(data, "(a) In each interval", y, each_interval),
            _by_interval(data, "(b) In the whole run", y, lambda run: run["updates"] / borders),
        ],
    )


def _exact(data: StudyResults) -> Chart:
    panels = [
        Panel(
            lab,
            "offered load (Erlang)",
            _BLOCKED,
            {
                LABELS[router]: {
                    load: Estimate.of(
                        data.percent("loads", "blocking", lab=lab, load=load, router=router)
                    )
                    for load in loads
                }
                for router in RIVALS
            },
        )
        for lab, loads in data.sizes.loads.items()
    ]
    return Chart("exact", "Blocking of the exact algorithm, WPF and SCI.", panels)
