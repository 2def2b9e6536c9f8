"""Counts messages by request as the capture grows, by the method of `count`."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from gmplslab.labs.packets.count import Counter
from gmplslab.labs.packets.dissect import dissect
from gmplslab.labs.packets.reader import Frame
from gmplslab.labs.ui.web.page.board import Board
from gmplslab.labs.ui.web.page.growing import frame_in, whole_blocks

_POLL = 0.25  # seconds
_BATCH = 100  # packets that are read before the desk gets a turn
_SHOWN = 24


class Tally:
    def __init__(self, board: Board, turn: AbstractContextManager[object]) -> None:
        self._board = board
        self._turn = turn
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self.path: Path | None = None  #: of the latest capture, also once it has stopped
        board.post("messages", {"capture": "none", "requests": []})

    def follow(self, path: Path | None) -> None:
        """Turn to another capture. Only a regular file can be read beside its real reader."""
        self.stop()
        if path and path.is_file():
            self.path, self._stopping = path, threading.Event()
            self._thread = threading.Thread(target=self._count, args=[path.open("rb")], daemon=True)
            self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if self._thread:
            self._thread.join()

    def _count(self, file: BinaryIO) -> None:
        counter = Counter({})
        with file:
            for captured in dissect(self._frames(file, counter)):
                counter.add(captured)
        self._post(counter, "stopped")

    def _frames(self, file: BinaryIO, counter: Counter) -> Iterator[Frame]:
        while not self._stopping.is_set():
            with self._turn:
                blocks = list(islice(whole_blocks(file), _BATCH))
            yield from filter(None, map(frame_in, blocks))
            if len(blocks) < _BATCH:
                self._post(counter, "running")
                self._stopping.wait(_POLL)

    def _post(self, counter: Counter, capture: str) -> None:
        requests = [
            {"connection": request.connection, "kind": request.kind}
            | {kind.value: tally.messages for kind, tally in request.tallies.items()}
            for request in counter.requests[-_SHOWN:]
        ]
        most = max((request.updates for request in counter.requests), default=0)
        self._board.post("messages", {"capture": capture, "requests": requests, "most": most})
