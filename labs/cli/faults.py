"""Commands that break a running lab, mend it, and measure what its traffic suffers."""

from dataclasses import asdict
from typing import Annotated

import typer

from gmplslab.labs.cli import output, views
from gmplslab.labs.cli.operate import running
from gmplslab.labs.cli.options import ConnectionId, Json, NodeName, RunningLab
from gmplslab.labs.failures import parse_share
from gmplslab.labs.lab import PROBE_SECONDS, Lab
from gmplslab.labs.results import Connection, Link, Probe

Fibre = Annotated[str, typer.Argument(metavar="A", help="A link's id, or the node at one end.")]
OtherEnd = Annotated[str | None, typer.Argument(metavar="[B]", help="The node at its other end.")]


def probe(
    connection: ConnectionId,
    seconds: Annotated[float, typer.Option(metavar="S", help="For how long.")] = PROBE_SECONDS,
    lab: RunningLab = None,
    json: Json = False,
) -> None:
    """Send a packet each millisecond through a connection, both ways."""
    result = Lab(running(lab)).probe(connection, seconds)
    if json:
        output.print_json(result)
    else:
        outage = f"longest outage {result.outage_ms:g} ms" if result.outage_ms else "no outage"
        output.say(f"{result.id}: {result.received} of {result.sent} packets arrived; {outage}.")


def cut_under_traffic(lab: Lab, link: str) -> tuple[list[Probe], list[Connection]]:
    """The outage of each connection whose traffic was on the link, and all connections after."""
    paths = ((c, c.backup if c.active == "backup" else c.working) for c in lab.connections())
    with lab.probing([c for c, path in paths if c.active and link in path.links]) as probes:
        lab.cut(link)
    return probes, lab.connections()


def cut(
    first: Fibre,
    second: OtherEnd = None,
    probe: Annotated[
        bool, typer.Option("--probe", help="Measure the outage of each connection on it.")
    ] = False,
    lab: RunningLab = None,
    json: Json = False,
) -> None:
    """Take the carrier from a fibre. It returns once the nodes have dealt with that."""
    driver = running(lab)
    handle, name = Lab(driver), driver.plan.network.find_link(first, second).id
    probes, _ = cut_under_traffic(handle, name) if probe else ([], [])
    link = handle.cut(name)
    if json:
        output.print_json(asdict(link) | ({"probes": probes} if probe else {}))
        return
    output.say(f"Cut {_named(link)}.")
    if probes:
        views.outages(probes, handle.connections())
    _tell_troubles(handle)


def repair(
    first: Fibre, second: OtherEnd = None, lab: RunningLab = None, json: Json = False
) -> None:
    """Give a fibre its carrier back. Traffic returns after the wait-to-restore time."""
    driver = running(lab)
    link = Lab(driver).repair(first, second)
    if json:
        output.print_json(link)
    elif link.state == "down":
        output.say(f"Repaired {_named(link)}, but it stays dark until its failed node restarts.")
    else:
        wait = driver.plan.timing.wait_to_restore
        output.say(f"Repaired {_named(link)}. Traffic that left it returns in {wait:g} s.")


def kill(
    node: NodeName,
    forwarding: Annotated[
        bool, typer.Option("--forwarding", help="Fail its fibres and cross-connects too.")
    ] = False,
    lab: RunningLab = None,
    json: Json = False,
) -> None:
    """Crash a node's daemon. Its cross-connects go on carrying traffic."""
    driver = running(lab)
    name = driver.plan.network.find(node)
    Lab(driver).kill(name, forwarding=forwarding)
    if json:
        output.print_json({"name": name, "state": "dead"})
    else:
        output.say(f"Killed {name}{', with its fibres' if forwarding else ''}.")
        _tell_troubles(Lab(driver))


def restart(node: NodeName, lab: RunningLab = None, json: Json = False) -> None:
    """Start a node's daemon anew. It returns once the node has recovered its state."""
    driver = running(lab)
    name = driver.plan.network.find(node)
    Lab(driver).restart(name)
    if json:
        output.print_json({"name": name, "state": "running"})
    else:
        output.say(f"Restarted {name}.")


def impair(
    loss: Annotated[
        str, typer.Argument(metavar="LOSS", help="A share such as 10% or 0.1; 0 ends it.")
    ],
    lab: RunningLab = None,
    json: Json = False,
) -> None:
    """Make every node lose a share of the control packets that come to it."""
    share = parse_share(loss)
    Lab(running(lab)).impair(share)
    if json:
        output.print_json({"loss": share})
    else:
        output.say(f"{share * 100:g}% of the control packets are lost from now on.")


def _named(link: Link) -> str:
    return f"{link.id} ({' - '.join(link.ends)})"


def _tell_troubles(lab: Lab) -> None:
    groups: dict[str, list[str]] = {}
    for c in lab.connections():
        if not c.protected:
            labels = {"backup": "On their backups", "working": "Unprotected", None: "Down"}
            groups.setdefault(labels[c.active], []).append(c.id)
    for label, ids in groups.items():
        output.say(f"{label}: {', '.join(ids)}")
