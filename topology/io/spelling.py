"""Keys, names, numbers and bandwidths as people spell them."""

import re
import unicodedata
from collections.abc import Iterable

from gmplslab.topology.errors import InputError
from gmplslab.topology.model.bandwidth import parse_capacity, parse_request
from gmplslab.topology.model.limits import LONGEST_NAME

_INVISIBLE = "\u200b\u2060\ufeff\u200e\u200f"
_NARROW = str.maketrans("０１２３４５６７８９．，", "0123456789.,")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # a fraction, or thousands
_WRITTEN_WITH = {
    ".": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([, '’]\d{3})+)(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([. '’]\d{3})+)(,\d+)?([eE][-+]?\d+)?"),
}
_LEADING_NUMBER = re.compile(r"\d[\d.,]*")


def trimmed(text: str) -> str:
    """Without the spaces, visible or not, that typing and pasting leave around a value."""
    return text.strip().strip(_INVISIBLE).strip()


def key_of(text: str) -> str:
    """`Wait to restore` and `wait-to-restore` are both `wait_to_restore`."""
    return "_".join(text.casefold().replace("-", " ").split())


def checked_name(text: str) -> str:
    if len(text) > LONGEST_NAME:
        raise InputError(f"a name has at most {LONGEST_NAME} characters; this has {len(text)}")
    if not text.isprintable() and any(map(_is_control, text)):
        raise InputError(f"name {text!r} holds a control character")
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def as_name(label: str) -> str:
    """A label from elsewhere, with spaces for its line breaks and other control characters."""
    if not label.isprintable():
        label = " ".join("".join(" " if _is_control(c) else c for c in label).split())
    return checked_name(trimmed(label))


def _is_control(character: str) -> bool:
    return unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")


def decimal_mark(numbers: Iterable[str]) -> str | None:
    """The point or the comma, or both, as far as these numbers show which their writer uses."""
    marks: set[str] = set()
    for text in numbers:
        for mark in ".,":
            is_new = mark in text and mark not in marks
            if is_new and not _EITHER.fullmatch(text) and _WRITTEN_WITH[mark].fullmatch(text):
                marks.add(mark)
    return "".join(sorted(marks)) or None


def with_point(text: str, mark: str | None = None) -> str:
    """A number with a decimal point and no grouping. `mark` is that of the file's other numbers.

    Text that is no number comes back as it is, for the caller to refuse in its own words.
    """
    plain = " ".join(text.translate(_NARROW).split())
    if _EITHER.fullmatch(plain):
        is_clear = mark in (".", ",") if "," in plain else mark != ","
        if not is_clear:
            point, whole = plain.replace(",", "."), re.sub("[.,]", "", plain)
            fraction = point if "," in plain else plain.replace(".", ",")
            raise InputError(f"{text!r} is ambiguous; write {fraction} or {whole}")
        if mark == ",":
            return plain.replace(",", ".")
    for own, pattern in _WRITTEN_WITH.items():
        if pattern.fullmatch(plain):
            return re.sub(rf"[^\deE+\-{own}]", "", plain).replace(",", ".")
    return text


def plain_bandwidth(text: str, mark: str | None = None) -> str:
    """`2,5 GBIT/S` as `2.5 Gbit/s`. `GB/s` and `MBps` stay, since they mean bytes."""
    if number := _LEADING_NUMBER.match(text):
        unit = text[number.end() :]
        is_bytes = re.search(r"B(/s|ps)?$", unit)
        return with_point(number[0], mark) + (unit if is_bytes else unit.lower())
    return text


def read_capacity(text: str) -> int:
    return parse_capacity(plain_bandwidth(text))


def read_request(text: str, mark: str | None = None) -> int:
    return parse_request(plain_bandwidth(text, mark))
