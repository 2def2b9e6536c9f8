"""Passes JSON documents from the server's threads to the open pages."""

import json
import threading
from collections.abc import Iterator

_HEARTBEAT = 10  # seconds


class LatestDocuments:
    """Keeps only the latest document on each topic, so a slow reader skips the older versions."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._documents: dict[str, str] = {}
        self._closed = False

    def publish(self, topic: str, document: object) -> None:
        text = json.dumps(document)
        with self._changed:
            if not self._closed and self._documents.get(topic) != text:
                self._documents = self._documents | {topic: text}
                self._changed.notify_all()

    def close(self, why: str) -> None:
        """Publish a last document, on the topic "ended", that says what ended."""
        with self._changed:
            self.publish("ended", why)
            self._closed = True

    def read(self) -> Iterator[dict[str, str]]:
        """Yield the documents that have changed, as JSON by topic, until `close` is called.

        If nothing changes for a heartbeat's time, it yields an empty dictionary.
        """
        seen: dict[str, str] = {}
        while "ended" not in seen:
            with self._changed:
                if self._documents == seen:
                    self._changed.wait(_HEARTBEAT)
                now = self._documents
            yield {topic: text for topic, text in now.items() if seen.get(topic) != text}
            seen = now
