"""The `sweep` command."""

from itertools import product
from math import inf
from pathlib import Path
from typing import Annotated

import typer

from gmplslab.labs.ui.cli import output
from gmplslab.labs.ui.cli.options import Json, LabFile, Protection
from gmplslab.labs.ui.cli.study_options import Folder, Scheduler, WorkerCount, read_numbers
from gmplslab.topology.errors import InputError, check_seconds


def sweep(
    lab: LabFile,
    routers: Annotated[
        list[str] | None,
        typer.Option(
            "--router", metavar="R", help="A routing algorithm; may be repeated. By default wpf."
        ),
    ] = None,
    loads: Annotated[
        str, typer.Option(help="Offered loads in Erlang; inf for connections that never end.")
    ] = "20,40,80",
    intervals: Annotated[
        str, typer.Option(help="Update intervals in seconds; 0 updates after each request.")
    ] = "0",
    seeds: Annotated[
        int, typer.Option(min=1, max=10_000, help="Use the seeds from 1 to this.")
    ] = 5,
    requests: Annotated[int, typer.Option(min=1, max=10**6, help="Requests in each run.")] = 500,
    protect: Protection = "link",
    simulated: Annotated[
        bool, typer.Option("--sim", help="Use the simulator even at interval 0, not the model.")
    ] = False,
    folder: Folder = Path("sweep"),
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Run every combination of routing algorithms, loads, update intervals and seeds.

    Each run is saved when it ends. After an interruption, the same command resumes the sweep.
    """
    from gmplslab.labs.experiments.studies import batch
    from gmplslab.labs.experiments.studies.report import COLUMNS, write_results
    from gmplslab.labs.experiments.studies.runs import Run
    from gmplslab.labs.experiments.studies.stats import Estimate
    from gmplslab.topology.algorithms.catalogue import algorithm_name, find_protection

    names = dict.fromkeys(algorithm_name(name, simulated=True) for name in routers or ["wpf"])
    erlangs, periods = (
        read_numbers("--loads", loads, float),
        read_numbers("--intervals", intervals, float),
    )
    if not all(load >= 0.001 for load in erlangs):
        raise InputError(f"a load must be 0.001 or more, not {loads}")
    file, kind = batch.HashedLab.read(lab), str(find_protection(protect))
    tasks = [
        (
            file,
            Run(
                name,
                load,
                seed,
                requests,
                check_seconds("an interval", period),
                protect=kind,
                simulated=simulated,
            ),
        )
        for name, load, period, seed in product(names, erlangs, periods, range(1, seeds + 1))
    ]
    with output.progress() as progress:
        pool = batch.Workers(workers, scheduler)
        finished: list[int] = []

        def report(done: int, total: int) -> None:
            finished.append(done)
            progress("Running", done, total)

        results = batch.execute_runs(tasks, folder, pool, report)
    if finished[0]:
        output.note(f"{finished[0]} of the {len(tasks)} runs were in {folder} already.")
    write_results(folder / "results.csv", results)
    if json:
        output.print_json({"runs": [{key: run.get(key) for key in COLUMNS} for run in results]})
        return
    groups = (results[at : at + seeds] for at in range(0, len(results), seeds))
    output.table(
        ("router", "Erlang", "interval", "blocking (%)", "mean cost", "fallbacks"),
        (
            (
                *(runs[0]["router"], runs[0]["load"] or inf, runs[0]["interval"]),
                Estimate.of(100 * run["blocking"] for run in runs),
                Estimate.of(run["mean_cost"] for run in runs),
                sum(run["fallbacks"] for run in runs),
            )
            for runs in groups
        ),
    )
    output.say(
        f"± is a 95% confidence interval over seeds. Each run is in {folder / 'results.csv'}."
    )
