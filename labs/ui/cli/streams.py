"""Makes the standard streams safe to write to, whatever the command was started with."""

import codecs
import io
import os
import sys

#: What a terminal without UTF-8 shows in place of the symbols that commands print.
_IN_ASCII = {
    **dict(zip("│─═├┤▶◀◆×−–—·‘’′“”", "|-=++><*x---.'''\"\"", strict=True)),
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "²": "^2",
    "…": "...",
}


def prepare() -> None:
    """Discard what is written to a closed stream, and replace what a stream cannot encode."""
    codecs.register_error("in_ascii", _in_ascii)
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        stream = getattr(sys, name)
        if stream is None:  # otherwise the next file that is opened would take its descriptor
            _point_at_null(number)
            stream = os.fdopen(number, "w" if number else "r", closefd=False)
            setattr(sys, name, stream)
        if number and isinstance(stream, io.TextIOWrapper):
            # In the C locale Python writes UTF-8, although the terminal is said to have none.
            is_ascii = os.environ.get("LC_ALL") in ("C", "POSIX") and stream.isatty()
            stream.reconfigure(encoding="ascii" if is_ascii else None, errors="in_ascii")


def flush() -> None:
    """Flush standard output. If that fails, raise the error once, and not again at exit."""
    try:
        sys.stdout.flush()
    except OSError:
        _point_at_null(sys.stdout.fileno())
        raise


def _point_at_null(number: int) -> None:
    if (null := os.open(os.devnull, os.O_RDWR)) != number:
        os.dup2(null, number)
        os.close(null)
    os.set_inheritable(number, True)


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    plain = "".join(_IN_ASCII.get(c, c) for c in error.object[error.start : error.end])
    return plain.encode("ascii", "backslashreplace").decode(), error.end
