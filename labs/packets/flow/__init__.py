"""Ladder diagrams of a capture."""

from pathlib import Path

from gmplslab.labs.packets.flow.ladder import LadderFilter, read_ladder
from gmplslab.labs.packets.flow.render import html


def page(capture: Path, connection: str | None) -> str:
    """The HTML ladder diagram of a capture, or of one connection in it."""
    return html(read_ladder(capture, LadderFilter(connection)))
