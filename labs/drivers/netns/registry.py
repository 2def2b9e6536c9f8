"""The running labs of this user: one private directory each.

lab.json        the lab's name and plan, so that the lab file is not read again
lock            held by the supervisor for as long as it lives
supervisor.pid
ready           exists once routing has converged
capture         a link to the capture that is being written
control.sock    the supervisor's socket
10.1.0.1.sock   a node's gRPC socket, and its .log
last-id         the number of the latest connection
"""

import fcntl
import hashlib
import json
import os
import re
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.core.plan import Plan
from gmplslab.proto.common import dotted
from gmplslab.topology.errors import InputError, suggestion

_LONGEST_SOCKET_PATH = 107
_SUFFIX = ".lab"


@dataclass(frozen=True)
class LabDirectory:
    path: Path

    @cached_property
    def manifest(self) -> dict[str, Any]:
        try:
            return dict(json.loads((self.path / "lab.json").read_bytes()))
        except FileNotFoundError:
            raise LabError(f"the lab in {self.path} has ended") from None

    @property
    def name(self) -> str:
        return str(self.manifest["name"])

    @cached_property
    def plan(self) -> Plan:
        return Plan.from_json(self.manifest["plan"])

    @property
    def capture(self) -> Path | None:
        """The capture file that is being written now, if any."""
        try:
            return self.capture_link.readlink()
        except OSError:
            return None

    @property
    def has_private_capture(self) -> bool:
        """Whether `web` or `capture stream` is capturing to a file in this directory.

        Such a file is removed with the lab.
        """
        return (path := self.capture) is not None and path.parent == self.path

    @property
    def capture_link(self) -> Path:
        return self.path / "capture"

    def grpc_target(self, node: str) -> str:
        return f"unix:{quote(str(self.socket(node)))}"

    @property
    def control_socket(self) -> Path:
        return self.path / "control.sock"

    @property
    def ready_marker(self) -> Path:
        return self.path / "ready"

    @property
    def pid_file(self) -> Path:
        return self.path / "supervisor.pid"

    @property
    def supervisor_log(self) -> Path:
        return self.path / "supervisor.log"

    @property
    def supervisor_pid(self) -> int | None:
        try:
            return int(self.pid_file.read_text())
        except (OSError, ValueError):
            return None

    def socket(self, node: str) -> Path:
        return self.path / f"{dotted(self.plan.addresses[node])}.sock"

    def log(self, node: str) -> Path:
        return self.socket(node).with_suffix(".log")

    def is_running(self) -> bool:
        """Whether the lab's supervisor is alive, which it shows by holding the lock."""
        try:
            with (self.path / "lock").open() as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except OSError:
            pass
        return False

    def next_number(self) -> int:
        """Allocate the number of a new connection."""
        try:
            with (self.path / "last-id").open("a+") as file:
                fcntl.flock(file, fcntl.LOCK_EX)
                file.seek(0)
                number = int(file.read() or 0) + 1
                file.truncate(0)
                file.write(str(number))
        except FileNotFoundError:
            raise LabError(f"lab {self.name} has ended") from None
        return number

    def remove(self) -> None:
        with suppress(OSError), _locked(self.path.parent):
            shutil.rmtree(self.path, ignore_errors=True)


def claim(name: str, plan: Plan, capture: Path | None) -> tuple[LabDirectory, int]:
    """Make the directory of a new lab, and return it with the descriptor of its lock.

    The lab counts as running while that descriptor is open.
    """
    if not name.strip() or not name.isprintable():
        raise InputError(f"a lab's name must be printable text, not {name!r}")
    sweep()
    with _registry() as root:
        directory = LabDirectory(root / _directory_name(name))
        if len(os.fsencode(directory.path / "10.254.255.254.sock")) > _LONGEST_SOCKET_PATH:
            raise LabError(f"{root} is too long for a socket; set a shorter GMPLSLAB_RUNTIME_DIR")
        if directory.path.exists():
            raise InputError(
                f"a lab named {name!r} is running already; "
                "end it with `gmplslab down`, or name this one with --name"
            )
        directory.path.mkdir(0o700)
        lock = os.open(directory.path / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        fcntl.flock(lock, fcntl.LOCK_EX)
        manifest = {
            "name": name,
            "plan": plan.to_json(),
        }
        (directory.path / "lab.json").write_text(json.dumps(manifest, indent=1))
        if capture:
            directory.capture_link.symlink_to(capture.absolute())
    return directory, lock


def running() -> list[LabDirectory]:
    with _registry() as root:
        # Read each manifest now, so that the caller still has it if the lab ends meanwhile.
        return [lab for lab in _directories(root) if lab.is_running() and lab.manifest]


def sweep() -> list[str]:
    """Remove the directories that killed supervisors left, and return those labs' names."""
    names = []
    with _registry() as root:
        for lab in _directories(root):
            if not lab.is_running():
                with suppress(LabError, ValueError):
                    names.append(lab.name)
                shutil.rmtree(lab.path, ignore_errors=True)
    return names


def find_running(name: str | None) -> LabDirectory:
    name = name or os.environ.get("GMPLSLAB_LAB")
    labs = {lab.name: lab for lab in running()}
    known = ", ".join(map(repr, labs))
    if name and name not in labs:
        hint = suggestion(name, labs) or (f"; the running labs are {known}" if labs else "")
        raise InputError(f"no lab named {name!r} is running{hint}")
    if not labs:
        raise InputError("no lab is running; start one with `gmplslab up europe5`")
    if not name and len(labs) > 1:
        raise InputError(f"{len(labs)} labs are running; choose with --lab from {known}")
    return labs[name or next(iter(labs))]


def _directories(root: Path) -> list[LabDirectory]:
    return [LabDirectory(path) for path in sorted(root.glob(f"*{_SUFFIX}")) if path.is_dir()]


def _directory_name(name: str) -> str:
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)[:20]
    digest = "" if plain == name else "." + hashlib.sha256(name.encode()).hexdigest()[:8]
    return plain + digest + _SUFFIX


@contextmanager
def _registry() -> Iterator[Path]:
    """Yield the directory of all this user's labs, and lock it against other commands."""
    uid = os.geteuid()
    root = Path(os.environ.get("GMPLSLAB_RUNTIME_DIR") or f"/tmp/gmplslab-{uid}").absolute()
    try:
        root.mkdir(0o700, parents=True, exist_ok=True)
        status = root.lstat()
        if status.st_uid != uid or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
            raise LabError(
                f"{root} must be a directory of your own that nobody else may write to; "
                "fix that, or set GMPLSLAB_RUNTIME_DIR"
            )
        with _locked(root):
            yield root
    except OSError as error:
        raise LabError(
            f"cannot keep labs in {root}: {error.strerror}; set GMPLSLAB_RUNTIME_DIR"
        ) from None


@contextmanager
def _locked(directory: Path) -> Iterator[None]:
    handle = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)
