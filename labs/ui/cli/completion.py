"""What the shell offers for the name of a node or a lab. Letter case is ignored."""

import os
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import typer

from gmplslab.topology.errors import GmplslabError


def complete_node(context: typer.Context, incomplete: str) -> list[str]:
    from gmplslab.labs.drivers.netns.registry import find_running

    try:
        nodes = find_running(context.params.get("lab")).plan.network.nodes
    except GmplslabError:
        return []
    names = Counter(node.partition("/")[2] for node in nodes)
    bare = [name for name, count in names.items() if count == 1]
    return _continuations(incomplete, nodes) or _continuations(incomplete, bare)


def complete_running_lab(incomplete: str) -> list[str]:
    """The name of a running lab must match in case too."""
    from gmplslab.labs.drivers.netns.registry import running

    try:
        return [lab.name for lab in running() if lab.name.startswith(incomplete)]
    except GmplslabError:
        return []


def complete_lab_file(incomplete: str) -> list[str]:
    """The bundled labs and the lab files. If none matches, the shell offers all files itself."""
    from gmplslab.labs.core.catalogue import BUNDLED

    found = _continuations(incomplete, sorted(file.stem for file in BUNDLED.glob("*.yaml")))
    start = incomplete.rpartition(os.sep)[2]
    with suppress(OSError):
        for file in sorted(Path(incomplete.removesuffix(start)).iterdir()):
            if file.name.startswith(start) and file.suffix in (".yaml", ".yml"):
                found.append(incomplete + file.name.removeprefix(start))
    return found


def _continuations(typed: str, names: Iterable[str]) -> list[str]:
    """The names that start with `typed` in any case.

    Each starts as it was typed, because Typer and some shells drop any other offer.
    """
    size = len(typed)
    return [typed + name[size:] for name in names if name[:size].casefold() == typed.casefold()]
