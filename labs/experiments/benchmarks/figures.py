"""What a benchmark gives: samples, which become a figure with its spread and its verdict."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from math import ceil
from statistics import median

from gmplslab.labs.core.plan import Plan
from gmplslab.labs.core.workload import random_requests, usual_ends


@dataclass(frozen=True)
class Settings:
    lab: str  #: as the user named it
    plan: Plan
    repeats: int
    requests: int


@dataclass(frozen=True)
class Measure:
    name: str
    unit: str
    target: float | None = None  #: on europe5
    judged: Callable[[Sequence[float]], float] = median  #: which value must meet it
    is_floor: bool = False  #: more is better


Sample = tuple[Measure, float]


class Skipped(Exception):
    """The rest of a part cannot be measured on this machine or this lab."""


def requests_for(plan: Plan, seed: int, count: int) -> Iterator[tuple[str, str, int]]:
    return islice(random_requests(usual_ends(plan.network), seed), count)


def timed(plan: Plan, **timing: float) -> Plan:
    return replace(plan, timing=replace(plan.timing, **timing))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Figure:
    name: str
    unit: str
    median: float
    lowest: float
    p90: float
    highest: float
    samples: int
    target: float | None
    met: bool | None


def percentile(share: float) -> Callable[[Sequence[float]], float]:
    return lambda values: sorted(values)[ceil(share * len(values)) - 1]


def figures(samples: Iterable[Sample], *, with_targets: bool) -> list[Figure]:
    by_measure: dict[Measure, list[float]] = {}
    for measure, value in samples:
        by_measure.setdefault(measure, []).append(value)
    found = []
    for measure, values in by_measure.items():
        target, value = measure.target if with_targets else None, measure.judged(values)
        met = None if target is None else value >= target if measure.is_floor else value <= target
        a, b, c, d = (round(f(values), 2) for f in (median, min, percentile(0.9), max))
        found.append(Figure(measure.name, measure.unit, a, b, c, d, len(values), target, met))
    return found
