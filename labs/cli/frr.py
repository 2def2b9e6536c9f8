"""The `frr` command: a stock FRR daemon as a border's guest."""

import os
import shutil
from enum import StrEnum
from typing import Annotated

import typer

from gmplslab.labs.cli.life import attach
from gmplslab.labs.cli.options import NodeName, RunningLab
from gmplslab.labs.errors import LabError
from gmplslab.labs.live import registry
from gmplslab.topology.errors import InputError


class Daemon(StrEnum):
    OSPFD = "ospfd"
    PATHD = "pathd"


def frr(
    daemon: Daemon,
    border: NodeName,
    commands: Annotated[
        list[str] | None,
        typer.Option("-c", metavar="COMMAND", help="Put it to the running daemon."),
    ] = None,
    lab: RunningLab = None,
) -> None:
    """Start FRR's ospfd or pathd beside a border, or start it anew. It needs root."""
    from gmplslab.labs.catalogue import BUNDLED
    from gmplslab.proto.common import dotted

    if not shutil.which("vtysh"):
        raise LabError("FRR is not installed; on Debian it is the package frr")
    if os.geteuid():
        raise LabError("FRR changes to its own user, so it needs root, and a lab that root started")
    directory = registry.find_running(lab)
    name = f"{daemon}-{dotted(directory.plan.addresses[directory.plan.network.find(border)])}"
    if commands and not (directory.path / name).exists():
        raise InputError(f"no {daemon} was started beside {border}; start it without -c first")
    os.environ["GMPLSLAB_FRR_STATE"] = str(directory.path / name)
    words = [word for command in commands or () for word in ("-c", command)]
    attach(
        border, ["unshare", "--mount", "sh", str(BUNDLED / "frr/run.sh"), daemon, *words], name, lab
    )
