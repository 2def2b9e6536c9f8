"""The gap in a connection's traffic when its fibre is cut, alone and in a crowd."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.core.lab import Lab
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.core.results import Connection
from gmplslab.labs.drivers.netns.launcher import launch
from gmplslab.labs.experiments.benchmarks.figures import (
    Measure,
    Sample,
    Settings,
    Skipped,
    requests_for,
    timed,
)

_CROWD, _THRONG = 20, 100
_CUTS = 10  # for each crowd
_LONE = Measure("outage of a lone connection", "ms", 50, max)


def outages(settings: Settings) -> Iterator[Sample]:
    """A crowd is probed two at a time, since more streams take the processors from the nodes."""
    with closing(launch(timed(settings.plan, wait_to_restore=0), None)) as driver:
        lab, chance = Lab(driver), random.Random(0)
        for request in requests_for(settings.plan, 0, 3 * settings.repeats):
            if isinstance(lone := lab.connect(*request), Connection):
                yield _LONE, gaps(lab, [lone], chance.choice(lone.working.links))[0]
                lab.disconnect(lone)
        link, crowd = _crowded(lab, settings.plan)
        yield from _in_turn(lab, link, crowd, 50)
        together = Measure(f"outage with {_CROWD} connections, all probed at once", "ms")
        yield from ((together, gap) for gap in gaps(lab, crowd, link))
        for model in chance.choices(crowd, k=10 * _THRONG):
            made = lab.connect(model.source, model.destination, 1)
            if isinstance(made, Connection) and link in made.working.links:
                crowd.append(made)
            if len(crowd) == _THRONG:
                break
        yield from _in_turn(lab, link, crowd, None)


def _crowded(lab: Lab, plan: Plan) -> tuple[str, list[Connection]]:
    """Connect random borders until one fibre carries enough working paths."""
    on_link: defaultdict[str, list[Connection]] = defaultdict(list)
    for source, destination, _ in requests_for(plan, 1, 20 * _CROWD):
        if isinstance(made := lab.connect(source, destination, 1), Connection):
            for link in made.working.links:
                on_link[link].append(made)
                if len(on_link[link]) == _CROWD:
                    return link, on_link[link]
    raise Skipped(f"no fibre came to carry {_CROWD} connections")


def _in_turn(
    lab: Lab, link: str, crowd: list[Connection], target: float | None
) -> Iterator[Sample]:
    """From both ends of the order in which they were made, which is that of their Notifys."""
    measure = Measure(f"outage with {len(crowd)} connections on the fibre", "ms", target, max)
    for turn in range(_CUTS):
        at = turn * len(crowd) // (2 * _CUTS)
        yield from ((measure, gap) for gap in gaps(lab, [crowd[at], crowd[-1 - at]], link))


def gaps(lab: Lab, probed: Sequence[Connection], link: str) -> list[float]:
    """Cut and repair the link. Every connection on it must be restored, probed or not."""
    with lab.probing(probed) as probes:
        lab.cut(link)
    hit = [connection for connection in lab.connections() if link in connection.working.links]
    if not (all(probe.passing for probe in probes) and all(c.active == "backup" for c in hit)):
        raise LabError(f"not every connection on {link} was restored")
    lab.repair(link)
    while any(connection.activated for connection in lab.connections()):
        lab.wait(0.1)
    return [probe.outage_ms or probe.longest_pause_ms for probe in probes]  # a pause may hide it
