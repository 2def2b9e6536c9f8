"""The protocol between commands and a supervisor: one JSON object per line, on a Unix socket."""

import json
import select
import socket
import struct
from typing import Any, Self

from gmplslab.labs.core.errors import LabError, NamespacesForbidden
from gmplslab.topology.errors import GmplslabError, InputError

_ERRORS: dict[str, type[GmplslabError]] = {e.__name__: e for e in (NamespacesForbidden, InputError)}
_CREDENTIALS = struct.Struct("i8x")  # a ucred, of which only the pid is read
JsonObject = dict[str, Any]


class Channel:
    def __init__(self, stream: socket.socket) -> None:
        self._stream = stream
        self._buffer = b""

    def fileno(self) -> int:
        return self._stream.fileno()

    def peer_pid(self) -> int:
        """The process at the other side, or 0 if it is outside this PID namespace."""
        peer = self._stream.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
        return int(_CREDENTIALS.unpack(peer)[0])

    def send(self, **message: Any) -> None:
        """Send one message. Raises OSError if the other side has closed the socket."""
        self._stream.sendall(json.dumps(message).encode() + b"\n")

    def send_error(self, error: GmplslabError) -> None:
        self.send(error=str(error), kind=type(error).__name__)

    def send_socket(self, given: socket.socket) -> None:
        socket.send_fds(self._stream, [b"\n"], [given.fileno()])

    def receive_socket(self, timeout: float) -> socket.socket | None:
        self._stream.settimeout(timeout)
        _, descriptors, _, _ = socket.recv_fds(self._stream, 1, 1)
        return socket.socket(fileno=descriptors[0]) if descriptors else None

    def receive(self, timeout: float | None = None) -> JsonObject | None:
        """Return the next message, or None if the other side has closed the socket.

        If the message is an error, raise it.
        """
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
        message: JsonObject = json.loads(line)
        if "error" in message:
            raise _ERRORS.get(message["kind"], LabError)(message["error"])
        return message

    def close(self) -> None:
        self._stream.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def wait_readable(descriptor: int, seconds: float) -> bool:
    """Return whether the descriptor became readable within this time."""
    poller = select.poll()
    poller.register(descriptor, select.POLLIN)
    return bool(poller.poll(max(seconds, 0) * 1000))
