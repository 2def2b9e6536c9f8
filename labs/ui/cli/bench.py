"""The `bench` command."""

from collections.abc import Callable, Iterator
from dataclasses import astuple
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.ui.cli import output
from gmplslab.labs.ui.cli.options import Json, LabFile
from gmplslab.labs.ui.cli.status import Exit

if TYPE_CHECKING:
    from gmplslab.labs.experiments.benchmarks.figures import Sample, Settings


class Part(StrEnum):
    COMMANDS = "commands"
    SETUPS = "setups"
    OUTAGES = "outages"
    IDLE = "idle"
    ROUTING = "routing"
    SIMULATOR = "simulator"
    CHURN = "churn"
    LARGE = "large"
    HUGE = "huge"


_LONG = Part.CHURN, Part.LARGE, Part.HUGE


def _functions() -> dict[Part, Callable[["Settings"], Iterator["Sample"]]]:
    from gmplslab.labs.experiments.benchmarks import commands, computing, endurance, outages, setups

    return {
        Part.COMMANDS: commands.commands,
        Part.SETUPS: setups.setups,
        Part.OUTAGES: outages.outages,
        Part.IDLE: endurance.idle,
        Part.ROUTING: computing.routing,
        Part.SIMULATOR: computing.simulator,
        Part.CHURN: endurance.churn,
        Part.LARGE: endurance.large,
        Part.HUGE: computing.huge,
    }


def bench(
    lab: LabFile = "europe5",
    parts: Annotated[
        list[Part] | None, typer.Option("--only", help="Give it once for each part.")
    ] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Of each part but the long ones.")] = 3,
    requests: Annotated[
        int, typer.Option(min=1, help="In a repeat of setups, routing and simulator.")
    ] = 100,
    json: Json = False,
) -> None:
    """Measure the commands, set-ups, outages, memory, routers and the simulator.

    Three long parts run only when they are asked for: churn (10,000 connections), and on labs of
    their own large (1,000 daemons) and huge (10,000 simulated nodes). The targets are for europe5,
    where it exits with 1 if a median misses one, or for an outage the highest.
    """
    from gmplslab.labs.core.catalogue import load_plan
    from gmplslab.labs.experiments.benchmarks.figures import Settings, Skipped, figures

    settings, functions = Settings(lab, load_plan(lab), repeats, requests), _functions()
    chosen = parts or [part for part in Part if part not in _LONG]
    name, found, failed = settings.plan.network.name, [], False
    with output.progress() as progress:
        for done, part in enumerate(chosen):
            progress("Measuring", done, len(chosen))
            samples: list[Sample] = []
            try:
                samples.extend(functions[part](settings))  # keeps those before an error
            except (Skipped, LabError) as error:
                output.warn(f"{part} is incomplete: {error}")
                failed |= isinstance(error, LabError)
            found += figures(samples, with_targets=name == "europe5" or part is Part.LARGE)
    if json:
        output.print_json({"lab": name, "figures": found})
    else:
        verdicts = {None: "", True: "met", False: "MISSED"}
        output.table(
            (name, "unit", "median", "lowest", "90%", "highest", "samples", "target", ""),
            ((*astuple(figure)[:-1], verdicts[figure.met]) for figure in found),
        )
    if failed or any(figure.met is False for figure in found):
        raise typer.Exit(Exit.FAILED)
