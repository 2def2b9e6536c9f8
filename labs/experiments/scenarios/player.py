"""Plays a scenario's steps on a lab. A step that fails does not stop the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gmplslab.labs.core.driver import Driver
from gmplslab.labs.core.lab import Lab
from gmplslab.labs.experiments.scenarios.steps import Stage, Step, Unmet
from gmplslab.topology.errors import GmplslabError

_RETRY = 0.2  # seconds


@dataclass(frozen=True)
class Outcome:
    time: float  #: when the step started
    place: str
    ok: bool
    text: str


def play(driver: Driver, steps: Sequence[Step]) -> Iterator[Outcome]:
    stage, start = Stage(Lab(driver)), driver.now
    for step in steps:
        if (early := start + step.at - driver.now) > 0:
            stage.lab.wait(early)
        began = driver.now
        while True:
            try:
                ok, text = True, _perform(stage, step)
            except (Unmet, GmplslabError) as error:
                ok, text = False, str(error)
            if ok or driver.now >= began + step.within:
                break
            stage.lab.wait(_RETRY)
        yield Outcome(round(began - start, 3), step.place, ok, text)


def _perform(stage: Stage, step: Step) -> str:
    if not step.outages:
        return step.deed(stage)
    with stage.lab.probing([stage.connection(name) for name in step.outages]) as probes:
        text = step.deed(stage)
    is_met = True
    for (name, limit), probe in zip(step.outages.items(), probes, strict=True):
        text += f"; {name} was out for {probe.outage_ms:g} ms"
        if not probe.passing:
            text, is_met = f"{text} and has not come back", False
        elif probe.outage_ms > limit:
            text, is_met = f"{text}, more than {limit:g}", False
    if not is_met:
        raise Unmet(text)
    return text
