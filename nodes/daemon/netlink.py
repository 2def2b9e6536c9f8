"""Sends many rtnetlink requests at once. pyroute2's own calls take 0.5 ms each."""

import os
import socket
import struct
from collections.abc import Iterable, Iterator
from typing import Any

from pyroute2.netlink import NLM_F_DUMP, NLM_F_REQUEST, NLMSG_DONE, NLMSG_ERROR

_ERROR = struct.Struct("16xi")  # the header of an NLMSG_ERROR, then the negated errno
_HEADER = struct.Struct("IHH8x")  # length, type and flags
_REQUESTS_A_WRITE = 256


def encoded(message: Any, kind: int, flags: int = 0) -> bytes:
    """A pyroute2 message as a request that is answered only if it fails."""
    message["header"].update(type=kind, flags=NLM_F_REQUEST | flags)
    message.encode()
    return bytes(message.data)


def request(kind: int, body: bytes, flags: int = 0) -> bytes:
    return _HEADER.pack(_HEADER.size + len(body), kind, NLM_F_REQUEST | flags) + body


def messages(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The type and the bytes of each message in what one read gave."""
    while data:
        length, kind, _ = _HEADER.unpack_from(data)
        yield kind, data[:length]
        data = data[length + -length % 4 :]


class Batch:
    """It acts on the namespace that it was made in."""

    def __init__(self) -> None:
        self._socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)

    def apply(self, requests: Iterable[bytes]) -> None:
        """Carry out all the requests, then raise OSError for the first that failed."""
        pending = list(requests)
        codes: list[int] = []
        for start in range(0, len(pending), _REQUESTS_A_WRITE):
            self._socket.send(b"".join(pending[start : start + _REQUESTS_A_WRITE]))
            try:  # the kernel has done its work by the time that `send` returns
                while True:
                    codes += _ERROR.unpack_from(self._socket.recv(4096, socket.MSG_DONTWAIT))
            except BlockingIOError:
                pass
        if codes:
            raise OSError(-codes[0], os.strerror(-codes[0]))

    def dump(self, kind: int, body: bytes) -> list[bytes]:
        self._socket.send(request(kind, body, NLM_F_DUMP))
        found: list[bytes] = []
        while True:
            for answer, message in messages(self._socket.recv(1 << 16)):
                if answer in (NLMSG_DONE, NLMSG_ERROR):
                    return found
                found.append(message)

    def close(self) -> None:
        self._socket.close()


def attribute(kind: int, value: bytes | str | int) -> bytes:
    """For the requests of which a lab needs hundreds, all different."""
    if not isinstance(value, bytes):
        value = struct.pack("I", value) if isinstance(value, int) else value.encode() + b"\0"
    return struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)
