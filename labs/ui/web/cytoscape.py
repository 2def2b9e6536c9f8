"""Finds Cytoscape.js, the library that draws the live map. package.json declares it."""

import shlex
from importlib.util import find_spec
from pathlib import Path

from gmplslab.labs.core.errors import LabError

_SCRIPT = "node_modules/cytoscape/dist/cytoscape.min.js"


def find_script() -> Path | None:
    """The library's file, or None if npm has not fetched it."""
    scripts = (folder / _SCRIPT for folder in _npm_folders())
    return next(filter(Path.is_file, scripts), None)


def check_installed() -> None:
    """Raise a LabError that says how to get the library, if it is missing."""
    if find_script():
        return
    if folders := _npm_folders():
        command = f"npm install --no-package-lock --prefix {shlex.quote(str(folders[0]))}"
        remedy = f"With a network, and with npm (a part of Node.js), run:\n  {command}"
    else:
        remedy = "Install gmplslab again with pip, which fetches it."
    raise LabError(
        "the page needs Cytoscape.js, which was not fetched when gmplslab was installed. " + remedy
    )


def _npm_folders() -> list[Path]:
    """The folders that hold our package.json, in the order in which they are searched.

    The first is the one that scripts/hatch_build.py installs. The second is the root of a checkout,
    for running from one that was never installed.
    """
    spec = find_spec("gmplslab_npm")
    locations = list(spec.submodule_search_locations or ()) if spec else []
    folders = [Path(locations[0])] if locations else []
    checkout = Path(__file__).resolve().parents[3]
    if (checkout / "package.json").is_file():
        folders.append(checkout)
    return folders
