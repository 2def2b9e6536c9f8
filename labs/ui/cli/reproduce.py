"""The `reproduce` command."""

from pathlib import Path
from typing import Annotated

import typer

from gmplslab.labs.ui.cli import output
from gmplslab.labs.ui.cli.options import Json
from gmplslab.labs.ui.cli.status import Exit
from gmplslab.labs.ui.cli.study_options import Folder, Scheduler, WorkerCount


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
