"""Splits text into lines of words, for the formats whose values are separated by spaces."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from gmplslab.topology.errors import InputError
from gmplslab.topology.io.spelling import trimmed
from gmplslab.topology.model.limits import MOST_VALUES


class WordLine(NamedTuple):
    place: str
    words: list[str]


def word_lines(path: Path, text: str) -> Iterator[WordLine]:
    """Yield the lines that have words. A word that starts with `#` starts a comment."""
    for index, line in enumerate(io.StringIO(text), 1):
        place = f"{path}:{index}"
        if index > MOST_VALUES:
            raise InputError(f"{place}: the file has more than the limit of {MOST_VALUES:,} lines")
        words = []
        for word in filter(None, map(trimmed, line.split())):
            if word.startswith("#"):
                break
            words.append(word)
        if words:
            yield WordLine(place, words)
