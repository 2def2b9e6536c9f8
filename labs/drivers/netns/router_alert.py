"""Delivers the RSVP messages that an outside node sends with the Router Alert option.

RFC 2205, 3.1.3 addresses a Path or PathTear to the session's egress, and the next router on the way
intercepts it. A control network is one bridge, so no router is on the way. The supervisor therefore
sees such a packet leave the outside node, and sends the same message to the NHOP that it names. The
daemons and the capture ignore the original.
"""

import socket
from collections.abc import Iterator
from contextlib import suppress

from pyroute2.ext import bpf
from pyroute2.ext.bpf import BPF
from pyroute2.ext.rawsocket import SO_ATTACH_FILTER
from pyroute2.protocols import ETH_P_ALL

from gmplslab.labs.packets.frames import parse_frame
from gmplslab.nodes.base.config import NodeConfig, domain_in
from gmplslab.nodes.daemon.sockets import is_alerted_rsvp
from gmplslab.proto.codec.route_layers import read_route
from gmplslab.proto.common import IP_PROTOCOLS, Protocol, dotted
from gmplslab.proto.dissection import Dissection, dissect_message
from gmplslab.proto.rsvp.layers import ExplicitRouteObject
from gmplslab.topology.model.network import link_id

_RSVP = IP_PROTOCOLS[Protocol.RSVP]
_RAW_IP = 101  # a pcap link type
_TOS_AT, _TTL_AT, _PROTOCOL_AT = 1, 8, 9  # in an IPv4 header
_MOST_LSPS = 1 << 16  # whose NHOPs are remembered
_BUFFER = 4 << 20  # the kernel caps it at net.core.rmem_max


class NextHops:
    """Works out which neighbour an outside node means a message for."""

    def __init__(self, config: NodeConfig) -> None:
        self._router_id = config.router_id
        self._peers = {port.link: port.peer for port in config.ports}
        self._by_interface = {link_id(link): peer for link, peer in self._peers.items()}
        self._by_lsp: dict[tuple[int, ...], int] = {}

    def choose(self, message: bytes, destination: int, interface: str) -> int | None:
        """The receiver of a message that left by `interface`. None if the node has no link."""
        parts = dissect_message(Protocol.RSVP, message)
        lsp, nhop = _lsp_of(parts), self._by_interface.get(interface)
        if parts.type in ("Path", "PathTear"):
            nhop = nhop or next(filter(None, self._named_in(parts)), None) or self._by_lsp.get(lsp)
        elif domain_in(destination) == domain_in(self._router_id):
            return nhop or destination
        if nhop is None:
            neighbours = self._peers.values()
            nhop = destination if destination in neighbours else next(iter(neighbours), None)
        if nhop and parts.type == "Path":
            self._by_lsp[lsp] = nhop
            if len(self._by_lsp) > _MOST_LSPS:
                del self._by_lsp[next(iter(self._by_lsp))]
        return nhop

    def _named_in(self, parts: Dissection) -> Iterator[int | None]:
        """The neighbours that the RSVP_HOP's interface and then the ERO's first hop name."""
        if hop := parts.find("logical_interface"):
            yield self._peers.get(hop.get("interface_id", 0))
        objects = (item for part in parts.parts for item in part.get("objects", ()))
        for step in read_route(next((o for o in objects if o.layer is ExplicitRouteObject), None)):
            if step.node != self._router_id:
                yield step.node if step.node in self._peers.values() else None
                return
            yield self._peers.get(step.link)


def _lsp_of(parts: Dissection) -> tuple[int, ...]:
    session, sender = parts.find("tunnel_id"), parts.find("lsp_id")
    if not (session and sender):
        return ()
    return (
        *(session.get(field, 0) for field in ("endpoint", "tunnel_id", "extended_tunnel_id")),
        *(sender.get(field, 0) for field in ("sender", "lsp_id")),
    )


class RouterAlertRelay:
    """Relays for one outside node. Create it in that node's network namespace."""

    def __init__(self, config: NodeConfig) -> None:
        self._next_hops = NextHops(config)
        self._leaving = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ETH_P_ALL))
        self._leaving.setblocking(False)
        self._leaving.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
        _keep_only_rsvp(self._leaving)
        # While this socket is open, the kernel also answers no RSVP packet with an ICMP error.
        self._sender = socket.socket(socket.AF_INET, socket.SOCK_RAW, _RSVP)
        self._sender.setblocking(False)
        self._sender.bind((dotted(config.router_id), 0))

    def fileno(self) -> int:
        return self._leaving.fileno()

    def relay(self) -> None:
        """Handle one packet. One that cannot be read or sent is lost, as on any network."""
        with suppress(OSError):
            packet, (interface, _, direction, *_) = self._leaving.recvfrom(0xFFFF)
            datagram = parse_frame(packet, _RAW_IP)
            if direction != socket.PACKET_OUTGOING or not is_alerted_rsvp(packet):
                return
            if datagram is None or datagram.fragment:
                return
            if nhop := self._next_hops.choose(datagram.payload, datagram.destination, interface):
                self._sender.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, packet[_TOS_AT])
                self._sender.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, packet[_TTL_AT] or 1)
                self._sender.sendto(datagram.payload, (dotted(nhop), 0))


def _keep_only_rsvp(receiver: socket.socket) -> None:
    """Filter in the kernel, so that the traffic on the node's fibres never wakes the supervisor."""
    program = [  # opcode, instructions to skip if true, and if false, operand
        [BPF.LD | BPF.B | BPF.ABS, 0, 0, _PROTOCOL_AT],
        [BPF.JMP | BPF.JEQ | BPF.K, 0, 1, _RSVP],
        [BPF.RET | BPF.K, 0, 0, 0xFFFF],  # how many bytes of the packet to keep
        [BPF.RET | BPF.K, 0, 0, 0],
    ]
    sock_fprog, _instructions = bpf.compile(program)  # the first points into the second
    receiver.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER, sock_fprog)
