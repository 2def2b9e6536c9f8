"""Reads a CSV trace file into timed requests. docs/files.md describes the format."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, partial
from pathlib import Path

from gmplslab.topology.errors import InputError, located, suggestion
from gmplslab.topology.io.csv_table import CsvTable, cell_text, find_table
from gmplslab.topology.io.spelling import read_request, with_point
from gmplslab.topology.io.text import read_text
from gmplslab.topology.model.limits import LARGEST_TRACE, MOST_REQUESTS
from gmplslab.topology.model.network import Network

COLUMNS = ("time", "source", "destination", "bandwidth", "duration")
_SECONDS = re.compile(r"\+?(\d{1,30}(\.\d*)?|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE)
_IN_SECONDS = re.compile(r"(time|duration)[ _]?[(\[_](s|sec|seconds)[)\]]?")


@dataclass(frozen=True)
class Demand:
    """One request of a trace. It never ends if its duration is None.

    Times are exact decimals, so that a request that starts at 0.1 and lasts 0.2 ends at 0.3.
    """

    time: Decimal
    source: str
    destination: str
    bandwidth: int
    duration: Decimal | None


def read_trace(path: Path, network: Network) -> list[Demand]:
    """Return the requests in order of time. Those with the same time keep the file's order."""
    text = read_text(path, LARGEST_TRACE, network.nodes)
    table = find_table(path, text, _column_name, MOST_REQUESTS)
    indices = _column_indices(table)
    rows = [(place, [cell_text(cells[i]) for i in indices]) for place, cells in table.rows()]
    if rows and _is_row_of_units(rows[0][1]):
        raise InputError(
            f"{rows[0][0]}: this looks like a row of units; remove it, give times in seconds, "
            "and write a bandwidth with its unit, as in 155M"
        )
    mark = table.decimal_mark_of(
        cell for _, (time, *_, duration) in rows for cell in (time, duration)
    )
    bandwidth = cache(partial(read_request, mark=mark))
    demands = []
    for place, cells in rows:
        with located(place):
            demands.append(_demand(cells, network, mark, bandwidth))
    return sorted(demands, key=lambda demand: demand.time)


def _column_name(cell: str) -> str | None:
    name = cell.casefold()
    if with_unit := _IN_SECONDS.fullmatch(name):
        return with_unit[1]
    return name if name in COLUMNS else None


def _column_indices(table: CsvTable) -> list[int]:
    header = [_column_name(cell) for cell in table.header]
    for column in COLUMNS:
        if header.count(column) > 1:
            raise InputError(f"{table.place}: column {column!r} appears twice")
    missing = [column for column in COLUMNS if column not in header]
    for cell in table.header:
        if not _column_name(cell) and (hint := suggestion(cell, missing)):
            raise InputError(f"{table.place}: there is no column {cell!r}{hint}")
    if missing:
        raise InputError(
            f"{table.place}: the header lacks {missing[0]!r}; "
            f"a trace starts with {','.join(COLUMNS)}"
        )
    return [header.index(column) for column in COLUMNS]


def _is_row_of_units(cells: list[str]) -> bool:
    """Whether a row names no nodes and holds no numbers."""
    _, source, destination, *_ = cells
    return {source, destination} <= {"", "-"} and not any(map(str.isdigit, "".join(cells)))


def _demand(
    cells: list[str],
    network: Network,
    mark: str | None,
    read_bandwidth: Callable[[str], int],
) -> Demand:
    for column, cell in zip(COLUMNS[:-1], cells, strict=False):
        if not cell:
            raise InputError(f"{column} is empty")
    time, source, destination, bandwidth, duration = cells
    endless = duration.casefold() in ("", "inf", "infinity")
    return Demand(
        _seconds("time", time, mark),
        *network.find_ends(source, destination),
        read_bandwidth(bandwidth),
        None if endless else _seconds("duration", duration, mark),
    )


def _seconds(column: str, text: str, mark: str | None) -> Decimal:
    try:
        plain = with_point(text, mark)
    except InputError as error:
        raise InputError(f"{column} {error}") from None
    if not _SECONDS.fullmatch(plain):
        raise InputError(f"{column} {text!r} must be a number of seconds, 0 or more, such as 1.5")
    return Decimal(plain)
