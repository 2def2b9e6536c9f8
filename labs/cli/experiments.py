"""Commands that run a whole experiment, or judge the capture of one."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import astuple
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from gmplslab.labs.cli import output, views
from gmplslab.labs.cli.options import (
    Capture,
    Confidential,
    Crankbacks,
    Json,
    LabFile,
    Protection,
    Router,
    Simulated,
    UpdateInterval,
)
from gmplslab.labs.cli.status import Exit
from gmplslab.labs.driver import Driver
from gmplslab.labs.plan import Plan
from gmplslab.labs.results import Blocked
from gmplslab.nodes.config import NodeConfig


def start_driver(
    plan: Plan, capture: Path | None, progress: Callable[[str, int, int], None], *, simulated: bool
) -> Driver:
    if simulated:
        from gmplslab.labs.sim.simulator import Simulator

        return Simulator(plan, capture)
    from gmplslab.labs.live.launcher import launch

    return launch(plan, None, capture, progress=progress)


def count(
    capture: Annotated[Path, typer.Argument(metavar="F.pcapng", help="A lab's capture.")],
    json: Json = False,
) -> None:
    """Count each request's messages from the packets alone, against the paper's bound.

    It exits with 1 if a request exceeds the bound, or if the capture is incomplete.
    """
    from gmplslab.labs.capture.count import count_capture

    result = count_capture(capture)
    if json:
        output.print_json(result.to_json())
    else:
        views.count(result, background=True)
    if not result.ok:
        raise typer.Exit(Exit.FAILED)


def run(
    lab: LabFile,
    trace: Annotated[
        Path,
        typer.Option("--trace", metavar="F.csv", help="time,source,destination,bandwidth,duration"),
    ],
    simulated: Simulated = False,
    router: Router = "wpf",
    protect: Protection = "link",
    update_interval: UpdateInterval = 0,
    crankbacks: Crankbacks = NodeConfig.crankbacks,
    confidential: Confidential = False,
    capture: Capture = None,
    json: Json = False,
) -> None:
    """Start a lab, replay a trace of requests on it, and end it.

    With an update interval the trace's times are kept, so a real lab takes as long as the trace.
    """
    from gmplslab.labs.catalogue import load_plan
    from gmplslab.labs.replay import blocking, replay
    from gmplslab.topology.files.trace import read_trace
    from gmplslab.topology.routing.catalogue import find_protection

    plan = load_plan(
        lab,
        router,
        crankbacks=crankbacks,
        update_interval=update_interval,
        confidential=confidential,
        simulated=simulated,
    )
    find_protection(protect)
    demands = read_trace(trace, plan.network)
    answers = []
    with (
        output.progress() as progress,
        closing(start_driver(plan, capture, progress, simulated=simulated)) as driver,
    ):
        for answer in replay(driver, demands, protect):
            answers.append(answer)
            progress("Replaying", len(answers), len(demands))
        summary = driver.stop()
    share = blocking(answers)
    if json:
        output.print_json(
            {"blocking": share, "simulated": simulated, "capture": summary, "requests": answers}
        )
    else:
        for answer in answers:
            views.answer(answer)
        blocked = sum(isinstance(answer, Blocked) for answer in answers)
        output.say(
            f"\n{'Simulated: ' * simulated}{blocked} of {output.counted(len(answers), 'request')} "
            f"blocked, {share:.1%} of the bandwidth."
        )
        views.capture(summary)
    views.capture_faults(summary)
    if summary and summary.error:
        raise typer.Exit(Exit.FAILED)


def scenario(
    file: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="A scenario file, or a bundled one: fibre-cut, second-failure, crash or lossy.",
        ),
    ],
    simulated: Simulated = False,
    capture: Capture = None,
    json: Json = False,
) -> None:
    """Start a lab, play a scenario of failures on it, and end it.

    It exits with 1 if an expectation is not met.
    """
    from gmplslab.labs.scenarios.player import play
    from gmplslab.labs.scenarios.reader import read_scenario

    script = read_scenario(file, simulated=simulated)
    with output.progress() as progress:
        driver = start_driver(script.plan, capture, progress, simulated=simulated)
    outcomes = []
    with closing(driver):
        for outcome in play(driver, script.steps):
            outcomes.append(outcome)
            if not json:
                line = (
                    f"{outcome.time:7.2f} s  {'ok    ' if outcome.ok else 'FAILED'}  {outcome.text}"
                )
                output.say(
                    line if outcome.ok else f"{line} ({outcome.place})", "red" * (not outcome.ok)
                )
        summary = driver.stop()
    failed = sum(not outcome.ok for outcome in outcomes)
    if json:
        output.print_json(
            {"ok": not failed, "simulated": simulated, "steps": outcomes, "capture": summary}
        )
    else:
        verdict = f"{failed} of {len(outcomes)} steps FAILED" if failed else "Every step passed"
        output.say(f"\n{verdict}{' in the simulator' * simulated}.", "bold")
        views.capture(summary)
    if views.capture_faults(summary) or failed:
        raise typer.Exit(Exit.FAILED)


class Part(StrEnum):
    """Of the benchmark. The last three are long, and run only when they are asked for."""

    COMMANDS = "commands"
    SETUPS = "setups"
    OUTAGES = "outages"
    IDLE = "idle"
    ROUTING = "routing"
    SIMULATOR = "simulator"
    CHURN = "churn"
    LARGE = "large"
    HUGE = "huge"


def bench(
    lab: LabFile = "europe5",
    parts: Annotated[
        list[Part] | None,
        typer.Option(
            "--only", help="Give it once for each part. By default, all but the last three."
        ),
    ] = None,
    repeats: Annotated[int, typer.Option(min=1, help="How often each is measured.")] = 3,
    requests: Annotated[int, typer.Option(min=1, help="Set-ups to time in each repeat.")] = 50,
    json: Json = False,
) -> None:
    """Measure the commands, set-ups, outages, memory, routers and the simulator.

    On europe5 it exits with 1 if a figure misses its target.
    """
    from gmplslab.labs.bench import commands, computing, figures, live
    from gmplslab.labs.catalogue import load_plan

    settings = figures.Settings(lab, load_plan(lab), repeats, requests)
    functions = vars(commands) | vars(live) | vars(computing)
    chosen, samples = parts or list(Part)[:-3], list[figures.Sample]()
    with output.progress() as progress:
        for done, part in enumerate(chosen):
            progress("Measuring", done, len(chosen))
            samples += functions[part](settings)
    name = settings.plan.network.name
    found = figures.figures(samples, with_targets=name == "europe5")
    if json:
        output.print_json({"lab": name, "figures": found})
    else:
        verdicts = {None: "", True: "met", False: "MISSED"}
        output.table(
            (name, "unit", "median", "lowest", "90%", "highest", "samples", "target", ""),
            ((*astuple(figure)[:-1], verdicts[figure.met]) for figure in found),
        )
    if any(figure.met is False for figure in found):
        raise typer.Exit(Exit.FAILED)
