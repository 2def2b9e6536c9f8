"""Builds a ladder diagram from a capture: it selects the rows, and folds the routing updates."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from gmplslab.labs.packets.dissect import dissect
from gmplslab.labs.packets.flow.rows import LadderRow, MessageLabeller, Tunnel
from gmplslab.labs.packets.reader import CaptureFile
from gmplslab.proto.common import Protocol, dotted
from gmplslab.topology.model.network import NodeNames


@dataclass(frozen=True)
class LadderFilter:
    """Which messages to show. A field that is empty selects all."""

    connection: str | None = None
    nodes: Collection[str] = ()
    protocols: Collection[Protocol] = ()
    everything: bool = False  #: hellos, acknowledgements and refreshes too, and no folding


@dataclass
class Ladder:
    """A ladder diagram, with a column for each node and a row for each message."""

    title: str
    rows: list[LadderRow]
    names: dict[int, str] = field(default_factory=dict)
    is_cut_short: bool = False  #: the capture ends in the middle of a packet

    def name(self, address: int) -> str:
        return self.names.get(address) or dotted(address)

    def milliseconds(self, row: LadderRow) -> float:
        return (row.first.time - self.rows[0].first.time) * 1000

    def domains(self) -> dict[str, list[int]]:
        """The columns by domain. Nodes that use RSVP come first, so that they are in path order."""
        single = [row.first for row in self.rows if not row.is_folded]
        single = single or [message for row in self.rows for message in reversed(row.messages)]
        single.sort(key=lambda message: message.protocol is not Protocol.RSVP)
        found: dict[str, list[int]] = {}
        for node in dict.fromkeys(end for m in single for end in (m.sender, m.receiver)):
            found.setdefault(self.name(node).rpartition("/")[0].partition("/")[0], []).append(node)
        return found

    def label(self, address: int) -> str:
        return self.name(address).partition("/")[2] or self.name(address)


def read_ladder(path: Path, wanted: LadderFilter) -> Ladder:
    file, labeller = CaptureFile(path), MessageLabeller(everything=wanted.everything)
    messages = (message for found in dissect(file.frames()) for message in found.unbundled())
    rows = [row for message in messages for row in labeller.rows(message)]
    rows = [row for row in rows if row.first.protocol in (wanted.protocols or Protocol)]
    ladder = Ladder(
        f"{wanted.connection} in {path.name}" if wanted.connection else path.name, [], file.names
    )
    ladder.is_cut_short = file.is_cut_short
    if wanted.connection is not None:
        named = labeller.named(wanted.connection)
        rows = [row for row in rows if (row.session or row.tunnel) in named]
    if wanted.nodes:
        seen = {end for row in rows for end in (row.first.sender, row.first.receiver)}
        known = {
            n: node for node in (*file.names, *seen) for n in (ladder.name(node), dotted(node))
        }
        nodes = {known[NodeNames(known).find(name)] for name in wanted.nodes}
        rows = [row for row in rows if nodes & {row.first.sender, row.first.receiver}]
    ladder.rows = _folded(rows)
    return ladder


def _folded(rows: list[LadderRow]) -> list[LadderRow]:
    """Fold a request's LS Updates into one row, which is placed at the last of them.

    A PathTear from the ingress starts a new row for that tunnel. Updates that name no request are
    folded only while no other message comes between them.
    """
    folds: dict[tuple[Tunnel | None, int], LadderRow] = {}
    periods: Counter[Tunnel | None] = Counter()
    for row in rows:
        if row.is_folded:
            fold = folds.setdefault(
                (row.tunnel, periods[row.tunnel]), LadderRow([], row.label, row.tunnel, True)
            )
            fold.messages.append(row.first)
        else:
            is_release = (
                row.label.startswith("PathTear")
                and row.tunnel
                and row.tunnel[0] == row.first.sender
            )
            periods.update([None, row.tunnel] if is_release else [None])
    for fold in folds.values():
        fold.messages.reverse()
    return sorted(
        [*folds.values(), *(r for r in rows if not r.is_folded)], key=lambda row: row.first.frame
    )
