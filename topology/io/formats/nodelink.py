"""NetworkX's node-link JSON, which is topohub's format too."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gmplslab.topology.errors import InputError
from gmplslab.topology.io.formats.attributes import add_link, add_node, attributes, number
from gmplslab.topology.io.imported import Draft
from gmplslab.topology.io.spelling import trimmed
from gmplslab.topology.io.text import line_at
from gmplslab.topology.model.limits import check_structure

_TOKEN = re.compile(r'("(?:[^"\\]++|\\.?)*+"?)(\s*+:)?|[\[\]{},]', re.DOTALL)


def read_node_link(path: Path, text: str, draft: Draft) -> None:
    _check_shape(path, text)
    try:  # numbers stay as they were written, since they may be names
        document = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        cause = error.msg
        if text.startswith(("//", "/*", "#"), error.pos):
            cause = "it cannot hold comments"
        elif text.startswith(("]", "}"), error.pos) and text[: error.pos].rstrip().endswith(","):
            cause = "remove the comma before this bracket"
        raise InputError(f"{path}:{error.lineno}:{error.colno}: bad JSON: {cause}") from None
    read_graph(document, draft)


def read_graph(document: Any, draft: Draft) -> None:
    graph = _folded(document)
    if "nodes" not in graph or ("links" in graph) == ("edges" in graph):
        raise InputError(
            f"{draft.file}: node-link JSON is an object with `nodes`, and either `links` or `edges`"
        )
    for index, (place, node) in enumerate(_objects(draft, graph, "nodes")):
        given = attributes((key, _text(value)) for key, value in node.items())
        add_node(draft, place, _text(node.get("id", index)), given)
    is_directed = _text(graph.get("directed")).lower() in ("true", "1")
    for place, link in _objects(draft, graph, "links" if "links" in graph else "edges"):
        given = attributes((key, _text(value)) for key, value in link.items())
        ends = _text(link.get("source")), _text(link.get("target"))
        add_link(draft, place, ends, given, is_directed=is_directed)
    matrix = _folded(graph.get("graph")).get("demands")
    for source, row in matrix.items() if isinstance(matrix, dict) else ():
        for target, value in row.items() if isinstance(row, dict) else ():
            place = f"{draft.file}: graph.demands"
            if (amount := number(_text(value))) is None or amount < 0:
                raise InputError(f"{place}: {_text(value)[:40]!r} must be a number, 0 or more")
            draft.demands.append((place, _text(source), _text(target), amount))


def _objects(draft: Draft, graph: dict[str, Any], key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(graph[key], list):
        raise InputError(f"{draft.file}: `{key}` must be a list")
    for index, item in enumerate(graph[key]):
        place = f"{draft.file}: {key}[{index}]"
        if not isinstance(item, dict):
            raise InputError(f"{place} must be an object")
        yield place, _folded(item)


def _folded(value: Any) -> dict[str, Any]:
    return {k.strip().lower(): v for k, v in value.items()} if isinstance(value, dict) else {}


def _text(value: Any) -> str:
    """A list, as which NetworkX writes a tuple, is its items with commas."""
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return "" if value is None or isinstance(value, dict) else trimmed(str(value))


def _check_shape(path: Path, text: str) -> None:
    """The limits and repeated keys, for which `json` gives no line."""
    keys: list[set[str]] = []
    values = 0
    for token in _TOKEN.finditer(text):
        try:
            if token[2] and keys:
                if token[1] in keys[-1]:
                    raise InputError(f"key {token[1][:100]} stands twice")
                keys[-1].add(token[1])
            elif token[0] in ("]", "}"):
                del keys[-1:]
            elif not token[1]:
                keys += [set()] if token[0] != "," else []
                values += 1
                check_structure(len(keys), values)
        except InputError as error:
            raise InputError(f"{path}:{line_at(text, token.start())}: {error}") from None
