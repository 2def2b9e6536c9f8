"""Commands that start, list, enter and end labs."""

import os
import time
from typing import Annotated

import typer

from gmplslab.labs.cli import output, views
from gmplslab.labs.cli.options import (
    Capture,
    Confidential,
    Crankbacks,
    Json,
    LabFile,
    NodeName,
    Router,
    RunningLab,
    UpdateInterval,
    WaitToRestore,
)
from gmplslab.labs.cli.status import Exit
from gmplslab.labs.live import control, registry
from gmplslab.nodes.config import NodeConfig, Timing
from gmplslab.topology.errors import InputError
from gmplslab.topology.network import domain_of


def up(
    lab: LabFile,
    name: Annotated[
        str | None, typer.Option("--name", metavar="N", help="Instead of the lab file's name.")
    ] = None,
    router: Router = "wpf",
    capture: Capture = None,
    wait_to_restore: WaitToRestore = Timing.wait_to_restore,
    crankbacks: Crankbacks = NodeConfig.crankbacks,
    update_interval: UpdateInterval = 0,
    confidential: Confidential = False,
    json: Json = False,
) -> None:
    """Start a lab. It returns once routing has converged, and the lab runs on."""
    from gmplslab.labs.catalogue import load_plan
    from gmplslab.labs.live.launcher import launch

    started = time.perf_counter()
    plan = load_plan(
        lab,
        router,
        wait_to_restore=wait_to_restore,
        crankbacks=crankbacks,
        update_interval=update_interval,
        confidential=confidential,
    )
    name = plan.network.name if name is None else name
    with output.progress() as progress:
        launch(plan, name, capture, detach=True, progress=progress).close()
    seconds = round(time.perf_counter() - started, 2)
    if json:
        output.print_json({"name": name, **views.sizes(plan.network), "seconds": seconds})
    else:
        output.say(f"Lab {name} converged in {seconds:.1f} s: {views.sizes_text(plan.network)}.")


def down(lab: RunningLab = None, json: Json = False) -> None:
    """End a lab, and complete its capture file."""
    dead = registry.sweep()
    if lab in dead or (dead and not lab and not registry.running()):
        name, summary = lab or dead[0], None
        output.warn(f"the supervisor of lab {name} had died, and its nodes with it")
    else:
        directory = registry.find_running(lab)
        name, summary = directory.name, control.stop(directory)
    if json:
        output.print_json({"name": name, "capture": summary})
    else:
        output.say(f"Lab {name} is down.")
        views.capture(summary)
    views.capture_faults(summary)
    if summary and summary.error:
        raise typer.Exit(Exit.FAILED)


def ls(json: Json = False) -> None:
    """List your running labs."""
    labs = [
        {
            "name": directory.name,
            "state": "running" if directory.ready_marker.exists() else "starting",
            **views.sizes(directory.plan.network),
            "router": directory.plan.router,
            "pid": directory.supervisor_pid,
            "capture": directory.capture and str(directory.capture),
        }
        for directory in registry.running()
    ]
    if json:
        output.print_json(labs)
    elif labs:
        output.table(list(labs[0]), (list(lab.values()) for lab in labs))
    else:
        output.say("No lab is running.")


def status(lab: RunningLab = None, json: Json = False) -> None:
    """Show each node's daemon: its process, its state and its gRPC socket."""
    from gmplslab.proto.common import dotted

    directory = registry.find_running(lab)
    control.require_ready(directory)
    answer, plan = control.ask_supervisor(directory, "status"), directory.plan
    nodes = [
        {
            "name": node["name"],
            "pid": node["pid"],
            "state": node["state"],
            "role": "border" if node["name"] in plan.network.borders else "core",
            "router_id": dotted(plan.addresses[node["name"]]),
            "socket": os.fspath(directory.socket(node["name"])),
        }
        for node in answer["nodes"]
    ]
    if json:
        output.print_json(
            {
                "name": directory.name,
                "pid": answer["supervisor"],
                "nodes": nodes,
                "guests": answer["guests"],
            }
        )
        return
    output.table(
        ("node", "pid", "state", "role", "router id"), (list(n.values())[:5] for n in nodes)
    )
    alive = sum(node["state"] == "running" for node in nodes)
    output.say(f"Lab {directory.name}: {alive} of {output.counted(len(nodes), 'daemon')} running.")
    for guest in answer["guests"]:
        output.say(f"Guest {guest['name']} is {guest['address']}, beside {guest['border']}.")
    output.say(f"The gRPC sockets are {directory.path}/<router id>.sock.")


def execute(
    node: NodeName,
    command: Annotated[list[str], typer.Argument(metavar="-- COMMAND...", help="What to run.")],
    lab: RunningLab = None,
) -> None:
    """Run a command in a node's or a guest's namespace, and exit with its status."""
    from gmplslab.labs.live.execute import execute

    if not command[0]:
        raise InputError("the command is empty")
    raise typer.Exit(execute(registry.find_running(lab), node, command))


def attach(
    border: NodeName,
    command: Annotated[
        list[str] | None, typer.Argument(metavar="[-- COMMAND...]", help="What to run there now.")
    ] = None,
    name: Annotated[str, typer.Option("--name", metavar="N", help="For `exec`.")] = "guest",
    lab: RunningLab = None,
    json: Json = False,
) -> None:
    """Give an outside program a namespace beside a border, to speak OSPF or PCEP with it.

    Its interface is eth0. The command finds the addresses in GMPLSLAB_GUEST and GMPLSLAB_BORDER.
    """
    directory = registry.find_running(lab)
    control.require_ready(directory)
    border = directory.plan.network.find(border)
    if border not in directory.plan.speakers:
        near = (b for b in directory.plan.speakers if domain_of(b) == domain_of(border))
        raise InputError(f"{border} is a core node; its domain's borders are {', '.join(near)}")
    if "/" in name or not (name.strip() and name.isprintable()):
        raise InputError(f"a guest's name is printable text without a slash, not {name!r}")
    guest = control.ask_supervisor(directory, "attach", border=border, name=name)
    if command:
        os.environ.update(GMPLSLAB_GUEST=guest["address"], GMPLSLAB_BORDER=guest["border_address"])
        execute(name, command, lab)
    elif json:
        output.print_json(guest)
    else:
        output.say(
            f"{name} is {guest['address']} on eth0, and {border} is {guest['border_address']}."
        )
        output.say(f"Run a program there with: gmplslab exec {name} -- COMMAND")
