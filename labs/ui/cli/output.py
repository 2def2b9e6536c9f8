"""How commands print: results to standard output, and all else to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

_UNFOLDED = 10_000  # the width of a pipe: a row stays on one line, for grep
_QUIET = 15  # seconds between lines of progress, off a terminal


def _console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _UNFOLDED
    return Console(file=stream, width=width, markup=False, highlight=False, emoji=False)


def say(text: str = "", style: str = "") -> None:
    _console().print(text, style=style, soft_wrap=True)


def say_folded(label: str, text: str) -> None:
    """Long lines break between words, under the start of the text."""
    console = _console()
    lines = Text(text).wrap(console, max(console.width - len(label), 20))
    say(label + f"\n{' ' * len(label)}".join(line.plain.rstrip() for line in lines))


def warn(text: str) -> None:
    _console(stderr=True).print(f"warning: {text}", style="yellow", soft_wrap=True)


def note(text: str) -> None:
    _console(stderr=True).print(text, soft_wrap=True)


def printable(text: str) -> str:
    """Text from a packet must not drive the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, default=asdict))


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Columns of numbers are set to the right."""
    rows = list(rows)
    cells = [list(columns), *(["" if cell is None else str(cell) for cell in row] for row in rows)]
    numeric = [any(isinstance(row[at], int | float) for row in rows) for at in range(len(columns))]
    widths = [max(cell_len(row[at]) for row in cells) for at in range(len(columns))]
    console = _console()
    if sum(widths) + 2 * len(widths) <= console.width:  # which takes a tenth of rich's time
        for row in cells:
            gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
            line = "  ".join(
                g + c if n else c + g for c, g, n in zip(row, gaps, numeric, strict=True)
            ).rstrip()
            say(line, "bold") if row is cells[0] else print(line)
        sys.stdout.flush()
        return
    from rich.table import Table

    grid = Table(box=None, pad_edge=False, header_style="bold")
    for column, is_numeric in zip(columns, numeric, strict=True):
        grid.add_column(column, justify="right" if is_numeric else "left", overflow="fold")
    for row in cells[1:]:
        grid.add_row(*map(Text, row))
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function of stage, done and total. It draws a bar, or off a terminal names stages."""
    from rich import progress as bars

    console = _console(stderr=True)
    columns = bars.TextColumn("{task.description}"), bars.BarColumn(), bars.MofNCompleteColumn()
    display = bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    )
    tasks: dict[str, Any] = {}
    told = [time.monotonic()]

    def report(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            tasks[stage] = display.add_task(stage, total=total)
            if not console.is_terminal:
                console.print(f"{stage} ...")
        elif not console.is_terminal and time.monotonic() > told[0] + _QUIET:
            told[0] = time.monotonic()
            console.print(f"{stage} ... {done} of {total}")
        display.update(tasks[stage], completed=done)

    with display if console.is_terminal else nullcontext():
        yield report
