"""Finds the encoding of a user's text file.

A file is read as Unicode if it can be. Otherwise its code page is the first of these that applies:

1. the one that the file declares;
2. the one in which the file spells names that it is expected to hold;
3. Windows-1252, with a warning, if that gives plausible Western European text.

Any other file is refused, because a wrong guess would change the names of nodes unnoticed.
"""

import codecs
import logging
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from gmplslab.topology.errors import InputError

_BYTE_ORDER_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)),
    *("cp932", "cp936", "cp949", "cp950", "cp850", "cp437", "mac-roman"),
)
_SAMPLE_LINES = 5000  # a large file is not decoded whole in every code page
#: `# encoding: cp1250` or an XML declaration, in one of the first two lines.
_DECLARATION = re.compile(
    rb"""\A(?:[^\r\n]*\r?\n?)??[ \t]*(?:#|<\?xml)[^\r\n]*?coding ?[:=] ?["']?([\w-]{1,30})"""
)
_COMMENT = re.compile(r"(?:^|[ \t])#.*", re.MULTILINE)
_NON_ASCII = re.compile(r"[^\0-\x7f]+")
_NON_ASCII_WORD = re.compile(r"\w{0,20}[^\0-\x7f]\w{0,20}")
#: Western European text has these characters, and seldom more than two of them in a row.
_WESTERN = re.compile(r"[À-ÖØ-öø-ÿŒœŠšŽž\xa0‘’“”–—…€°·]{1,2}")


def with_unix_line_ends(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def decode(path: Path, data: bytes, expected: Iterable[str]) -> str:
    """Return the text of a file's bytes. `path` is only for messages."""
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    marked = marked or _unmarked_utf16(data)
    encoding = marked or "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        before = with_unix_line_ends(data[: error.start].decode(encoding, errors="replace"))
        line = before.count("\n") + 1
        fault = f"{path}:{line}: byte {data[error.start]:#04x} is not {encoding.upper()}"
    if marked or b"\0" in data:
        raise InputError(f"{fault}; save the file as UTF-8")
    text = (
        _in_declared_code_page(path, data)
        or _in_code_page_of_names(data, expected)
        or _in_windows_1252(data, fault)
    )
    if text is None:
        takes_comments = not data.lstrip().startswith((b"{", b"<"))
        hint = ", or name the code page in a first line such as `# encoding: cp1250`"
        raise InputError(
            f"{fault}: the file is in an unknown code page, or mixes two; "
            f"save it as UTF-8{hint * takes_comments}"
        )
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark, by the zero byte in each ASCII character."""
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _in_declared_code_page(path: Path, data: bytes) -> str | None:
    if not (declared := _DECLARATION.match(data[:300])):
        return None
    name = declared[1].decode()
    if name.lower().startswith("utf"):  # an editor changed the encoding, but not the declaration
        return None
    try:
        return data.decode(name)
    except LookupError:
        raise InputError(f"{path}:1: there is no encoding {name!r}") from None
    except ValueError:
        raise InputError(f"{path}:1: the file is not in {name}, as it says it is") from None


def _in_code_page_of_names(data: bytes, expected: Iterable[str]) -> str | None:
    """Decode in the code page that yields the most non-ASCII words of the expected names.

    Return None if no code page yields any, or if the best ones yield different words.
    """
    words = {word for name in expected for word in re.findall(r"\w+", name.casefold())}
    words = {word for word in words if not word.isascii()}
    if not words:
        return None
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:_SAMPLE_LINES])
    found: dict[str, set[str]] = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            found[page] = words.intersection(re.findall(r"\w+", sample.decode(page).casefold()))
    best = max(found, key=lambda page: len(found[page]))
    is_tie = any(len(f) == len(found[best]) and f != found[best] for f in found.values())
    return data.decode(best, errors="replace") if found[best] and not is_tie else None


def _in_windows_1252(data: bytes, fault: str) -> str | None:
    """Decode as Windows-1252, unless that gives implausible text outside comments."""
    text = data.decode("cp1252", errors="replace")
    content = _COMMENT.sub("", with_unix_line_ends(text))
    is_partly_utf8 = re.search(rb"[\xc2-\xc5][\x80-\xbf]", data)
    is_western = all(_WESTERN.fullmatch(run[0]) for run in _NON_ASCII.finditer(content))
    if is_partly_utf8 or not is_western:
        return None
    if word := _NON_ASCII_WORD.search(content):
        logging.getLogger("gmplslab").warning(
            "warning: %s, so the file is read as Windows-1252, with %r; "
            "if that is wrong, save it as UTF-8",
            fault,
            word[0],
        )
    return text
