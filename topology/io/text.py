"""The one place where a user's text file becomes a string."""

import codecs
import logging
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gmplslab.topology.errors import InputError
from gmplslab.topology.model.limits import MIB

_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV or plain text",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"{\\rtf": "rich text; save it as plain text",
}
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)),
    *("cp932", "cp936", "cp949", "cp950", "cp850", "cp437", "mac-roman"),
)
_DECLARED = re.compile(
    rb"""\A(?:[^\r\n]*\r?\n?)??[ \t]*(?:#|<\?xml)[^\r\n]*?coding ?[:=] ?["']?([\w-]{1,30})"""
)
_COMMENT = re.compile(r"(?:^|[ \t])#.*", re.MULTILINE)
_FOREIGN = re.compile(r"[^\0-\x7f]+")
_WESTERN = re.compile(r"[À-ÖØ-öø-ÿŒœŠšŽž\xa0‘’“”–—…€°·]{1,2}")


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def read_text(path: Path, largest: int, expected: Iterable[str] = ()) -> str:
    """The file's text with Unix line ends. Names `expected` in it can settle its code page."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > largest  # a pipe has no size, hence the read's limit
            data = b"" if too_large else file.read(largest + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be a file's name") from None
    if too_large or len(data) > largest:
        raise InputError(f"{path}: the file is larger than the limit of {largest // MIB} MiB")
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path}: this file is {kind}")
    text = _unix(_decode(path, data, expected)).lstrip("\ufeff").rstrip("\0").removesuffix("\x1a")
    if "\0" in text:
        line = line_at(text, text.index("\0"))
        raise InputError(f"{path}:{line}: this is not text, for it holds a zero byte")
    if text.lstrip().startswith("```"):
        raise InputError(f"{path}: the text stands in a Markdown fence; remove the ``` lines")
    return text


def _unix(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(path: Path, data: bytes, expected: Iterable[str]) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _wide(data)
    encoding = marked or "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = _unix(data[: error.start].decode(encoding, errors="replace"))
        place = f"{path}:{line_at(before, len(before))}"
        fault = f"{place}: byte {data[error.start]:#04x} is not {encoding.upper()}"
    if marked or b"\0" in data:
        raise InputError(f"{fault}; save the file as UTF-8")
    text = _as_declared(path, data) or _as_expected(data, expected) or _as_western(data, fault)
    if text is None:
        takes_comments = not data.lstrip().startswith((b"{", b"<"))
        hint = ", or name the code page in a first line such as `# encoding: cp1250`"
        raise InputError(
            f"{fault}: the file is in an unknown code page, or mixes two; "
            f"save it as UTF-8{hint * takes_comments}"
        )
    return text


def _wide(data: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero half of each ASCII character."""
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _as_declared(path: Path, data: bytes) -> str | None:
    if not (declared := _DECLARED.match(data[:300])):
        return None
    name = declared[1].decode()
    if name.lower().startswith("utf"):  # an editor saved it otherwise, and left the line
        return None
    try:
        return data.decode(name)
    except LookupError:
        raise InputError(f"{path}:1: there is no encoding {name!r}") from None
    except ValueError:
        raise InputError(f"{path}:1: the file is not in {name}, as it says it is") from None


def _as_expected(data: bytes, expected: Iterable[str]) -> str | None:
    """In the code page that spells the most of the expected names, if the best ones agree."""
    words = {word for name in expected for word in re.findall(r"\w+", name.casefold())}
    words = {word for word in words if not word.isascii()}
    if not words:
        return None
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:5000])
    found: dict[str, set[str]] = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            found[page] = words.intersection(re.findall(r"\w+", sample.decode(page).casefold()))
    best = max(found, key=lambda page: len(found[page]))
    if not found[best] or any(
        len(f) == len(found[best]) and f - found[best] for f in found.values()
    ):
        return None
    return data.decode(best, errors="replace")


def _as_western(data: bytes, fault: str) -> str | None:
    """As Windows-1252, with a warning, if that gives accents and punctuation and no gibberish."""
    text = data.decode("cp1252", errors="replace")
    meant = _COMMENT.sub("", _unix(text))
    is_partly_utf8 = re.search(rb"[\xc2-\xc5][\x80-\xbf]", data)
    if is_partly_utf8 or not all(_WESTERN.fullmatch(run[0]) for run in _FOREIGN.finditer(meant)):
        return None
    if first := _FOREIGN.search(meant):
        start = re.split(r"\W", meant[max(first.start() - 20, 0) : first.start()])[-1]
        word = start + first[0] + re.split(r"\W", meant[first.end() : first.end() + 20])[0]
        logging.getLogger("gmplslab").warning(
            "warning: %s, so the file is read as Windows-1252, with %r; "
            "if that is wrong, save it as UTF-8",
            fault,
            word,
        )
    return text
