"""The `demo` command: the whole job in one go."""

import os
import tempfile
import time
from collections import Counter
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from gmplslab.labs.core.driver import Driver
from gmplslab.labs.core.errors import NamespacesForbidden
from gmplslab.labs.core.lab import Lab, cut_under_traffic
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.core.results import Probe
from gmplslab.labs.core.workload import random_requests, usual_ends
from gmplslab.labs.ui.cli import output, views
from gmplslab.labs.ui.cli.experiments import start_driver
from gmplslab.labs.ui.cli.options import Capture, Json, LabFile, Simulated
from gmplslab.labs.ui.cli.status import Exit
from gmplslab.topology.errors import InputError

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
    """Start a lab, connect, audit, cut a fibre under traffic, count the messages, and end it.

    Where the kernel forbids user namespaces, it runs in the simulator and says so.
    """
    from gmplslab.labs.core.catalogue import load_plan
    from gmplslab.labs.packets.count import count_capture

    def tell(text: str, style: str = "") -> None:
        if not json:
            output.say(text, style)

    plan = load_plan(lab)
    capture = capture or _default_capture()
    if capture.exists() and not capture.is_file():
        raise InputError(f"{capture}: the demo reads its capture back, so it must be a plain file")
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
        for request in islice(random_requests(usual_ends(plan.network), seed), requests):
            answers.append(running.connect(*request))
            if not json:
                views.answer(answers[-1])

        tell("\n3. Auditing the reservations", "bold cyan")
        report = running.audit()
        if not json:
            views.audit(report)
            views.saving(report)

        link = None
        probes: list[Probe] = []
        if carried := Counter(k for c in running.connections() for k in c.working.links):
            link = plan.network.find_link(carried.most_common(1)[0][0])
            ends = " - ".join(link.ends)
            tell(f"\n4. Cutting the busiest fibre, {link.id} ({ends}), under traffic", "bold cyan")
            probes = cut_under_traffic(driver, [link])
            if not json:
                views.outages(probes, running.connections())
        lost = {probe.id for probe in probes if not probe.passing}
        summary = driver.stop()

    tell("\n5. Counting messages in the capture", "bold cyan")
    incomplete = views.capture_faults(summary)
    count = count_capture(capture)
    if json:
        output.print_json(
            {
                "lab": plan.network.name,
                "simulated": simulated,
                "requests": answers,
                "audit": report,
                "cut": link and {"link": link.id, "probes": probes, "restored": not lost},
                "capture": summary,
                "count": count.to_json(),
            }
        )
    else:
        views.count(count, background=False)
        if silent := len(answers) - sum(r.kind == "connect" for r in count.requests):
            tell(f"{output.counted(silent, 'request')} blocked at the source sent no packet.")
        views.capture(summary)
        tell(_SIMULATED if simulated else "The lab is down.", "bold yellow" * simulated)
    if incomplete or lost or not (report.ok and count.ok):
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
