"""Ladder diagrams of a capture."""

from pathlib import Path

from gmplslab.labs.packets.flow.pictures import html
from gmplslab.labs.packets.flow.story import Filter, read_story


def page(capture: Path, connection: str | None) -> str:
    return html(read_story(capture, Filter(connection)))
