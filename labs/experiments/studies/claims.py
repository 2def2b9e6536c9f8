"""States each of the paper's claims as ranges, and tests our results against them.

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
    StudyResults,
    minus,
    share_between,
)
from gmplslab.labs.experiments.studies.runs import blocked_share
from gmplslab.labs.experiments.studies.scaling import ScalingPoint
from gmplslab.labs.experiments.studies.stats import Estimate, exponent

_NEAR = 10  # percentage points by which a share may differ, since the paper had another network
_SLIGHT = 2  # percentage points of blocking that count as "close" or "barely"
_SHORT = 16  # seconds: the update interval that counts as "short"
_TINY = 1e-9  # as the limit of a range, it excludes 0


@dataclass(frozen=True)
class ClaimCheck:
    """One measured quantity, and the range in which the claim puts it."""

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
    """A statement, and the checks that decide its verdict."""

    text: str
    checks: Sequence[ClaimCheck]
    explanation: str = ""  #: measurements that may explain a disagreement

    @property
    def verdict(self) -> str:
        found = {check.holds for check in self.checks}
        if False in found:
            return "agrees in part" if True in found else "disagrees"
        return "inconclusive" if None in found else "agrees"


def claims(data: StudyResults, counted: Sequence[ScalingPoint]) -> list[Claim]:
    """The paper's claims, in the order of the report."""
    return [
        *_costs(data),
        _best_jdp(data),
        *_blocking(data),
        _intervals(data),
        _variants(data),
        _updates(counted),
    ]


def _costs(data: StudyResults) -> list[Claim]:
    def checks(gaps: Callable[[str], list[list[float]]], papers: Iterable[int]) -> list[ClaimCheck]:
        return [
            ClaimCheck(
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
            f"{share_between(data.gaps_to_sci('wpf'), -1, 0)}% of requests. Here all algorithms "
            "see one state, so no gap is negative. The paper has negative gaps, so its algorithms "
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


def _best_jdp(data: StudyResults) -> Claim:
    def lead(router: str, rival: str, *, estimated: bool = False) -> Estimate:
        sides = ((router, rival), (rival, router))
        return Estimate.of(
            minus(*(data.wins(*s, data.sizes.filling, estimated=estimated) for s in sides))
        )

    def lead_of(a: str, b: str) -> ClaimCheck:
        return ClaimCheck(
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


def _blocking(data: StudyResults) -> list[Claim]:
    def above(
        router: str, rival: str, first: int = data.sizes.filling, *, inter: bool = False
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
                    ClaimCheck(
                        f"{JDPS[j]} less WPF, inter-domain, points",
                        above(j, "wpf", inter=True),
                        high=-_TINY,
                    )
                    for j in JDPS
                ),
                *(
                    ClaimCheck(f"{JDPS[j]} less WPF, overall, points", above(j, "wpf"), _TINY, 5)
                    for j in JDPS
                ),
            ],
            "On the same state, the blocking of JDP (1/N, 1/N²) minus that of WPF at the "
            f"inter-domain step is {same} points. The rest of the difference arises because they "
            f"fill their networks differently. After that step, JDP blocks {later('jdp')}% of the "
            f"bandwidth, and WPF {later('wpf')}%.",
        ),
        Claim(
            "WPF never blocks 15% more than SCI.",
            [ClaimCheck("WPF less SCI where they are furthest apart, points", worst, high=15)],
            f"WPF blocks {later('wpf')}% of the bandwidth after the inter-domain step. SCI sees "
            "the whole network, so it never blocks after that step.",
        ),
    ]


def _intervals(data: StudyResults) -> Claim:
    checks = []
    for load in PAPER_LOADS:
        now, late = (data.runs("intervals", load=load, interval=i) for i in (0, _SHORT))
        pairs, where = list(zip(late, now, strict=True)), f"at {_SHORT} s and {load} Erlang"
        rise = Estimate.of(100 * (a["blocking"] - b["blocking"]) for a, b in pairs)
        ratio = Estimate.of(100 * a["updates"] / b["updates"] for a, b in pairs)
        checks += [
            ClaimCheck(f"rise in blocking {where}, points", rise, -_SLIGHT, _SLIGHT),
            ClaimCheck(f"updates {where}, % of immediate ones", ratio, high=99),
        ]
    refused = Estimate.of(
        data.percent("intervals", "blocking_signalling", load=40, interval=_SHORT)
    )
    return Claim(
        "Short update intervals barely change blocking, and cut the total of update messages.",
        checks,
        f"At 40 Erlang, links reject {refused}% of the bandwidth because the routes were stale.",
    )


def _variants(data: StudyResults) -> Claim:
    def above_wpf(router: str) -> Estimate:
        return Estimate.of(
            minus(*(data.percent("filling", "blocking", router=r) for r in (router, "wpf")))
        )

    return Claim(
        "CWPF and the two finer estimates of B̄ give results close to WPF's.",
        [
            ClaimCheck(f"{label} less WPF, points of blocking", above_wpf(r), -_SLIGHT, _SLIGHT)
            for r, label in VARIANTS.items()
        ],
        "They differ from WPF only in the backup's directive path.",
    )


def _updates(counted: Sequence[ScalingPoint]) -> Claim:
    slopes = (
        exponent((point.borders, point.updates[at]) for point in counted)
        for at in range(min(len(point.updates) for point in counted))
    )

    def largest(of: Callable[[ScalingPoint], int]) -> Estimate:
        return Estimate(max(100 * max(p.updates) / of(p) for p in counted), 0, 1)

    return Claim(
        "Updates per request are O(|V_border|²), fewer than the O(|V|·|V_border|) of a single "
        "domain.",
        [
            ClaimCheck("exponent of |V_border|, over requests", Estimate.of(slopes), high=2),
            ClaimCheck("the largest request, % of its bound", largest(lambda p: p.bound), high=100),
            ClaimCheck(
                "the largest request, % of |V|·|V_border|",
                largest(lambda p: p.single_domain_updates),
                high=100,
            ),
        ],
    )


def exact_claim(data: StudyResults) -> Claim:
    """Our own claim, which compares the algorithm `exact` with SCI."""
    excess = {
        (lab, load): data.excess("exact", lab, load)
        for lab, loads in data.sizes.loads.items()
        for load in loads
    }
    checks = [
        ClaimCheck(f"{lab} at {load} Erlang, points", Estimate.of(e), high=1)
        for (lab, load), e in excess.items()
    ]
    overall = Estimate.of(map(fmean, zip(*excess.values(), strict=True)))
    return Claim(
        "The exact router blocks at most 1 point more than SCI at each load, and no more on "
        "average.",
        [*checks, ClaimCheck("the mean of all these, points", overall, high=0)],
    )
