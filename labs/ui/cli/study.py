"""Commands for studies: sweeps, the paper's figures, and the scaling of updates."""

from collections.abc import Callable
from itertools import product
from math import inf
from pathlib import Path
from statistics import fmean
from typing import Annotated, TypeVar

import typer

from gmplslab.labs.ui.cli import output
from gmplslab.labs.ui.cli.options import Json, LabFile, Protection, Router
from gmplslab.labs.ui.cli.status import Exit
from gmplslab.topology.errors import InputError, check_seconds, located

T = TypeVar("T")
Folder = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")
]
WorkerCount = Annotated[
    int | None,
    typer.Option("--workers", min=1, max=1024, help="How many processes; by default one a core."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
]


def _numbers(option: str, text: str, kind: Callable[[str], T]) -> list[T]:
    try:
        return list(dict.fromkeys(kind(word) for word in text.split(",")))
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between them, not {text!r}") from None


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
    erlangs, periods = _numbers("--loads", loads, float), _numbers("--intervals", intervals, float)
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


def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="A trial run, with few seeds and requests.")
    ] = False,
    folder: Folder = Path("reproduce"),
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> None:
    """Make the paper's figures 3 to 7, and a report that tests each of its claims."""
    from gmplslab.labs.experiments.studies import paper, report
    from gmplslab.labs.experiments.studies.batch import Workers

    with output.progress() as progress:
        sizes = paper.QUICK if quick else paper.FULL
        claims, exact, agreed = report.reproduce(
            sizes, folder, Workers(workers, scheduler), progress
        )
    if json:
        *papers, ours = (
            {
                "claim": c.text,
                "verdict": c.verdict,
                "checks": [
                    {
                        "what": k.what,
                        "claimed": k.wanted,
                        "mean": k.ours.mean,
                        "ci95": k.ours.margin,
                        "holds": k.holds,
                    }
                    for k in c.checks
                ],
            }
            for c in (*claims, exact)
        )
        output.print_json(
            {
                "report": str(folder / "report.html"),
                "claims": papers,
                "exact": ours,
                "model_agrees": agreed,
            }
        )
    else:
        output.table(
            ("verdict", "claim"), ((claim.verdict, claim.text) for claim in (*claims, exact))
        )
        output.say(f"The report is {folder / 'report.html'}.")
    if not agreed:
        output.warn(
            "the model's answers differ from the simulator's, so the figures cannot be trusted"
        )
        raise typer.Exit(Exit.FAILED)


def scale(
    borders: Annotated[
        str, typer.Option(help="Numbers of borders, for the first series of labs.")
    ] = "8,16,32,64,128,256",
    nodes: Annotated[
        str, typer.Option(help="Numbers of nodes, for the second series, with 16 borders.")
    ] = "32,64,128,256,512,1024",
    real_up_to: Annotated[
        int, typer.Option(metavar="NODES", min=0, help="Simulate larger labs; 0 simulates all.")
    ] = 128,
    requests: Annotated[int, typer.Option(min=1, help="Requests in each lab.")] = 20,
    router: Router = "wpf",
    folder: Folder = Path("scale"),
    json: Json = False,
) -> None:
    """Count the routing updates per request in labs of growing size.

    It exits with 1 if a request exceeds the bound.
    """
    from gmplslab.labs.experiments.studies import scaling
    from gmplslab.labs.experiments.studies.batch import writing_results
    from gmplslab.topology.algorithms.catalogue import algorithm_name

    router, sizes = (
        algorithm_name(router, simulated=False),
        sorted(_numbers("--borders", borders, int)),
    )
    if sizes[0] < 4:
        raise InputError(f"--borders: a lab of two domains needs 4 or more, not {sizes[0]}")
    with located("--borders"):
        networks = [scaling.network_with(size) for size in sizes]
    with located("--nodes"):
        networks += [
            scaling.network_with(scaling.FIXED_BORDERS, n or -1)
            for n in sorted(_numbers("--nodes", nodes, int))
        ]
    if min(len(sizes), len(networks) - len(sizes)) < 2:
        raise InputError("an exponent needs two or more sizes in --borders, and in --nodes")
    points: list[scaling.ScalingPoint] = []
    with writing_results(folder):
        (folder / "scaling.csv").touch()
    with output.progress() as progress:
        for network in networks:
            progress("Measuring", len(points), len(networks))
            is_large = len(network.nodes) > real_up_to
            points.append(scaling.measure(network, router, requests, simulated=is_large))
    sweeps = {"borders": points[: len(sizes)], "nodes": points[len(sizes) :]}
    scaling.chart(*sweeps.values()).save(folder)
    fits = {
        f"{y}_by_{x}": scaling.fit(s, x, y) for x, s in sweeps.items() for y in ("updates", "bytes")
    }
    ok = all(max(point.updates) <= point.bound for point in points)
    if json:
        output.print_json({"ok": ok, "exponents": fits, **sweeps})
    else:
        output.table(
            ("counted by", "borders", "nodes", "mean updates", "most", "bound", "mean bytes"),
            (
                (
                    "simulator" if p.simulated else "capture",
                    p.borders,
                    p.nodes,
                    round(fmean(p.updates)),
                    max(p.updates),
                    p.bound,
                    round(fmean(p.bytes)),
                )
                for p in points
            ),
        )
        output.say(
            "Exponents: "
            + ", ".join(f"{k.replace('_', ' ')} {v:.2f}" for k, v in fits.items())
            + "."
        )
        output.say(
            f"{'Every request is within' if ok else 'A request EXCEEDS'} the bound. The figure is "
            f"{folder / 'scaling.png'}."
        )
    if not ok:
        raise typer.Exit(Exit.FAILED)
