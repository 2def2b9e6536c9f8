"""How commands talk to a supervisor: one JSON object a line, over a Unix socket."""

import json
import select
import socket
from typing import Any, Self

from gmplslab.labs.core.errors import LabError, NamespacesForbidden
from gmplslab.topology.errors import GmplslabError, InputError

_ERRORS: dict[str, type[GmplslabError]] = {e.__name__: e for e in (NamespacesForbidden, InputError)}
Note = dict[str, Any]


class Channel:
    def __init__(self, stream: socket.socket) -> None:
        self._stream = stream
        self._buffer = b""

    def fileno(self) -> int:
        return self._stream.fileno()

    def send(self, **note: Any) -> None:
        """Raises OSError if the other side has gone."""
        self._stream.sendall(json.dumps(note).encode() + b"\n")

    def send_error(self, error: GmplslabError) -> None:
        self.send(error=str(error), kind=type(error).__name__)

    def send_socket(self, given: socket.socket) -> None:
        socket.send_fds(self._stream, [b"\n"], [given.fileno()])

    def receive_socket(self, timeout: float) -> socket.socket | None:
        self._stream.settimeout(timeout)
        _, descriptors, _, _ = socket.recv_fds(self._stream, 1, 1)
        return socket.socket(fileno=descriptors[0]) if descriptors else None

    def receive(self, timeout: float | None = None) -> Note | None:
        """The next note, or None if the other side has gone. An error that it sent is raised."""
        self._stream.settimeout(timeout)
        while b"\n" not in self._buffer:
            try:
                data = self._stream.recv(1 << 16)
            except ConnectionError:
                return None
            if not data:
                return None
            self._buffer += data
        line, self._buffer = self._buffer.split(b"\n", 1)
        note: Note = json.loads(line)
        if "error" in note:
            raise _ERRORS.get(note["kind"], LabError)(note["error"])
        return note

    def close(self) -> None:
        self._stream.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def wait_readable(descriptor: int, seconds: float) -> bool:
    poller = select.poll()
    poller.register(descriptor, select.POLLIN)
    return bool(poller.poll(max(seconds, 0) * 1000))
