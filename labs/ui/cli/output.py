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

_PIPE_WIDTH = 10_000  # so that each row stays on one line for grep
_PROGRESS_INTERVAL = 15  # seconds between lines of progress, when not on a terminal


def _console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else _PIPE_WIDTH
    return Console(file=stream, width=width, markup=False, highlight=False, emoji=False)


def say(text: str = "", style: str = "") -> None:
    _console().print(text, style=style, soft_wrap=True)


def say_folded(
    label: str,
    text: str,
    style: str = "",
    *,
    width: int = _PIPE_WIDTH,
    max_lines: int | None = None,
) -> None:
    """Print `label` and then `text`, wrapped between words and indented to the label's width.

    Text that needs more than `max_lines` loses its middle.
    """
    console = _console()
    room = max(min(console.width, width) - len(label), 20)
    lines = [line.plain.rstrip() for line in Text(text).wrap(console, room)]
    if max_lines and len(lines) > max_lines:
        last = Text(text).wrap(console, room - len("... "))[-1].plain
        lines[max_lines - 1 :] = [f"... {last}"]
    say(label + f"\n{' ' * len(label)}".join(lines), style)


def warn(text: str) -> None:
    _console(stderr=True).print(f"warning: {text}", style="yellow", soft_wrap=True)


def note(text: str) -> None:
    _console(stderr=True).print(text, soft_wrap=True)


def printable(text: str) -> str:
    """Replace control characters, so that text from a packet cannot control the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, default=asdict))


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table. Columns of numbers are aligned to the right."""
    rows = list(rows)
    cells = [list(columns), *(["" if cell is None else str(cell) for cell in row] for row in rows)]
    numeric = [any(isinstance(row[at], int | float) for row in rows) for at in range(len(columns))]
    widths = [max(cell_len(row[at]) for row in cells) for at in range(len(columns))]
    console = _console()
    # A table that fits needs no wrapping, and printing it here takes a tenth of rich's time.
    if sum(widths) + 2 * len(widths) <= console.width:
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
    """Yield a callback that takes a stage's name, the steps done and the total.

    On a terminal it draws a progress bar. Elsewhere it prints the name of each stage.
    """
    from rich import progress as bars

    console = _console(stderr=True)
    columns = bars.TextColumn("{task.description}"), bars.BarColumn(), bars.MofNCompleteColumn()
    display = bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    )
    tasks: dict[str, Any] = {}
    last_printed = [time.monotonic()]

    def report(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            tasks[stage] = display.add_task(stage, total=total)
            if not console.is_terminal:
                console.print(f"{stage} ...")
        elif not console.is_terminal and time.monotonic() > last_printed[0] + _PROGRESS_INTERVAL:
            last_printed[0] = time.monotonic()
            console.print(f"{stage} ... {done} of {total}")
        display.update(tasks[stage], completed=done)

    with display if console.is_terminal else nullcontext():
        yield report
