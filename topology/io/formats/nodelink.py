"""Reads NetworkX's node-link JSON, which is also topohub's format."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gmplslab.topology.errors import InputError
from gmplslab.topology.io.formats.attributes import add_link, add_node, attributes, number
from gmplslab.topology.io.formats.builder import TopologyBuilder
from gmplslab.topology.io.spelling import trimmed
from gmplslab.topology.io.text import line_at
from gmplslab.topology.model.limits import check_structure

_TOKEN = re.compile(r'("(?:[^"\\]++|\\.?)*+"?)(\s*+:)?|[\[\]{},]', re.DOTALL)


def read_node_link(path: Path, text: str, builder: TopologyBuilder) -> None:
    _check_limits_and_keys(path, text)
    try:  # numbers stay as they were written, since they may be names
        document = json.loads(text, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        cause = error.msg
        if text.startswith(("//", "/*", "#"), error.pos):
            cause = "it cannot hold comments"
        elif text.startswith(("]", "}"), error.pos) and text[: error.pos].rstrip().endswith(","):
            cause = "remove the comma before this bracket"
        raise InputError(f"{path}:{error.lineno}:{error.colno}: bad JSON: {cause}") from None
    read_graph(document, builder)


def read_graph(document: Any, builder: TopologyBuilder) -> None:
    """Add the nodes, links and demands of a JSON document that is already parsed."""
    graph = _with_lower_keys(document)
    if "nodes" not in graph or ("links" in graph) == ("edges" in graph):
        raise InputError(
            f"{builder.file}: node-link JSON is an object with `nodes`, "
            "and either `links` or `edges`"
        )
    for index, (place, node) in enumerate(_objects(builder, graph, "nodes")):
        given = attributes((key, _text(value)) for key, value in node.items())
        add_node(builder, place, _text(node.get("id", index)), given)
    is_directed = _text(graph.get("directed")).lower() in ("true", "1")
    for place, link in _objects(builder, graph, "links" if "links" in graph else "edges"):
        given = attributes((key, _text(value)) for key, value in link.items())
        ends = _text(link.get("source")), _text(link.get("target"))
        add_link(builder, place, ends, given, is_directed=is_directed)
    matrix = _with_lower_keys(graph.get("graph")).get("demands")
    for source, row in matrix.items() if isinstance(matrix, dict) else ():
        for target, value in row.items() if isinstance(row, dict) else ():
            place = f"{builder.file}: graph.demands"
            if (amount := number(_text(value))) is None or amount < 0:
                raise InputError(f"{place}: {_text(value)[:40]!r} must be a number, 0 or more")
            builder.demands.append((place, _text(source), _text(target), amount))


def _objects(
    builder: TopologyBuilder, graph: dict[str, Any], key: str
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the place and the content of each object in the list `graph[key]`."""
    if not isinstance(graph[key], list):
        raise InputError(f"{builder.file}: `{key}` must be a list")
    for index, item in enumerate(graph[key]):
        place = f"{builder.file}: {key}[{index}]"
        if not isinstance(item, dict):
            raise InputError(f"{place} must be an object")
        yield place, _with_lower_keys(item)


def _with_lower_keys(value: Any) -> dict[str, Any]:
    return {k.strip().lower(): v for k, v in value.items()} if isinstance(value, dict) else {}


def _text(value: Any) -> str:
    """Return a value as text. A list, which is how NetworkX writes a tuple, is joined by commas."""
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return "" if value is None or isinstance(value, dict) else trimmed(str(value))


def _check_limits_and_keys(path: Path, text: str) -> None:
    """Refuse a file that passes a limit or repeats a key. `json` would not name the line."""
    keys: list[set[str]] = []
    values = 0
    for token in _TOKEN.finditer(text):
        try:
            if token[2] and keys:
                if token[1] in keys[-1]:
                    raise InputError(f"key {token[1][:100]} appears twice")
                keys[-1].add(token[1])
            elif token[0] in ("]", "}"):
                del keys[-1:]
            elif not token[1]:
                keys += [set()] if token[0] != "," else []
                values += 1
                check_structure(len(keys), values)
        except InputError as error:
            raise InputError(f"{path}:{line_at(text, token.start())}: {error}") from None
