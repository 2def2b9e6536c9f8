"""Measures a real lab: time to converge, memory and set-up time (docs/performance.md)."""

import re
import statistics
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from gmplslab.labs.errors import LabError
from gmplslab.labs.lab import Lab
from gmplslab.labs.live import control
from gmplslab.labs.live.client import LiveLab
from gmplslab.labs.live.launcher import launch
from gmplslab.labs.plan import Plan
from gmplslab.labs.results import Connection
from gmplslab.labs.workload import random_requests

_HELD = 20  # connections that stay up while set-ups are timed


@dataclass(frozen=True)
class Figure:
    name: str
    unit: str
    median: float
    lowest: float
    highest: float
    samples: int
    target: float | None  #: the median's upper limit on europe5

    @classmethod
    def of(cls, name: str, unit: str, values: Sequence[float], target: float | None) -> "Figure":
        spread = (
            round(value, 2) for value in (statistics.median(values), min(values), max(values))
        )
        median, lowest, highest = spread
        return cls(name, unit, median, lowest, highest, len(values), target)


def bench(plan: Plan, repeats: int, requests: int, progress: Callable[[int], None]) -> list[Figure]:
    """Start the lab `repeats` times, and time `requests` set-ups in each."""
    converged, memory, ended = [], [], []
    setups: list[float] = []
    settled: list[float] = []
    for seed in range(repeats):
        progress(seed)
        started = time.perf_counter()
        with closing(launch(plan, None)) as driver:
            converged.append(time.perf_counter() - started)
            _time_setups(Lab(driver), seed, requests, setups, settled)
            memory.append(_megabytes(driver) / len(plan.network.nodes))
            started = time.perf_counter()
        ended.append(time.perf_counter() - started)
    if not setups:
        raise LabError("every request was blocked, so there is no set-up time to report")
    return [
        Figure.of("start to converged routing", "s", converged, 10),
        Figure.of("memory a node (PSS)", "MB", memory, 12),
        Figure.of("set-up, request to both LSPs up", "ms", setups, 250),
        Figure.of("connect call, until the lab has settled", "ms", settled, None),
        Figure.of("teardown", "s", ended, None),
    ]


def _time_setups(
    lab: Lab, seed: int, requests: int, setups: list[float], settled: list[float]
) -> None:
    held: deque[Connection] = deque()
    for request in islice(random_requests(lab.borders, seed), requests):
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
