"""Where this user's running labs keep their directories."""

import hashlib
import os
import socket
import stat
from contextlib import suppress
from pathlib import Path

from gmplslab.labs.core.errors import LabError

_VARIABLE = "GMPLSLAB_RUNTIME_DIR"
_LONGEST_SOCKET_PATH = 107


def places() -> list[Path]:
    """Every folder that may hold labs, the best first. Some may not exist."""
    chosen = os.environ.get(_VARIABLE)
    return [Path(chosen).absolute()] if chosen else default_places()


def default_places() -> list[Path]:
    """/run for root, then the user's state folder, and last /tmp, which cleaners may empty.

    XDG_RUNTIME_DIR is not among them: it is removed at logout, and a lab runs on after that.
    """
    uid = os.geteuid()
    found = [Path("/run/gmplslab")] if uid == 0 else []
    with suppress(RuntimeError):  # the user has no home
        state = Path(os.environ.get("XDG_STATE_HOME", ""))
        state = state if state.is_absolute() else Path.home() / ".local/state"
        host = hashlib.sha256(socket.gethostname().encode()).hexdigest()[:6]  # a home may be shared
        found.append(state.absolute() / "gmplslab" / host)
    return [*found, Path(f"/tmp/gmplslab-{uid}")]


def existing_places() -> list[Path]:
    """The folders that exist and are private. It is an error if the user's choice is not."""
    found = []
    for place in filter(os.path.lexists, places()):
        try:
            _require_private(place)
        except LabError:
            if os.environ.get(_VARIABLE):
                raise
        else:
            found.append(place)
    return found


def make_place(longest_socket: str) -> Path:
    """Return the best folder that can hold a socket of this relative path. Make it if need be."""
    *better, last = places()
    for place in better:
        with suppress(LabError):
            return _make(place, longest_socket)
    return _make(last, longest_socket)


def cannot_use(place: Path, error: OSError) -> LabError:
    return LabError(f"cannot keep labs in {place}: {error.strerror}; set {_VARIABLE}")


def _make(place: Path, longest_socket: str) -> Path:
    if len(os.fsencode(place / longest_socket)) > _LONGEST_SOCKET_PATH:
        raise LabError(f"{place} is too long for a socket; set a shorter {_VARIABLE}")
    try:
        place.mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_use(place, error) from None
    _require_private(place)
    if not os.access(place, os.W_OK):
        raise LabError(f"cannot keep labs in {place}: it is read-only; set {_VARIABLE}")
    return place


def _require_private(place: Path) -> None:
    try:
        status = place.lstat()
    except OSError as error:
        raise cannot_use(place, error) from None
    is_shared = status.st_uid != os.geteuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    if is_shared or not stat.S_ISDIR(status.st_mode):
        raise LabError(
            f"{place} must be a directory of your own that nobody else may write to; "
            f"fix that, or set {_VARIABLE}"
        )
