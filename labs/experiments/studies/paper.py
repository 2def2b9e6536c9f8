"""The runs and results of the paper's experiments (section 6), and of those with `exact`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from math import inf

from gmplslab.labs.experiments.studies.batch import HashedLab, Task
from gmplslab.labs.experiments.studies.runs import Result, Run, blocked_share
from gmplslab.labs.experiments.studies.stats import Estimate

JDPS = {"jdp-equal": "JDP (1/N, 1/N)", "jdp-half": "JDP (1/N, 1/2N)", "jdp": "JDP (1/N, 1/N²)"}
MAIN = {**JDPS, "wpf": "WPF"}
VARIANTS = {"cwpf": "CWPF", "wpf-max": "WPF, largest B", "wpf-median": "WPF, median B"}
RIVALS = {"wpf": "WPF", "sci": "SCI", "sci-priced": "priced SCI", "exact": "exact"}
LABELS = {**MAIN, **VARIANTS, **RIVALS, "dedicated": "dedicated 1+1"}
PAPER_LOADS = 40, 20  # λ = 0.25 and 0.125, with a mean holding time of 160 s
#: An empty network is then within e⁻⁴, or 2%, of its steady number of connections.
WARM_UP_HOLDING_TIMES = 4
_REAL_LABS = "europe5", "central3", "usa3"
_COUNTED_SEEDS = 2  # of immediate updates; their number hardly varies, and they are slow to count


@dataclass(frozen=True)
class StudySizes:
    """The sizes of the experiments that `reproduce` runs."""

    seeds: int  #: of the runs whose connections never end
    filling: int  #: requests in such a run
    requests: int  #: counted requests in a run whose connections are released
    intervals: tuple[int, ...]  #: between periodic updates, in seconds; the first is 0
    load_seeds: int  #: of the runs whose connections are released
    loads: dict[str, tuple[int, ...]]  #: in Erlang, by lab
    borders: tuple[int, ...]  #: the numbers of borders in the labs whose updates are counted

    @property
    def filled_labs(self) -> list[str]:
        """The labs on which the paper's claims about costs and blocking are judged."""
        return [lab for lab in self.loads if lab in _REAL_LABS]

    def warm_up(self, load: int) -> int:
        """The uncounted requests of a run of "loads". The limit keeps a trial run short."""
        return min(WARM_UP_HOLDING_TIMES * (load + 1), 2 * self.requests)

    def tasks(self) -> dict[str, list[Task]]:
        """The runs of each study, by the study's name.

        - In "filling", connections never end, and each algorithm fills a network of its own. On
          the networks of JDP and WPF, SCI and WPF also route each request, but reserve nothing.
        - "intervals" varies WPF's update interval. The model replays the runs with immediate
          updates, and "immediate" counts the messages of some of them.
        - "loads" varies the lab and the load. It is not in the paper, and it alone has a warm-up.
        - "simulated" and "modelled" replay one trace, to check the model against the simulator.
        """
        labs = {name: HashedLab.read(name) for name in self.loads}
        seeds, europe5 = range(1, self.load_seeds + 1), labs["europe5"]
        periodic = [
            Run("wpf", load, seed, self.requests, interval)
            for load in PAPER_LOADS
            for interval in self.intervals
            for seed in seeds
        ]
        checked = [Run(r, 80, 1, max(self.requests // 5, 3)) for r in ("wpf", "exact")]
        rivals = dict.fromkeys(JDPS, ("sci", "wpf")) | {"wpf": ("sci",)}
        return {
            "immediate": [
                (europe5, replace(run, simulated=True))
                for run in periodic
                if not run.interval and run.seed <= _COUNTED_SEEDS
            ],
            "intervals": [(europe5, run) for run in periodic],
            "simulated": [(europe5, replace(run, simulated=True)) for run in checked],
            "modelled": [(europe5, run) for run in checked],
            "filling": [
                (labs[lab], Run(router, inf, seed, self.filling, rivals=rivals.get(router, ())))
                for lab in self.filled_labs
                for router in (*MAIN, *VARIANTS, "sci", "dedicated")
                for seed in range(1, self.seeds + 1)
            ],
            "loads": [
                (labs[lab], Run(router, load, seed, self.requests, warm_up=self.warm_up(load)))
                for seed in seeds
                for lab, loads in self.loads.items()
                for load in loads
                for router in RIVALS
            ],
        }


FULL = StudySizes(
    seeds=5,
    filling=320,
    requests=500,
    intervals=(0, 16, 64, 256),
    load_seeds=4,
    loads={
        "europe5": (40, 80, 160),
        "central3": (100, 140, 180),
        "usa3": (40, 70, 115),
        "random6": (20, 45, 90),
    },
    borders=(8, 16, 32, 64),
)
QUICK = StudySizes(
    seeds=2,
    filling=64,
    requests=60,
    intervals=(0, 16, 256),
    load_seeds=2,
    loads={"europe5": (40, 160), "usa3": (70, 115)},
    borders=(8, 16, 24),
)


@dataclass(frozen=True)
class StudyResults:
    """The results of the studies, and the measures that the figures and claims take from them.

    A measure is a list with one entry for each seed.
    """

    sizes: StudySizes
    by_study: dict[str, list[Result]]

    def runs(self, study: str, **settings: object) -> list[Result]:
        """The study's runs that have these settings. With all settings given, one for each seed."""
        return [r for r in self.by_study[study] if all(r[k] == v for k, v in settings.items())]

    def percent(self, study: str, field: str, **settings: object) -> list[float]:
        return [100 * run[field] for run in self.runs(study, **settings)]

    @property
    def model_agrees(self) -> bool:
        """Whether the model gave the simulator's answers, wherever both replayed a trace."""
        pairs = list(zip(self.runs("simulated"), self.runs("modelled"), strict=True))
        for run in self.runs("immediate"):
            (modelled,) = self.runs("intervals", interval=0, load=run["load"], seed=run["seed"])
            pairs.append((run, modelled))
        return all(a["answers"] == b["answers"] for a, b in pairs)

    @property
    def checkpoints(self) -> range:
        """The numbers of requests after which a filling run is measured."""
        step = self.sizes.filling // 8
        return range(step, self.sizes.filling + 1, step)

    def counted(self, load: int, interval: int) -> list[Result]:
        """WPF's runs with this update interval whose messages were counted."""
        return self.runs("intervals" if interval else "immediate", load=load, interval=interval)

    def gaps_to_sci(self, lab: str, router: str, *, same_state: bool = False) -> list[list[float]]:
        """The relative cost above SCI's, of each request that both could route.

        SCI routes on a network of its own, or with `same_state` on the one that `router` fills.
        """
        ours = self.runs("filling", lab=lab, router=router)
        theirs = ours if same_state else self.runs("filling", lab=lab, router="sci")
        return [
            [
                (cost - best) / best
                for (_, cost, _), (_, best, _) in zip(
                    run["answers"][router], sci["answers"]["sci"], strict=True
                )
                if cost and best
            ]
            for run, sci in zip(ours, theirs, strict=True)
        ]

    def gaps_of_estimate(self, lab: str, router: str) -> list[list[float]]:
        """The relative error of each connection's estimated cost."""
        return [
            [(estimate - cost) / cost for _, cost, estimate in run["answers"][router] if cost]
            for run in self.runs("filling", lab=lab, router=router)
        ]

    def blocking(
        self, lab: str, router: str, first: int, *, inter_domain: bool = False, filled_by: str = ""
    ) -> list[float]:
        """The blocking in percent over the `first` requests of the filling run.

        With `filled_by`, the router was asked on the network that this other one filled.
        """
        steps = [["inter-domain"]] if inter_domain else []
        return [
            100 * blocked_share(run["bandwidths"], run["answers"][router][:first], *steps)
            for run in self.runs("filling", lab=lab, router=filled_by or router)
        ]

    def wins(
        self, lab: str, router: str, rival: str, first: int, *, estimated: bool
    ) -> list[float]:
        """The percentage of requests for which `router` is cheaper than `rival`.

        Each fills a network of its own. Of the `first` requests, those that both routed count.
        """
        found, column = [], 2 if estimated else 1
        for ours, theirs in zip(
            *(self.runs("filling", lab=lab, router=r) for r in (router, rival)), strict=True
        ):
            pairs = zip(ours["answers"][router][:first], theirs["answers"][rival], strict=False)
            found.append(share([a[column] < b[column] for a, b in pairs if a[1] and b[1]], bool))
        return found

    def excess(self, router: str, rival: str, lab: str, load: int) -> list[float]:
        """The router's blocking minus the rival's at this load, in percentage points."""
        return minus(
            *(
                self.percent("loads", "blocking", lab=lab, load=load, router=r)
                for r in (router, rival)
            )
        )


def share(values: Sequence[float], holds: Callable[[float], bool]) -> float:
    """The percentage of the values for which `holds` is true."""
    return 100 * sum(map(holds, values)) / max(len(values), 1)


def share_between(
    gaps: Iterable[Sequence[float]], low: float, high: float, *, closed: bool = False
) -> Estimate:
    """The percentage of gaps in ]low, high], or if `closed` in [low, high], over the seeds."""

    def is_inside(gap: float) -> bool:
        return low < gap <= high or (closed and gap == low)

    return Estimate.of(share(each, is_inside) for each in gaps)


def minus(these: Iterable[float], those: Iterable[float]) -> list[float]:
    """Subtract seed by seed. Runs with one seed have the same requests, so they form a pair."""
    return [a - b for a, b in zip(these, those, strict=True)]
