"""Gives a capture that is made under sudo to the user who ran sudo."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def created_for_user(path: Path | None) -> Iterator[None]:
    """If the block creates this file under sudo, make the user who ran sudo its owner.

    Only its owner may read a capture. A file that existed before keeps its owner.
    """
    is_new = path is not None and not os.path.lexists(path)
    yield
    if path and is_new and os.geteuid() == 0:
        with suppress(KeyError, ValueError, OverflowError, OSError):  # such as no sudo, or FAT
            owner = int(os.environ["SUDO_UID"]), int(os.environ.get("SUDO_GID", -1))
            os.chown(path, *owner, follow_symlinks=False)
