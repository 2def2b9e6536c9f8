"""Plays a scenario's steps on a lab. A step that fails does not stop the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gmplslab.labs.core.driver import Driver
from gmplslab.labs.core.lab import Lab
from gmplslab.labs.experiments.scenarios.steps import RunningScenario, ScenarioStep, StepFailed
from gmplslab.topology.errors import GmplslabError

_RETRY = 0.2  # seconds between the tries of a step that has `within`


@dataclass(frozen=True)
class StepResult:
    """Whether a step passed, and its line of the report."""

    time: float  #: when the step started, in seconds from the scenario's start
    place: str
    ok: bool
    text: str


def play(driver: Driver, steps: Sequence[ScenarioStep]) -> Iterator[StepResult]:
    """Run the steps in order, and yield the result of each."""
    scenario, start = RunningScenario(Lab(driver)), driver.now
    for step in steps:
        if (delay := start + step.at - driver.now) > 0:
            scenario.lab.wait(delay)
        began = driver.now
        while True:
            try:
                ok, text = True, _run_step(scenario, step)
            except (StepFailed, GmplslabError) as error:
                ok, text = False, str(error)
            if ok or driver.now >= began + step.within:
                break
            scenario.lab.wait(_RETRY)
        yield StepResult(round(began - start, 3), step.place, ok, text)


def _run_step(scenario: RunningScenario, step: ScenarioStep) -> str:
    """Run the step's action once, and probe the connections whose outage the step limits."""
    if not step.outages:
        return step.action(scenario)
    with scenario.lab.probing([scenario.connection(name) for name in step.outages]) as probes:
        text = step.action(scenario)
    is_met = True
    for (name, limit), probe in zip(step.outages.items(), probes, strict=True):
        text += f"; {name} was out for {probe.outage_ms:g} ms"
        if not probe.passing:
            text, is_met = f"{text} and has not come back", False
        elif probe.outage_ms > limit:
            text, is_met = f"{text}, more than {limit:g}", False
    if not is_met:
        raise StepFailed(text)
    return text
