"""Runs a command in a node's or a guest's namespaces. Its processes all end with the lab."""

import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.drivers.netns import control, kernel
from gmplslab.labs.drivers.netns.kernel import Namespace
from gmplslab.labs.drivers.netns.registry import LabDirectory

_NOT_FOUND, _NOT_EXECUTABLE, _SIGNALLED = 127, 126, 128  # a shell's exit statuses


def execute(directory: LabDirectory, node: str, command: Sequence[str]) -> int:
    """Run the command and return its exit status. The calling process must have only one thread."""
    control.require_ready(directory)
    status = control.ask_supervisor(directory, "status")
    init = Path(f"/proc/{status['first']}/ns")
    namespaces = {entry["name"]: entry["namespace"] for entry in status["nodes"] + status["guests"]}
    network = namespaces.get(node) or namespaces[directory.plan.network.find(node)]
    try:
        with (init / "pid").open() as pids, Path(network).open() as net:
            if not (init / "user").samefile("/proc/self/ns/user"):
                with (init / "user").open() as users:
                    kernel.enter(users.fileno(), Namespace.USER)
            kernel.enter(pids.fileno(), Namespace.PID)
            kernel.enter(net.fileno(), Namespace.NET)
        child = os.fork()
    except OSError as error:
        raise LabError(f"cannot enter node {node}: {error.strerror}") from None
    if child == 0:
        _exec(command)
    for number in (signal.SIGINT, signal.SIGQUIT):  # the terminal sends these to the child too
        signal.signal(number, signal.SIG_IGN)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda received, _: os.kill(child, received))
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return code if code >= 0 else _SIGNALLED - code


def _exec(command: Sequence[str]) -> None:
    kernel.remount_kernel_files()
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    try:
        os.execvp(command[0], list(command))
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", error)
        print(f"gmplslab: cannot run {command[0]!r}: {why}", file=sys.stderr, flush=True)
        os._exit(_NOT_FOUND if isinstance(error, FileNotFoundError) else _NOT_EXECUTABLE)
