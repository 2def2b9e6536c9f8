"""Namespaces and the few other system calls that Python 3.11 lacks."""

import ctypes
import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import IntFlag
from pathlib import Path

from gmplslab.labs.core.errors import NamespacesForbidden

_libc = ctypes.CDLL(None, use_errno=True)
_PR_SET_NAME = 15
_MS_RECURSIVE_PRIVATE = 1 << 14 | 1 << 18

#: The settings with which distributions forbid user namespaces: (name, forbidding, allowing).
_SWITCHES = (
    ("kernel.unprivileged_userns_clone", "0", "1"),
    ("kernel.apparmor_restrict_unprivileged_userns", "1", "0"),
    ("user.max_user_namespaces", "0", "15000"),
    ("user.max_net_namespaces", "0", "15000"),
    ("user.max_pid_namespaces", "0", "15000"),
)


class Namespace(IntFlag):
    MOUNT = 0x00020000
    USER = 0x10000000
    PID = 0x20000000
    NET = 0x40000000


def _checked(result: int) -> None:
    if result:
        code = ctypes.get_errno()
        raise OSError(code, os.strerror(code))


def unshare(kinds: Namespace) -> None:
    _checked(_libc.unshare(int(kinds)))


def enter(namespace: int, kind: Namespace) -> None:
    _checked(_libc.setns(namespace, int(kind)))


def name_process(name: str) -> None:
    """What `top` and `ps -o comm` show: up to 15 characters."""
    _libc.prctl(_PR_SET_NAME, name.encode("ascii", "replace"), 0, 0, 0)


def remount_kernel_files() -> None:
    """Give this process a /proc and /sys that show its own namespaces, where that is allowed."""
    with suppress(OSError):
        unshare(Namespace.MOUNT)
        _checked(_libc.mount(None, b"/", None, _MS_RECURSIVE_PRIVATE, None))
        _libc.mount(b"proc", b"/proc", b"proc", 0, None)
        _libc.mount(b"sysfs", b"/sys", b"sysfs", 0, None)


def leave_host() -> None:
    """Move into a new network namespace, and put all later children in a new PID namespace.

    Without the privilege for that, do it inside a new user namespace.
    """
    uid, gid = os.geteuid(), os.getegid()
    switches = [switch for switch in _SWITCHES if _sysctl(switch[0]) == switch[1]]
    try:
        try:
            unshare(Namespace.NET | Namespace.PID)
        except PermissionError:
            unshare(Namespace.USER)
            Path("/proc/self/setgroups").write_text("deny")
            Path("/proc/self/uid_map").write_text(f"0 {uid} 1")
            Path("/proc/self/gid_map").write_text(f"0 {gid} 1")
            unshare(Namespace.NET | Namespace.PID)
    except OSError as error:
        raise NamespacesForbidden(_how_to_allow(error, switches)) from None


def _how_to_allow(error: OSError, switches: list[tuple[str, str, str]]) -> str:
    why = "their limit is reached" if error.errno == errno.ENOSPC else str(error.strerror).lower()
    commands = " ".join(f"{name}={allowing}" for name, _, allowing in switches)
    remedy = (
        f"To allow them: sudo sysctl -w {commands}"
        if switches
        else "To allow them, raise the sysctl user.max_user_namespaces, or in a container "
        "start it with --privileged"
    )
    return f"the kernel forbids the user namespaces that a lab runs in ({why}). {remedy}"


def _sysctl(name: str) -> str | None:
    try:
        return _sysctl_path(name).read_text().strip()
    except OSError:
        return None


def _sysctl_path(name: str) -> Path:
    return Path("/proc/sys", name.replace(".", "/"))


def try_sysctl(name: str, value: int) -> None:
    """Set a `net.` value of the current namespace, unless the kernel lacks or guards it."""
    with suppress(OSError):
        _sysctl_path(name).write_text(str(value))


def current_network() -> int:
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


@contextmanager
def returning_to(namespace: int) -> Iterator[None]:
    try:
        yield
    finally:
        enter(namespace, Namespace.NET)
