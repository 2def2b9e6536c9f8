"""Reads a CSV file that has one link in each row."""

import io
import re
from itertools import islice
from pathlib import Path

from gmplslab.topology.errors import InputError, located, suggestion
from gmplslab.topology.io.csv_table import (
    CELL_ERROR,
    DELIMITERS,
    CsvTable,
    cell_text,
    find_table,
    split_line,
)
from gmplslab.topology.io.formats import attributes
from gmplslab.topology.io.formats.builder import RawLink, TopologyBuilder
from gmplslab.topology.io.spelling import as_name
from gmplslab.topology.model.limits import MOST_LINKS
from gmplslab.topology.model.network import fold_name

_ENDS = {
    "source": ("source", "src", "from", "node1", "nodea", "sitea", "aend", "origin"),
    "target": (
        *("target", "destination", "dst", "dest", "to", "node2"),
        *("nodeb", "nodez", "siteb", "sitez", "bend", "zend"),
    ),
}
_AXES = {"longitude": attributes.LONGITUDES, "latitude": attributes.LATITUDES}
_COLUMNS = {
    **{word: end for end, words in _ENDS.items() for word in words},
    **{
        word + suffix: f"{end}_{axis}"
        for end, words in _ENDS.items()
        for word in words
        for axis, suffixes in _AXES.items()
        for suffix in suffixes
    },
    "srlg": "srlg",
    "srlgs": "srlg",
}


def read_link_list(path: Path, text: str, builder: TopologyBuilder) -> None:
    table = find_table(path, text, _column_name, MOST_LINKS)
    if not any(_column_name(cell) in _ENDS for cell in table.header):
        table = _without_header(path, text)
    columns = _column_indices(table, builder)
    unit = ""
    if "capacity" in columns:
        unit = attributes.speed_unit(attributes.plain_key(table.header[columns["capacity"]])) or ""
    numeric = [index for name, index in columns.items() if name not in (*_ENDS, "srlg")]
    mark = table.decimal_mark_of(cells[index] for _, cells in table.rows() for index in numeric)
    nodes: dict[str, str] = {}

    def add_end(place: str, row: dict[str, str], end: str) -> str:
        """Add the node at one end of a row's link, and return its id.

        The first mention of a node fixes its spelling. Later ones may differ in case.
        """
        if not row[end] or CELL_ERROR.fullmatch(row[end]):
            raise InputError(f"{place}: {end} is {row[end] or 'empty'}")
        node = nodes.setdefault(fold_name(row[end].replace("\xa0", " ")), row[end])
        if node not in builder.labels:
            builder.add_node(place, node)
        attributes.add_position(builder, node, *(row.get(f"{end}_{axis}", "") for axis in _AXES))
        return node

    for place, cells in table.rows():
        row = {name: cell_text(cells[index]) for name, index in columns.items()}
        ends = add_end(place, row, "source"), add_end(place, row, "target")
        with located(place):
            speed = attributes.read_speed(builder, row.get("capacity", ""), unit, mark)
            groups = tuple(filter(None, map(as_name, re.split("[,;|]", row.get("srlg", "")))))
        builder.add_link(RawLink(place, ends, speed, srlg=groups))


def _column_name(cell: str) -> str | None:
    """Return our name for the column with this heading, or None if it is unknown."""
    key = attributes.plain_key(cell)
    return "capacity" if attributes.speed_unit(key) is not None else _COLUMNS.get(key)


def _column_indices(table: CsvTable, builder: TopologyBuilder) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, cell in enumerate(table.header):
        if (column := _column_name(cell)) in columns:
            first = table.header[columns[column]]
            raise InputError(
                f"{table.place}: columns {first!r} and {cell!r} both give the {column}"
            )
        if column:
            columns[column] = index
    missing = [column for column in (*_ENDS, "capacity") if column not in columns]
    for cell in table.header:
        if cell and not _column_name(cell):
            hint = suggestion(cell, missing)
            if hint and set(missing) != {"capacity"}:
                raise InputError(f"{table.place}: there is no column {cell!r}{hint}")
            builder.remark("columns are ignored", repr(cell))
    if missing and missing[0] in _ENDS:
        raise InputError(f"{table.place}: the header lacks {missing[0]!r}")
    return columns


def _without_header(path: Path, text: str) -> CsvTable:
    """Read a file whose first row has no known heading.

    That row counts as a link if one of its nodes appears again. Otherwise the file is refused.
    """
    lines = [line for line in islice(io.StringIO(text), 10_000) if line.strip()[:1] not in "#"]
    for delimiter in DELIMITERS if lines else "":
        first = split_line(lines[0], delimiter)
        if len(first) in (2, 3) and all(first[:2]):
            later = {
                fold_name(cell) for line in lines[1:] for cell in split_line(line, delimiter)[:2]
            }
            if later.intersection(map(fold_name, first[:2])):
                return CsvTable(path, text, delimiter, ["source", "target", "capacity"], 0)
    raise InputError(
        f"{path}: this is not GraphML, GML, SNDlib or node-link JSON, "
        "nor a CSV link list with a header such as source,target,capacity"
    )
