"""Measures a connection's outage when its fibre is cut, with few or many others on the fibre."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.core.lab import Lab
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.core.results import Connection
from gmplslab.labs.experiments.benchmarks.health import healthy_lab
from gmplslab.labs.experiments.benchmarks.samples import (
    BenchmarkSettings,
    BenchmarkSkipped,
    Metric,
    Sample,
    requests_for,
    with_timing,
)

_SOME, _MANY = 20, 100  # connections on the fibre
_CUTS = 10  # for each of those two numbers
_LONE = Metric("outage of a lone connection", "ms", 50, max)


def outages(settings: BenchmarkSettings) -> Iterator[Sample]:
    """Measure the outage with 1, 20 and 100 connections on the fibre.

    Connections are mostly probed two at a time, because more probe streams would take processor
    time from the nodes.
    """
    with healthy_lab(with_timing(settings.plan, wait_to_restore=0)) as driver:
        lab, generator = Lab(driver), random.Random(0)
        for request in requests_for(settings.plan, 0, 3 * settings.repeats):
            if isinstance(lone := lab.connect(*request), Connection):
                yield _LONE, measure_outages(lab, [lone], generator.choice(lone.working.links))[0]
                lab.disconnect(lone)
        link, on_fibre = _load_one_fibre(lab, settings.plan)
        yield from _probe_in_pairs(lab, link, on_fibre, 50)
        together = Metric(f"outage with {_SOME} connections, all probed at once", "ms")
        yield from ((together, gap) for gap in measure_outages(lab, on_fibre, link))
        for model in generator.choices(on_fibre, k=10 * _MANY):
            made = lab.connect(model.source, model.destination, 1)
            if isinstance(made, Connection) and link in made.working.links:
                on_fibre.append(made)
            if len(on_fibre) == _MANY:
                break
        yield from _probe_in_pairs(lab, link, on_fibre, None)


def _load_one_fibre(lab: Lab, plan: Plan) -> tuple[str, list[Connection]]:
    """Connect random borders until one fibre carries enough working paths. Return it and them."""
    on_link: defaultdict[str, list[Connection]] = defaultdict(list)
    for source, destination, _ in requests_for(plan, 1, 20 * _SOME):
        if isinstance(made := lab.connect(source, destination, 1), Connection):
            for link in made.working.links:
                on_link[link].append(made)
                if len(on_link[link]) == _SOME:
                    return link, on_link[link]
    raise BenchmarkSkipped(f"no fibre came to carry {_SOME} connections")


def _probe_in_pairs(
    lab: Lab, link: str, on_fibre: list[Connection], target: float | None
) -> Iterator[Sample]:
    """Cut the link repeatedly, and probe one early and one late connection each time.

    Their Notify messages are sent in the order in which the connections were set up.
    """
    metric = Metric(f"outage with {len(on_fibre)} connections on the fibre", "ms", target, max)
    for turn in range(_CUTS):
        at = turn * len(on_fibre) // (2 * _CUTS)
        yield from (
            (metric, gap) for gap in measure_outages(lab, [on_fibre[at], on_fibre[-1 - at]], link)
        )


def measure_outages(lab: Lab, probed: Sequence[Connection], link: str) -> list[float]:
    """Cut and repair the link, and return the outage of each probed connection in milliseconds.

    It raises LabError unless every connection on the link is restored, probed or not.
    """
    with lab.probing(probed) as probes:
        lab.cut(link)
    hit = [connection for connection in lab.connections() if link in connection.working.links]
    if not (all(probe.passing for probe in probes) and all(c.active == "backup" for c in hit)):
        raise LabError(f"not every connection on {link} was restored")
    lab.repair(link)
    while any(connection.activated for connection in lab.connections()):
        lab.wait(0.1)
    # If no packet was lost, the outage may have fallen in the prober's longest pause.
    return [probe.outage_ms or probe.longest_pause_ms for probe in probes]
