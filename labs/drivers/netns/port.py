"""A user's place on a real lab's control network: sockets in one node's namespace."""

import selectors
import socket
import time
from contextlib import suppress

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.drivers.netns import control
from gmplslab.labs.drivers.netns.registry import LabDirectory
from gmplslab.nodes.base.events import Received, Send
from gmplslab.proto.common import IP_PROTOCOLS, PCEP_PORT, Protocol, dotted

_TCP_TIMEOUT = 5  # seconds
_BUFFER = 4 << 20  # the kernel caps it at net.core.rmem_max
_SEND_TTL = 4  # the offset of that field in an RSVP message


class LivePort:
    def __init__(self, directory: LabDirectory, node: str) -> None:
        self._directory = directory
        self._node = node
        self._address = dotted(directory.plan.addresses[node])
        self._selector = selectors.DefaultSelector()
        self._streams: dict[int, socket.socket] = {}  # by PCEP peer
        self._raw: dict[Protocol, socket.socket] = {}
        for protocol, number in IP_PROTOCOLS.items():
            self._raw[protocol] = raw = control.socket_in(directory, node, socket.SOCK_RAW, number)
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
            raw.bind((self._address, 0))
            self._selector.register(raw, selectors.EVENT_READ, (protocol, None))

    def send(self, packet: Send) -> None:
        protocol, receiver, data = packet
        try:
            if protocol is Protocol.PCEP:
                (self._streams.get(receiver) or self._connect(receiver)).sendall(data)
                return
            ttl = max((1, *data[_SEND_TTL : _SEND_TTL + 1])) if protocol is Protocol.RSVP else 1
            self._raw[protocol].setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)
            self._raw[protocol].sendto(data, (dotted(receiver), 0))
        except OSError as error:
            name = self._directory.plan.name(dotted(receiver))
            if isinstance(error, ConnectionRefusedError):
                raise LabError(f"{name} accepts no PCEP connection") from None
            raise LabError(f"cannot send to {name}: {error.strerror or error}") from None

    def _connect(self, peer: int) -> socket.socket:
        stream = control.socket_in(self._directory, self._node, socket.SOCK_STREAM)
        try:
            stream.settimeout(_TCP_TIMEOUT)
            stream.bind((self._address, 0))
            stream.connect((dotted(peer), PCEP_PORT))
        except OSError:
            stream.close()
            raise
        self._selector.register(stream, selectors.EVENT_READ, (Protocol.PCEP, peer))
        self._streams[peer] = stream
        return stream

    def receive(self, deadline: float) -> Received | None:
        while ready := self._selector.select(deadline - time.monotonic()):
            protocol, peer = ready[0][0].data
            if peer is None:
                packet = self._raw[protocol].recv(0xFFFF)
                sender, header_size = int.from_bytes(packet[12:16]), (packet[0] & 0xF) * 4
                return Received(protocol, sender, packet[header_size:])
            with suppress(ConnectionError):
                if data := self._streams[peer].recv(0xFFFF):
                    return Received(protocol, peer, data)
            self._selector.unregister(self._streams[peer])
            self._streams.pop(peer).close()
        return None

    def close(self) -> None:
        self._selector.close()
        for each in (*self._raw.values(), *self._streams.values()):
            each.close()
