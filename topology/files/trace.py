"""Trace files: CSV in, timed requests out. The format is in docs/files.md."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from gmplslab.topology.bandwidth import parse_request
from gmplslab.topology.errors import InputError, located, suggestion
from gmplslab.topology.files.text import read_text
from gmplslab.topology.network import Network

COLUMNS = ("time", "source", "destination", "bandwidth", "duration")
_CELL_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")  # a spreadsheet's, which is no comment
_DELIMITERS = ",;\t|"
_SECONDS = re.compile(r"\+?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"\d+,\d+")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Demand:
    """Times are exact decimals, so that 0.1 + 0.2 falls on 0.3 as the trace's writer meant."""

    time: Decimal
    source: str
    destination: str
    bandwidth: int
    duration: Decimal | None


def read_trace(path: Path, network: Network) -> list[Demand]:
    """The trace's requests in order of time; those of one time stay in the file's order."""
    lines = read_text(path).split("\n")
    start, delimiter, header = _find_header(path, lines)
    demands = []
    for number, cells in _rows(path, lines, start + 1, delimiter):
        with located(f"{path}:{number}"):
            if any(cells[len(header) :]):
                raise InputError(f"the row has {len(cells)} values, the header {len(header)}")
            demands.append(_demand(dict(zip(header, cells, strict=False)), network))
    return sorted(demands, key=lambda demand: demand.time)


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's index, delimiter and column names. Titles above it are passed over."""
    candidates = [
        (index, delimiter, [cell.strip().strip('"').casefold() for cell in line.split(delimiter)])
        for index, line in enumerate(lines[:20])
        for delimiter in _DELIMITERS
    ]
    index, delimiter, header = max(candidates, key=lambda c: len(set(c[2]) & set(COLUMNS)))
    for column in COLUMNS:
        if header.count(column) > 1:
            raise InputError(f"{path}:{index + 1}: column {column!r} stands twice")
    missing = [column for column in COLUMNS if column not in header]
    for cell in header:
        if cell not in COLUMNS and (hint := suggestion(cell, missing)):
            raise InputError(f"{path}:{index + 1}: there is no column {cell!r}{hint}")
    if missing:
        raise InputError(
            f"{path}:{index + 1}: the header lacks {missing[0]!r}; "
            f"a trace starts with {','.join(COLUMNS)}"
        )
    return index, delimiter, header


def _rows(
    path: Path, lines: list[str], start: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    text = io.StringIO("\n".join(lines[start:]))
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and (cells[0][:1] != "#" or _CELL_ERROR.fullmatch(cells[0])):
                yield start + reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}:{start + reader.line_num}: bad CSV: {error}") from None


def _demand(row: dict[str, str], network: Network) -> Demand:
    for column in COLUMNS[:-1]:
        if not row.get(column):
            raise InputError(f"{column} is empty")
    time = _seconds("time", row["time"])
    source, destination = network.find_ends(*(_name(row[end]) for end in COLUMNS[1:3]))
    duration = row.get("duration", "")
    endless = duration.casefold() in ("", "inf", "infinity")
    return Demand(
        time,
        source,
        destination,
        parse_request(row["bandwidth"]),
        None if endless else _seconds("duration", duration),
    )


def _name(cell: str) -> str:
    """Without the apostrophe that keeps it from being a spreadsheet's formula."""
    return cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else cell


def _seconds(column: str, text: str) -> Decimal:
    if _MAYBE_THOUSANDS.fullmatch(text):
        point, whole = text.replace(",", "."), text.replace(",", "")
        raise InputError(f"{column} {text!r} is ambiguous; write {point} or {whole}")
    if _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    if not _SECONDS.fullmatch(text):
        raise InputError(f"{column} {text!r} must be a number of seconds, 0 or more, such as 1.5")
    return Decimal(text)
