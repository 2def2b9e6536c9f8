"""The latest document on each topic. A slow reader skips versions; it never falls behind."""

import json
import threading
from collections.abc import Iterator

_HEARTBEAT = 10  # seconds


class Board:
    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._documents: dict[str, str] = {}
        self._closed = False

    def post(self, topic: str, document: object) -> None:
        text = json.dumps(document)
        with self._changed:
            if not self._closed and self._documents.get(topic) != text:
                self._documents = self._documents | {topic: text}
                self._changed.notify_all()

    def close(self, why: str) -> None:
        with self._changed:
            self.post("ended", why)
            self._closed = True

    def read(self) -> Iterator[dict[str, str]]:
        """What is new, as JSON by topic, until the board closes. In a quiet spell it is empty."""
        seen: dict[str, str] = {}
        while "ended" not in seen:
            with self._changed:
                if self._documents == seen:
                    self._changed.wait(_HEARTBEAT)
                now = self._documents
            yield {topic: text for topic, text in now.items() if seen.get(topic) != text}
            seen = now
