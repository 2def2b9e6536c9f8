"""The lower bounds on blocking for the runs of `reproduce`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

from gmplslab.labs.core.workload import PAPER_BANDWIDTHS, usual_ends
from gmplslab.labs.experiments.studies.batch import HashedLab
from gmplslab.labs.experiments.studies.blocking_bound import BlockingBounds
from gmplslab.labs.experiments.studies.paper import StudyResults
from gmplslab.labs.experiments.studies.runs import Run


@dataclass(frozen=True)
class StudyBounds:
    """Lower bounds in percent. A list has one for each seed."""

    #: By lab and number of requests sent, while connections never end.
    filling: dict[tuple[str, int], list[float]] = field(default_factory=dict)
    #: By lab and load, for the requests that follow the warm-up.
    on_traces: dict[tuple[str, int], list[float]] = field(default_factory=dict)
    #: By lab and load, for the long run.
    steady: dict[tuple[str, int], float] = field(default_factory=dict)


def study_bounds(data: StudyResults, progress: Callable[[str, int, int], None]) -> StudyBounds:
    sizes, found = data.sizes, StudyBounds()
    for done, (lab, loads) in enumerate(sizes.loads.items()):
        progress("Bounding the blocking", done, len(sizes.loads))
        network = HashedLab.read(lab).network
        bounds = BlockingBounds(network, usual_ends(network))
        for run in data.runs("filling", lab=lab, router="wpf"):
            trace = Run("wpf", inf, run["seed"], run["requests"]).trace(network)
            for n in data.checkpoints:
                found.filling.setdefault((lab, n), []).append(100 * bounds.on_trace(trace[:n]))
        for load in loads:
            found.steady[lab, load] = 100 * bounds.in_steady_state(load, PAPER_BANDWIDTHS)
            for run in data.runs("loads", lab=lab, load=load, router="wpf"):
                trace = Run("wpf", load, run["seed"], run["warm_up"] + run["requests"]).trace(
                    network
                )
                least = 100 * bounds.on_trace(trace[run["warm_up"] :])
                found.on_traces.setdefault((lab, load), []).append(least)
    return found
