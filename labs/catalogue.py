"""Finds the lab that a user names: a file, or one of those that come with gmplslab."""

import os
from pathlib import Path

from gmplslab.labs.plan import Plan
from gmplslab.topology.errors import InputError, located, suggestion
from gmplslab.topology.files.labfile import read_lab_file
from gmplslab.topology.routing.catalogue import find_router

_BUNDLED = Path(__file__).parent / "bundled"


def load_plan(lab: str | os.PathLike[str], router: str = "wpf") -> Plan:
    find_router(router)
    path = _find(os.fspath(lab))
    network = read_lab_file(path)
    with located(str(path)):
        return Plan(network, router.lower())


def _find(lab: str) -> Path:
    bundled = {file.stem: file for file in sorted(_BUNDLED.glob("*.yaml"))}
    path = Path(lab)
    try:
        if lab.lower() in bundled and not path.is_file():
            return bundled[lab.lower()]
        if path.exists():
            return path
        beside = [str(file) for file in path.parent.glob("*.y*ml")]
    except OSError:
        return path  # reading it says what is wrong
    hint = suggestion(lab, [*bundled, *beside]) or f"; the bundled labs are {', '.join(bundled)}"
    raise InputError(f"there is no lab file or bundled lab {lab!r}{hint}")
