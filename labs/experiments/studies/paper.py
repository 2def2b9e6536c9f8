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
LABELS = {**MAIN, "sci": "SCI", **VARIANTS, "dedicated": "dedicated 1+1", "exact": "exact"}
RIVALS = "wpf", "sci", "exact"
PAPER_LOADS = 40, 20  # λ = 0.25 and 0.125, with a mean holding time of 160 s


@dataclass(frozen=True)
class StudySizes:
    """The sizes of the experiments that `reproduce` runs."""

    seeds: int
    filling: int  #: requests in a run whose connections never end
    requests: int  #: requests in a run whose connections are released
    intervals: tuple[int, ...]  #: between periodic updates, in seconds
    load_seeds: int  #: seeds of the "loads" study
    loads: dict[str, tuple[int, ...]]  #: in Erlang, by lab
    borders: tuple[int, ...]  #: the numbers of borders in the labs whose updates are counted

    def tasks(self) -> dict[str, list[Task]]:
        """The runs of each study, by the study's name.

        In "filling", connections never end, and each algorithm fills a network of its own. In "same
        state", WPF fills the network, and the others route each request on that state. "intervals"
        varies the update interval, and "loads" the lab and the load. "simulated" and "modelled"
        replay one trace, to check the model against the simulator.
        """
        labs = {name: HashedLab.read(name) for name in self.loads}
        seeds, europe5 = range(1, self.seeds + 1), labs["europe5"]
        filling = [Run("wpf", inf, seed, self.filling) for seed in seeds]
        checked = [Run(r, 80, 1, self.requests // 3) for r in ("wpf", "exact")]
        runs = {
            "same state": [replace(run, rivals=(*JDPS, "sci")) for run in filling],
            "filling": [replace(run, router=r) for r in LABELS if r != "exact" for run in filling],
            "intervals": [
                Run("wpf", load, seed, self.requests, interval, simulated=True)
                for load in PAPER_LOADS
                for interval in self.intervals
                for seed in seeds
            ],
            "simulated": [replace(run, simulated=True) for run in checked],
            "modelled": checked,
        }
        tasks = {study: [(europe5, run) for run in listed] for study, listed in runs.items()}
        tasks["loads"] = [
            (labs[name], Run(router, load, seed, self.requests))
            for name, loads in self.loads.items()
            for load in loads
            for router in RIVALS
            for seed in range(1, self.load_seeds + 1)
        ]
        return tasks


FULL = StudySizes(
    seeds=5,
    filling=400,
    requests=500,
    intervals=(0, 4, 16, 64, 128, 256),
    load_seeds=10,
    loads={
        "europe5": (20, 40, 80, 160),
        "central3": (100, 140, 180, 240),
        "usa3": (40, 70, 90, 115),
        "random6": (20, 45, 65, 90),
    },
    borders=(8, 16, 32, 64),
)
QUICK = StudySizes(
    2, 80, 90, (0, 16, 128), 2, {"europe5": (40, 160), "usa3": (70, 115)}, (8, 16, 24)
)


@dataclass(frozen=True)
class StudyResults:
    """The results of the studies, and the measures that the figures and claims take from them."""

    sizes: StudySizes
    by_study: dict[str, list[Result]]

    def runs(self, study: str, **settings: object) -> list[Result]:
        """The study's runs that have these settings. With all settings given, one for each seed."""
        return [r for r in self.by_study[study] if all(r[k] == v for k, v in settings.items())]

    def percent(self, study: str, field: str, **settings: object) -> list[float]:
        return [100 * run[field] for run in self.runs(study, **settings)]

    @property
    def checkpoints(self) -> range:
        """The numbers of requests after which a filling run is measured."""
        step = self.sizes.filling // 8
        return range(step, self.sizes.filling + 1, step)

    def gaps_to_sci(self, router: str) -> list[list[float]]:
        """For each seed, the relative cost above SCI's of each request that both could route.

        Both algorithms route on the same state.
        """
        return [
            [
                (cost - best) / best
                for (_, cost, _), (_, best, _) in zip(
                    run["answers"][router], run["answers"]["sci"], strict=True
                )
                if cost and best
            ]
            for run in self.runs("same state")
        ]

    def gaps_of_estimate(self, router: str) -> list[list[float]]:
        """For each seed, the relative error of each connection's estimated cost."""
        return [
            [(estimate - cost) / cost for _, cost, estimate in run["answers"][router] if cost]
            for run in self.runs("filling", router=router)
        ]

    def blocking(self, router: str, first: int, *, inter_domain: bool = False) -> list[float]:
        """For each seed, the blocking in percent over the `first` requests of the filling run."""
        steps = [["inter-domain"]] if inter_domain else []
        return [
            100 * blocked_share(run["bandwidths"], run["answers"][router][:first], *steps)
            for run in self.runs("filling", router=router)
        ]

    def wins(self, router: str, rival: str, first: int, *, estimated: bool) -> list[float]:
        """For each seed, the percentage of requests for which `router` is cheaper than `rival`.

        Each fills a network of its own. Of the `first` requests, those that both routed count.
        """
        found, column = [], 2 if estimated else 1
        for ours, theirs in zip(
            *(self.runs("filling", router=r) for r in (router, rival)), strict=True
        ):
            pairs = zip(ours["answers"][router][:first], theirs["answers"][rival], strict=False)
            found.append(share([a[column] < b[column] for a, b in pairs if a[1] and b[1]], bool))
        return found

    def excess(self, router: str, lab: str, load: int) -> list[float]:
        """For each seed, the blocking minus SCI's, in percentage points."""
        return minus(
            *(
                self.percent("loads", "blocking", lab=lab, load=load, router=r)
                for r in (router, "sci")
            )
        )


def share(values: Sequence[float], holds: Callable[[float], bool]) -> float:
    """The percentage of the values for which `holds` is true."""
    return 100 * sum(map(holds, values)) / max(len(values), 1)


def share_between(gaps: Iterable[Sequence[float]], low: float, high: float) -> Estimate:
    """The percentage of gaps in ]low, high], estimated over the seeds."""
    return Estimate.of(share(each, lambda gap: low < gap <= high) for each in gaps)


def minus(these: Iterable[float], those: Iterable[float]) -> list[float]:
    """Subtract seed by seed. Runs with one seed have the same requests, so they form a pair."""
    return [a - b for a, b in zip(these, those, strict=True)]
