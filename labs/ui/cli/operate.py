"""Commands that put requests to a running lab."""

from typing import Annotated

import typer

from gmplslab.labs.core import queries
from gmplslab.labs.core.driver import Driver
from gmplslab.labs.core.lab import Lab
from gmplslab.labs.core.results import Blocked
from gmplslab.labs.ui.cli import output, views
from gmplslab.labs.ui.cli.options import (
    ConnectionId,
    Json,
    NodeName,
    Protection,
    RunningLab,
    node_argument,
)
from gmplslab.labs.ui.cli.status import Exit


def running(lab: str | None) -> Driver:
    from gmplslab.labs.drivers.netns.client import reach

    return reach(lab)


def connect(
    source: Annotated[str, node_argument("SRC", "A node, as domain/name.")],
    destination: Annotated[str, node_argument("DST", "Another node.")],
    bandwidth: Annotated[
        str,
        typer.Option("--bw", metavar="B", help="OC-3, STM-1, 155M, or a count of STS-1 units."),
    ],
    router: Annotated[
        str | None, typer.Option("--router", metavar="R", help="Instead of the lab's router.")
    ] = None,
    protect: Protection = "link",
    lab: RunningLab = None,
    json: Json = False,
) -> None:
    """Set up a protected connection. It exits with 3 if the request is blocked."""
    answer = Lab(running(lab)).connect(
        source, destination, bandwidth, router=router, protect=protect
    )
    (output.print_json if json else views.answer)(answer)
    if isinstance(answer, Blocked):
        raise typer.Exit(Exit.BLOCKED)


def disconnect(
    connection: ConnectionId,
    lab: RunningLab = None,
    json: Json = False,
) -> None:
    """Release a connection. It returns once every node has done so."""
    Lab(running(lab)).disconnect(connection)
    if json:
        output.print_json({"id": connection, "state": "released"})
    else:
        output.say(f"Released {connection}.")


def audit(lab: RunningLab = None, json: Json = False) -> None:
    """Work out every reservation again, and try every single failure."""
    report = Lab(running(lab)).audit()
    if json:
        output.print_json(report)
    else:
        views.audit(report)
        views.saving(report)
    if not report.ok:
        raise typer.Exit(Exit.FAILED)


def show_connections(lab: RunningLab = None, json: Json = False) -> None:
    """The connections, as their sources report them."""
    driver = running(lab)
    found = queries.connections(driver)
    if dead := sorted(driver.dead()):
        output.warn(f"not running, so any connections of theirs are not shown: {', '.join(dead)}")
    if json:
        output.print_json(found)
    elif found:
        views.connections(found)
    else:
        output.say("There are no connections.")


def show_links(
    used: Annotated[bool, typer.Option("--used", help="Only links that hold something.")] = False,
    lab: RunningLab = None,
    json: Json = False,
) -> None:
    """Each link's working and shared backup reservations, in STS-1 units."""
    links = [
        link for link in queries.links(running(lab)) if not used or link.working or link.backup
    ]
    if json:
        output.print_json(links)
        return
    output.table(
        ("id", "ends", "", "capacity", "working", "backup", "free", "state"),
        (
            (
                k.id,
                *k.ends,
                k.capacity,
                k.working,
                k.backup,
                k.capacity - k.working - k.backup,
                k.state,
            )
            for k in links
        ),
    )


def show_lsdb(node: NodeName, lab: RunningLab = None, json: Json = False) -> None:
    """All that one node knows of the network: its link-state database."""
    (output.print_json if json else views.database)(queries.database(running(lab), node))


def show_counters(lab: RunningLab = None, json: Json = False) -> None:
    """Messages and bytes by type, summed over the daemons."""
    counters = queries.counters(running(lab))
    if json:
        output.print_json(counters)
        return
    columns = "protocol", "type", "sent", "bytes", "received", "bytes"
    output.table(columns, (list(row.values()) for row in counters["totals"]))
    for reason, packets in counters["dropped"].items():
        output.say(f"Dropped {output.counted(packets, 'packet')}: {reason}")


def show_guests(lab: RunningLab = None, json: Json = False) -> None:
    """Outside programs' PCEP sessions, the LSPs that they report, and the errors sent to them."""
    found = queries.guests(running(lab))
    if json:
        output.print_json(found)
        return
    rows = (
        (
            *list(g.values())[:4],
            ", ".join(output.printable(p["name"]) for p in g["lsps"]),
            ", ".join(g["errors"]),
        )
        for g in found
    )
    output.table(("border", "guest", "session", "synchronised", "LSPs", "errors"), rows)
