"""Measures a real lab: time to converge, memory, set-up time and outages (docs/performance.md)."""

import random
import re
import statistics
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from gmplslab.labs.errors import LabError
from gmplslab.labs.lab import Lab
from gmplslab.labs.live import control
from gmplslab.labs.live.client import LiveLab
from gmplslab.labs.live.launcher import launch
from gmplslab.labs.plan import Plan
from gmplslab.labs.results import Connection
from gmplslab.labs.workload import random_requests, usual_ends

_HELD = 20  # connections that stay up while set-ups are timed
_CROWD = 20


@dataclass(frozen=True)
class Figure:
    name: str
    unit: str
    median: float
    lowest: float
    highest: float
    samples: int
    target: float | None = None  #: on europe5
    met: bool | None = None

    @classmethod
    def of(cls, name: str, unit: str, values: Sequence[float]) -> "Figure":
        spread = statistics.median(values), min(values), max(values)
        median, lowest, highest = (round(value, 2) for value in spread)
        return cls(name, unit, median, lowest, highest, len(values))


#: Each figure's unit, its target on europe5, and which of its values must meet that.
_FIGURES: dict[str, tuple[str, float | None, Callable[[Sequence[float]], float]]] = {
    "start to converged routing": ("s", 10, statistics.median),
    "memory a node (PSS)": ("MB", 12, statistics.median),
    "set-up, request to both LSPs up": ("ms", 250, statistics.median),
    "connect call, until the lab has settled": ("ms", None, max),
    "outage of a lone connection": ("ms", 50, max),
    f"outage with {_CROWD} connections on the fibre": ("ms", None, max),
    "teardown": ("s", None, max),
}


def bench(plan: Plan, repeats: int, requests: int, progress: Callable[[int], None]) -> list[Figure]:
    """Start the lab `repeats` times, and time `requests` set-ups and some cuts in each."""
    samples: dict[str, list[float]] = {name: [] for name in _FIGURES}
    converged, memory, setups, settled, lone, crowded, ended = samples.values()
    for seed in range(repeats):
        progress(seed)
        started = time.perf_counter()
        with closing(launch(plan, None)) as driver:
            converged.append(time.perf_counter() - started)
            lab = Lab(driver)
            _time_setups(lab, usual_ends(plan.network), seed, requests, setups, settled)
            memory.append(_megabytes(driver) / len(plan.network.nodes))
            _clear(lab)
            lone += _lone_outages(lab, usual_ends(plan.network), seed, -(-requests // 10))
            crowded += _crowded_outages(lab, usual_ends(plan.network), seed)
            started = time.perf_counter()
        ended.append(time.perf_counter() - started)
    if not setups:
        raise LabError("every request was blocked, so there is no set-up time to report")
    figures = []
    for name, (unit, target, judged) in _FIGURES.items():
        if samples[name]:
            figure = Figure.of(name, unit, samples[name])
            if target and plan.network.name == "europe5":
                figure = replace(figure, target=target, met=judged(samples[name]) <= target)
            figures.append(figure)
    return figures


def _clear(lab: Lab) -> None:
    for connection in lab.connections():
        lab.disconnect(connection)


def _lone_outages(lab: Lab, ends: Sequence[str], seed: int, cuts: int) -> Iterator[float]:
    """A random link of a random connection is cut."""
    choose = random.Random(seed).choice
    for request in islice(random_requests(ends, seed), cuts):
        if isinstance(connection := lab.connect(*request), Connection):
            yield from _outages(lab, [connection], choose(connection.working.links))


def _crowded_outages(lab: Lab, ends: Sequence[str], seed: int) -> Iterator[float]:
    """Connections between random borders are made until one fibre carries enough of them."""
    on_link: defaultdict[str, list[Connection]] = defaultdict(list)
    for source, destination, _ in islice(random_requests(ends, seed), 20 * _CROWD):
        if isinstance(connection := lab.connect(source, destination, 1), Connection):
            for link in connection.working.links:
                on_link[link].append(connection)
                if len(on_link[link]) == _CROWD:
                    yield from _outages(lab, on_link[link], link)
                    return


def _outages(lab: Lab, connections: list[Connection], link: str) -> list[float]:
    with lab.probing(connections) as probes:
        lab.cut(link)
    if not all(probe.passing for probe in probes):
        raise LabError(f"not every connection on {link} was restored")
    lab.repair(link)
    _clear(lab)
    return [probe.outage_ms for probe in probes]


def _time_setups(
    lab: Lab,
    ends: Sequence[str],
    seed: int,
    requests: int,
    setups: list[float],
    settled: list[float],
) -> None:
    held: deque[Connection] = deque()
    for request in islice(random_requests(ends, seed), requests):
        started = time.perf_counter()
        answer = lab.connect(*request)
        if isinstance(answer, Connection):
            settled.append((time.perf_counter() - started) * 1000)
            setups.append(answer.setup_ms)
            held.append(answer)
        if len(held) > _HELD:
            lab.disconnect(held.popleft())


def _megabytes(driver: LiveLab) -> float:
    """The proportional set size of all the lab's processes, the supervisor's included."""
    status = control.ask_supervisor(driver.directory, "status")
    pids = [status["supervisor"], status["first"], *(node["pid"] for node in status["nodes"])]
    rollups = "".join(Path(f"/proc/{pid}/smaps_rollup").read_text() for pid in pids)
    return sum(map(int, re.findall(r"^Pss: +(\d+) kB", rollups, re.MULTILINE))) * 1024 / 1e6
