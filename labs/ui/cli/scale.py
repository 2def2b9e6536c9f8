"""The `scale` command."""

from pathlib import Path
from statistics import fmean
from typing import Annotated

import typer

from gmplslab.labs.ui.cli import output
from gmplslab.labs.ui.cli.options import Json, Router
from gmplslab.labs.ui.cli.status import Exit
from gmplslab.labs.ui.cli.study_options import Folder, read_numbers
from gmplslab.topology.errors import InputError, located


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
        sorted(read_numbers("--borders", borders, int)),
    )
    if sizes[0] < 4:
        raise InputError(f"--borders: a lab of two domains needs 4 or more, not {sizes[0]}")
    with located("--borders"):
        networks = [scaling.network_with(size) for size in sizes]
    with located("--nodes"):
        networks += [
            scaling.network_with(scaling.FIXED_BORDERS, n or -1)
            for n in sorted(read_numbers("--nodes", nodes, int))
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
