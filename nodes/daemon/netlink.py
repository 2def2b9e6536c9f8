"""Sends many rtnetlink requests at once. pyroute2 encodes them; its own calls take 0.5 ms each."""

import os
import socket
import struct
from collections.abc import Iterable
from typing import Any

from pyroute2.netlink import NLM_F_REQUEST

_ERROR = struct.Struct("16xi")  # the header of an NLMSG_ERROR, then the negated errno
_REQUESTS_A_WRITE = 256


def encoded(message: Any, kind: int, flags: int = 0) -> bytes:
    """A pyroute2 message as a request that is answered only if it fails."""
    message["header"].update(type=kind, flags=NLM_F_REQUEST | flags)
    message.encode()
    return bytes(message.data)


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

    def close(self) -> None:
        self._socket.close()
