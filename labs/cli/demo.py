"""The `demo` command: the whole job in one go."""

import os
import tempfile
import time
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from gmplslab.labs.cli import output, views
from gmplslab.labs.cli.experiments import start_driver
from gmplslab.labs.cli.options import Capture, Exit, Json, LabFile, Simulated
from gmplslab.labs.driver import Driver
from gmplslab.labs.errors import NamespacesForbidden
from gmplslab.labs.lab import Lab
from gmplslab.labs.plan import Plan
from gmplslab.labs.workload import random_requests, require_borders

_SIMULATED = (
    "SIMULATED: the same node logic in one process. No namespace is made, "
    "no packet reaches the kernel, and times are virtual."
)


def demo(
    lab: LabFile = "europe5",
    requests: Annotated[int, typer.Option(min=1, help="How many connections to ask for.")] = 20,
    seed: Annotated[int, typer.Option(help="Chooses their ends and bandwidths.")] = 1,
    capture: Capture = None,
    simulated: Simulated = False,
    json: Json = False,
) -> None:
    """Start a lab, connect, audit, capture, count the messages, and end it.

    Where the kernel forbids user namespaces, it runs in the simulator and says so.
    """
    from gmplslab.labs.capture.count import count_capture
    from gmplslab.labs.catalogue import load_plan

    def tell(text: str, style: str = "") -> None:
        if not json:
            output.say(text, style)

    plan = load_plan(lab)
    require_borders(plan.network)
    capture = capture or _default_capture()
    tell(f"1. Starting {plan.network.name}: {views.sizes_text(plan.network)}", "bold cyan")
    started = time.perf_counter()
    driver, simulated = _start(plan, capture, simulated=simulated)
    with closing(driver):
        seconds = time.perf_counter() - started
        if simulated:
            tell(_SIMULATED, "bold yellow")
        else:
            tell(f"Each node runs in its own namespace. Routing converged in {seconds:.1f} s.")

        tell(f"\n2. Asking for {output.counted(requests, 'protected connection')}", "bold cyan")
        running, answers = Lab(driver), []
        for request in islice(random_requests(running.borders, seed), requests):
            answers.append(running.connect(*request))
            if not json:
                views.answer(answers[-1])

        tell("\n3. Auditing the reservations", "bold cyan")
        report = running.audit()
        if not json:
            views.audit(report)
            views.saving(report)
        summary = driver.stop()

    tell("\n4. Counting messages in the capture", "bold cyan")
    incomplete = views.capture_faults(summary)
    count = count_capture(capture)
    if json:
        output.print_json(
            {
                "lab": plan.network.name,
                "simulated": simulated,
                "requests": answers,
                "audit": report,
                "capture": summary,
                "count": count.to_json(),
            }
        )
    else:
        views.count(count, background=False)
        views.capture(summary)
        tell(_SIMULATED if simulated else "The lab is down.", "bold yellow" * simulated)
    if incomplete or not (report.ok and count.ok):
        raise typer.Exit(Exit.FAILED)


def _start(plan: Plan, capture: Path, *, simulated: bool) -> tuple[Driver, bool]:
    try:
        with output.progress() as progress:
            return start_driver(plan, capture, progress, simulated=simulated), simulated
    except NamespacesForbidden as forbidden:
        output.warn(f"{forbidden}\nThe demo runs in the simulator instead.")
        return _start(plan, capture, simulated=True)


def _default_capture() -> Path:
    """A name that no file has, in the working directory if that can be written to."""
    folder = Path() if os.access(".", os.W_OK) else Path(tempfile.mkdtemp(prefix="gmplslab-"))
    path, number = folder / "demo.pcapng", 1
    while os.path.lexists(path):
        number += 1
        path = folder / f"demo-{number}.pcapng"
    return path
