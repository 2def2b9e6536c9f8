"""Counts the messages of each request while the capture is written, in the same way as `count`."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from gmplslab.labs.packets.count import MessageCounter
from gmplslab.labs.packets.dissect import dissect
from gmplslab.labs.packets.reader import Frame
from gmplslab.labs.ui.web.page.capture_tail import frame_in, whole_blocks
from gmplslab.labs.ui.web.page.documents import LatestDocuments

_POLL = 0.25  # seconds
_BATCH = 100  # blocks to read before the lock is released for the page's requests
_SHOWN = 24  # the latest requests


class CaptureCounter:
    """Reads the capture on a thread of its own, and publishes the counts as "messages"."""

    def __init__(
        self, documents: LatestDocuments, lock: AbstractContextManager[object], borders: int
    ) -> None:
        self._borders = borders
        self._documents = documents
        self._lock = lock
        self._stopping = threading.Event()
        self._thread: threading.Thread | None = None
        self.path: Path | None = None  #: the latest capture, even after it has stopped
        documents.publish("messages", {"capture": "none", "requests": []})

    def follow(self, path: Path | None) -> None:
        """Stop counting the current capture, and start on `path`.

        Only a regular file is read. Reading a pipe would take packets from its intended reader.
        """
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
        counter = MessageCounter({})
        with file:
            for captured in dissect(self._frames(file, counter)):
                counter.add(captured)
        self._publish(counter, "stopped")

    def _frames(self, file: BinaryIO, counter: MessageCounter) -> Iterator[Frame]:
        while not self._stopping.is_set():
            with self._lock:
                blocks = list(islice(whole_blocks(file), _BATCH))
            yield from filter(None, map(frame_in, blocks))
            if len(blocks) < _BATCH:
                self._publish(counter, "running")
                self._stopping.wait(_POLL)

    def _publish(self, counter: MessageCounter, capture: str) -> None:
        requests = [
            {"connection": request.connection, "kind": request.kind}
            | {"lsas": request.lsas.backbone, "lsa_bound": request.lsas.lsa_bound(self._borders)}
            | {kind.value: count.messages for kind, count in request.tallies.items()}
            for request in counter.requests[-_SHOWN:]
        ]
        most = max((request.updates for request in counter.requests), default=0)
        self._documents.publish(
            "messages", {"capture": capture, "requests": requests, "most": most}
        )
