"""The paper's claims as ranges, and what our data says of each.

A check holds if its whole confidence interval is in the range, and fails if none of it is.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import inf
from statistics import fmean

from gmplslab.labs.experiments.studies.paper import (
    JDPS,
    MAIN,
    PAPER_LOADS,
    VARIANTS,
    Data,
    minus,
    share_between,
)
from gmplslab.labs.experiments.studies.runs import blocked_share
from gmplslab.labs.experiments.studies.scaling import Point
from gmplslab.labs.experiments.studies.stats import Estimate, exponent

_NEAR = 10  # points by which a share may differ from the paper's, which had another network
_SLIGHT = 2  # points of blocking
_SHORT = 16  # seconds
_TINY = 1e-9


@dataclass(frozen=True)
class Check:
    what: str
    ours: Estimate
    low: float = -inf
    high: float = inf

    @property
    def holds(self) -> bool | None:
        return self.ours.within(self.low, self.high)

    @property
    def wanted(self) -> str:
        low = "above 0" if self.low == _TINY else f"at least {self.low:,g}"
        high = "below 0" if self.high == -_TINY else f"at most {self.high:,g}"
        return " and ".join([low] * (self.low > -inf) + [high] * (self.high < inf))


@dataclass(frozen=True)
class Claim:
    text: str
    checks: Sequence[Check]
    clue: str = ""  #: measurements that bear on a disagreement

    @property
    def verdict(self) -> str:
        found = {check.holds for check in self.checks}
        if False in found:
            return "agrees in part" if True in found else "disagrees"
        return "inconclusive" if None in found else "agrees"


def claims(data: Data, counted: Sequence[Point]) -> list[Claim]:
    return [
        *_costs(data),
        _best_jdp(data),
        *_blocking(data),
        _intervals(data),
        _variants(data),
        _updates(counted),
    ]


def _costs(data: Data) -> list[Claim]:
    def checks(gaps: Callable[[str], list[list[float]]], papers: Iterable[int]) -> list[Check]:
        return [
            Check(
                f"{label}, % (the paper: {paper})",
                share_between(gaps(router), -0.5, 0.5),
                paper - _NEAR,
                paper + _NEAR,
            )
            for (router, label), paper in zip(MAIN.items(), papers, strict=True)
        ]

    return [
        Claim(
            "The cost gap to SCI is in ]−0.5, 0.5] for 62%, 65% and 70% of requests with the three "
            "settings of JDP, and for 70% with WPF.",
            checks(data.gaps_to_sci, (62, 65, 70, 70)),
            "WPF costs exactly what SCI does for "
            f"{share_between(data.gaps_to_sci('wpf'), -1, 0)}% of requests. Here all routers see "
            "one state, so no gap is negative. The paper has negative gaps, so its routers "
            "filled networks of their own, which widens the spread.",
        ),
        Claim(
            "The gap between estimated and real cost is in that range for 89%, 82%, 81% and 81%.",
            checks(data.gaps_of_estimate, (89, 82, 81, 81)),
            "WPF's estimate is too low by half or more for "
            f"{share_between(data.gaps_of_estimate('wpf'), -inf, -0.5)}% of requests, and too "
            "high by more than half for "
            f"{share_between(data.gaps_of_estimate('wpf'), 0.5, inf)}%. Eq. 13 assumes that every "
            "link of a domain has its largest reservation to share.",
        ),
    ]


def _best_jdp(data: Data) -> Claim:
    def lead(router: str, rival: str, *, estimated: bool = False) -> Estimate:
        sides = ((router, rival), (rival, router))
        return Estimate.of(
            minus(*(data.wins(*s, data.design.filling, estimated=estimated) for s in sides))
        )

    def lead_of(a: str, b: str) -> Check:
        return Check(
            f"{MAIN[a]} is cheaper than {MAIN[b]}, less the reverse, % of requests",
            lead(a, b),
            _TINY,
        )

    same = Estimate.of(
        100
        * fmean(
            a == b for a, b in zip(run["answers"]["jdp"], run["answers"]["jdp-equal"], strict=True)
        )
        for run in data.runs("same state")
    )
    return Claim(
        "JDP (1/N, 1/N²) is the best JDP, and WPF is slightly better than JDP (1/N, 1/N).",
        [lead_of("jdp", "jdp-equal"), lead_of("jdp", "jdp-half"), lead_of("wpf", "jdp-equal")],
        "ν and μ only break ties. On one state, the first and the last setting give the same "
        f"costs for {same}% of requests.",
    )


def _blocking(data: Data) -> list[Claim]:
    def above(
        router: str, rival: str, first: int = data.design.filling, *, inter: bool = False
    ) -> Estimate:
        return Estimate.of(
            minus(*(data.blocking(r, first, inter_domain=inter) for r in (router, rival)))
        )

    def later(router: str) -> Estimate:
        runs = data.runs("filling", router=router)
        return Estimate.of(100 * (run["blocking"] - run["blocking_inter-domain"]) for run in runs)

    def inter_domain(router: str) -> list[float]:
        return [
            100 * blocked_share(run["bandwidths"], run["answers"][router], ["inter-domain"])
            for run in data.runs("same state")
        ]

    same = Estimate.of(minus(inter_domain("jdp"), inter_domain("wpf")))
    worst = max((above("wpf", "sci", first) for first in data.checkpoints), key=lambda e: e.mean)
    return [
        Claim(
            "JDP blocks less than WPF at the inter-domain step, and slightly more overall.",
            [
                *(
                    Check(
                        f"{JDPS[j]} less WPF, inter-domain, points",
                        above(j, "wpf", inter=True),
                        high=-_TINY,
                    )
                    for j in JDPS
                ),
                *(
                    Check(f"{JDPS[j]} less WPF, overall, points", above(j, "wpf"), _TINY, 5)
                    for j in JDPS
                ),
            ],
            f"On one state, JDP (1/N, 1/N²) less WPF at the inter-domain step is {same} points, "
            "so the rest comes of the networks that they fill. After that step, JDP loses "
            f"{later('jdp')}% of the "
            f"bandwidth, and WPF {later('wpf')}%.",
        ),
        Claim(
            "WPF never blocks 15% more than SCI.",
            [Check("WPF less SCI where they are furthest apart, points", worst, high=15)],
            f"WPF loses {later('wpf')}% of the bandwidth after the inter-domain step, which SCI "
            "cannot.",
        ),
    ]


def _intervals(data: Data) -> Claim:
    checks = []
    for load in PAPER_LOADS:
        now, late = (data.runs("intervals", load=load, interval=i) for i in (0, _SHORT))
        pairs, where = list(zip(late, now, strict=True)), f"at {_SHORT} s and {load} Erlang"
        rise = Estimate.of(100 * (a["blocking"] - b["blocking"]) for a, b in pairs)
        ratio = Estimate.of(100 * a["updates"] / b["updates"] for a, b in pairs)
        checks += [
            Check(f"rise in blocking {where}, points", rise, -_SLIGHT, _SLIGHT),
            Check(f"updates {where}, % of immediate ones", ratio, high=99),
        ]
    refused = Estimate.of(
        data.percent("intervals", "blocking_signalling", load=40, interval=_SHORT)
    )
    return Claim(
        "Short update intervals barely change blocking, and cut the total of update messages.",
        checks,
        f"At 40 Erlang, links refuse {refused}% of the bandwidth because the routes were stale.",
    )


def _variants(data: Data) -> Claim:
    def above_wpf(router: str) -> Estimate:
        return Estimate.of(
            minus(*(data.percent("filling", "blocking", router=r) for r in (router, "wpf")))
        )

    return Claim(
        "CWPF and the two finer estimates of B̄ give results close to WPF's.",
        [
            Check(f"{label} less WPF, points of blocking", above_wpf(r), -_SLIGHT, _SLIGHT)
            for r, label in VARIANTS.items()
        ],
        "They differ from WPF only in the backup's directive path.",
    )


def _updates(counted: Sequence[Point]) -> Claim:
    slopes = (
        exponent((point.borders, point.updates[at]) for point in counted)
        for at in range(min(len(point.updates) for point in counted))
    )

    def largest(of: Callable[[Point], int]) -> Estimate:
        return Estimate(max(100 * max(p.updates) / of(p) for p in counted), 0, 1)

    return Claim(
        "Updates per request are O(|V_border|²), fewer than the O(|V|·|V_border|) of a single "
        "domain.",
        [
            Check("exponent of |V_border|, over requests", Estimate.of(slopes), high=2),
            Check("the largest request, % of its bound", largest(lambda p: p.bound), high=100),
            Check("the largest request, % of |V|·|V_border|", largest(lambda p: p.flat), high=100),
        ],
    )


def exact_claim(data: Data) -> Claim:
    excess = {
        (lab, load): data.excess("exact", lab, load)
        for lab, loads in data.design.loads.items()
        for load in loads
    }
    checks = [
        Check(f"{lab} at {load} Erlang, points", Estimate.of(e), high=1)
        for (lab, load), e in excess.items()
    ]
    overall = Estimate.of(map(fmean, zip(*excess.values(), strict=True)))
    return Claim(
        "The exact router blocks at most 1 point more than SCI at each load, and no more on "
        "average.",
        [*checks, Check("the mean of all these, points", overall, high=0)],
    )
