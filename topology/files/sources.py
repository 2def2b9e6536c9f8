"""Domains that a lab file takes from elsewhere, with `source:`."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import topohub

from gmplslab.topology.errors import InputError, suggestion

_TOPOHUB = "topohub:"


@dataclass(frozen=True)
class Imported:
    nodes: list[str]
    links: list[tuple[str, str]]


def load_source(source: str) -> Imported:
    """Nodes keep their labels; where a label repeats, each bearer is `label-<id>`."""
    if not source.startswith(_TOPOHUB):
        raise InputError(
            f"cannot read source {source!r}: a source is `topohub:GROUP/NAME`"
            + suggestion(_TOPOHUB + source, _catalogue())
        )
    if source not in _catalogue():
        raise InputError(f"there is no network {source!r}{suggestion(source, _catalogue())}")
    graph = topohub.get(source.removeprefix(_TOPOHUB))
    labels = {n["id"]: str(n.get("name") or "").strip() or str(n["id"]) for n in graph["nodes"]}
    bearers = Counter(labels.values())
    names = {
        node: label if bearers[label] == 1 else f"{label}-{node}" for node, label in labels.items()
    }
    links = [(names[edge["source"]], names[edge["target"]]) for edge in graph["edges"]]
    return Imported(list(names.values()), [(a, b) for a, b in links if a != b])


def _catalogue() -> list[str]:
    data = Path(topohub.__file__).parent / "data"
    return [_TOPOHUB + str(file.relative_to(data).with_suffix("")) for file in data.rglob("*.json")]
