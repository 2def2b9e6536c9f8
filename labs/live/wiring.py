"""Builds a lab's namespaces, fibres and control networks.

    hub namespace:    bridge net0 (borders)      bridge net1 (domain 1)     ...
                          |                        |           |
    node namespaces:   [borders   border   domain]-+  [domain  core]
                           L7 ...    L3 ------------------------ L3       a fibre is a veth pair

The namespaces have no names. They live while the supervisor or a daemon holds them.
"""

import ctypes
import errno
import fcntl
import socket
import struct
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache

from pyroute2 import IPRoute
from pyroute2.netlink import NLM_F_CREATE
from pyroute2.netlink.exceptions import NetlinkError
from pyroute2.netlink.rtnl import RTM_NEWLINK, RTM_NEWNEIGH
from pyroute2.netlink.rtnl.ifinfmsg import IFF_NOARP, IFF_UP, ifinfmsg
from pyroute2.netlink.rtnl.ndmsg import NUD_PERMANENT, ndmsg

from gmplslab.labs.errors import LabError
from gmplslab.labs.live import kernel
from gmplslab.labs.live.kernel import Namespace
from gmplslab.labs.plan import BORDER_NETWORK, MOST_DOMAINS, Plan, control_network, mac_address
from gmplslab.nodes.config import CONTROL_MTU, GUESTS, NodeConfig, domain_in
from gmplslab.nodes.daemon.fabric import Fabric
from gmplslab.nodes.daemon.netlink import Batch, encoded
from gmplslab.proto.common import dotted
from gmplslab.topology.errors import InputError
from gmplslab.topology.network import link_id

_LOOPBACK = 1
_MOST_GUESTS = 16
# The interface indices that we choose lie above those that the kernel hands out.
_FIRST_BRIDGE, _FIRST_PORT = 100_000, 101_000
_FIBRE_ADDRESS = "06:ff:00:00:00:00"
_SIOCETHTOOL, _ETHTOOL_STXCSUM = 0x8946, 0x17


@dataclass(frozen=True)
class Guest:
    """A namespace for an outside program. It has a bridge of its own, with just its border."""

    name: str
    border: str
    address: str
    border_address: str
    namespace: int


class Wiring:
    """Call it in the hub namespace, after `kernel.leave_host`."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._hub = kernel.current_network()
        self._memberships: list[socket.socket] = []
        self._dark: set[int] = set()
        self.namespaces: dict[str, int] = {}
        self.guests: dict[str, Guest] = {}
        self.network_by_port: dict[int, int] = {}  #: for each of the hub's interface indices

    def build(self, progress: Callable[[int], None]) -> None:
        _switch_off_ipv6()
        for node in self._plan.network.nodes:
            with _blaming(f"the namespace of {node}"), kernel.returning_to(self._hub):
                kernel.unshare(Namespace.NET)
                self.namespaces[node] = kernel.current_network()
                _switch_off_ipv6()
                _allow_forwarding()
        with closing(IPRoute()) as hub:
            with _blaming("the control bridges"):
                for network in range(len(self._plan.network.domains) + 1):
                    _add_bridge(hub, network)
            for done, config in enumerate(self._plan.configs.values(), 1):
                with _blaming(f"the interfaces of {config.name}"):
                    self._wire(hub, config)
                progress(done)

    @contextmanager
    def inside(self, node: str) -> Iterator[None]:
        with kernel.returning_to(self._hub):
            kernel.enter(self.namespaces[node], Namespace.NET)
            yield

    def attach(self, name: str, border: str) -> Guest:
        if known := self.guests.get(name):
            if known.border != border:
                raise InputError(f"guest {name!r} is beside {known.border}; choose another --name")
            return known
        number, ours = len(self.guests) + 1, dotted(self._plan.addresses[border])
        if number > _MOST_GUESTS:
            raise InputError(f"a lab has at most {_MOST_GUESTS} guests")
        network, theirs, side = MOST_DOMAINS + number, dotted(GUESTS + number), f"guest{number}"
        with _blaming(f"guest {name}"), closing(IPRoute()) as hub, kernel.returning_to(self._hub):
            _add_bridge(hub, network)
            kernel.unshare(Namespace.NET)
            guest = Guest(name, border, theirs, ours, kernel.current_network())
            _switch_off_ipv6()
            kernel.try_sysctl("net.ipv6.conf.lo.disable_ipv6", 0)
            kernel.enter(self._hub, Namespace.NET)
            ends = (
                ("eth0", guest.namespace, {"address": theirs, "prefixlen": 8}),
                (
                    side,
                    self.namespaces[border],
                    {"local": ours, "address": theirs, "prefixlen": 32},
                ),
            )
            for interface, namespace, _ in ends:
                self._add_port(
                    hub, network, BORDER_NETWORK, {"ifname": interface, "net_ns_fd": namespace}
                )
            for interface, namespace, address in ends:
                kernel.enter(namespace, Namespace.NET)
                _compute_checksums(interface)
                index = socket.if_nametoindex(interface)
                with closing(IPRoute()) as netlink:
                    for each in (_LOOPBACK, index):
                        netlink.link("set", index=each, state="up")
                    netlink.addr("add", index=index, **address)
            self._memberships.append(_hear_ospf_routers(index))
        self.guests[name] = guest
        return guest

    def darken(self, dark: set[int]) -> None:
        """Leave just these fibres without a carrier. One end down takes it from both."""
        for number in sorted(dark ^ self._dark):
            link, is_lit = self._plan.network.links[number - 1], number not in dark
            with self.inside(link.ends[0]), closing(Batch()) as batch:
                batch.apply([_link_state(socket.if_nametoindex(link.id), up=is_lit)])
                if is_lit:
                    with closing(Fabric()) as fabric:
                        fabric.light(number)
        self._dark = dark

    def _wire(self, hub: IPRoute, config: NodeConfig) -> None:
        networks = [config.domain] + [BORDER_NETWORK] * config.is_border
        for network in networks:
            self._plug(hub, config, network)
        with self.inside(config.name), closing(IPRoute()) as netlink:
            netlink.link("set", index=_LOOPBACK, state="up")
            for network in networks:
                _bring_up(netlink, config, network)
            self._lay_fibres(netlink, config)
            with closing(Fabric()) as fabric:
                fabric.prepare(port.link for port in config.ports)

    def _plug(self, hub: IPRoute, config: NodeConfig, network: int) -> None:
        inner_end = {
            "ifname": _control_interface(network),
            "net_ns_fd": self.namespaces[config.name],
            "address": mac_address(config.router_id, network).hex(":"),
        }
        self._add_port(hub, network, network, inner_end)

    def _add_port(
        self, hub: IPRoute, network: int, captured_as: int, inner_end: dict[str, object]
    ) -> None:
        port = _FIRST_PORT + len(self.network_by_port)
        self.network_by_port[port] = captured_as
        hub.link(
            "add",
            kind="veth",
            ifname=f"port{port}",
            index=port,
            mtu=CONTROL_MTU,
            master=_FIRST_BRIDGE + network,
            state="up",
            peer=inner_end | {"mtu": CONTROL_MTU},
        )

    def _lay_fibres(self, netlink: IPRoute, config: NodeConfig) -> None:
        """Nodes are wired in the order of their addresses, so the lower end makes the pair.

        Both ends have one hardware address and no ARP, so what one sends the other takes.
        """
        for port in config.ports:
            end = {"ifname": link_id(port.link), "address": _FIBRE_ADDRESS}
            if config.router_id < port.peer:
                peer = self.namespaces[self._plan.name(dotted(port.peer))]
                # The ends get different indices, or the kernel would delay their carrier events.
                index = _FIRST_PORT + port.link
                netlink.link("add", kind="veth", index=index, **end, peer=end | {"net_ns_fd": peer})
        with closing(Batch()) as batch:
            indices = (socket.if_nametoindex(link_id(port.link)) for port in config.ports)
            batch.apply(_link_state(index, up=True) for index in indices)


@cache
def _link_state(fibre: int, *, up: bool) -> bytes:
    state = ifinfmsg()
    state.update(index=fibre, flags=IFF_NOARP | IFF_UP * up, change=IFF_NOARP | IFF_UP)
    return encoded(state, RTM_NEWLINK)


def _control_interface(network: int) -> str:
    return "borders" if network == BORDER_NETWORK else "domain"


def _add_bridge(hub: IPRoute, network: int) -> None:
    hub.link(
        "add",
        kind="bridge",
        ifname=f"net{network}",
        index=_FIRST_BRIDGE + network,
        br_mcast_snooping=0,
        state="up",
    )


def _bring_up(netlink: IPRoute, config: NodeConfig, network: int) -> None:
    """Both control interfaces carry the router id. The longer prefix keeps a domain's own in."""
    name = _control_interface(network)
    index, me = socket.if_nametoindex(name), config.router_id
    _compute_checksums(name)
    netlink.link("set", index=index, state="up")
    prefix = 16 if network == domain_in(me) else 8
    netlink.addr("add", index=index, address=dotted(me), prefixlen=prefix)
    peers = (peer for peer in config.peers if control_network(me, peer) == network)
    with closing(Batch()) as batch:
        batch.apply(_neighbour_entry(index, peer, network) for peer in peers)


@cache
def _neighbour_entry(interface: int, peer: int, network: int) -> bytes:
    """A permanent one: a stock kernel learns only 1,024 neighbours in all its namespaces."""
    entry = ndmsg()
    entry.update(family=socket.AF_INET, ifindex=interface, state=NUD_PERMANENT)
    entry["attrs"] = [
        ("NDA_DST", dotted(peer)),
        ("NDA_LLADDR", mac_address(peer, network).hex(":")),
    ]
    return encoded(entry, RTM_NEWNEIGH, NLM_F_CREATE)


def _compute_checksums(interface: str) -> None:
    """Switch checksum offload off, or every TCP checksum in a capture would be wrong."""
    command = ctypes.create_string_buffer(struct.pack("II", _ETHTOOL_STXCSUM, 0))
    request = struct.pack("16sP16x", interface.encode(), ctypes.addressof(command))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        fcntl.ioctl(handle, _SIOCETHTOOL, request)


def _hear_ospf_routers(interface: int) -> socket.socket:
    """The interface takes packets for AllSPFRouters while this socket is open."""
    member = socket.socket(type=socket.SOCK_DGRAM)
    request = struct.pack("4s4xi", socket.inet_aton("224.0.0.5"), interface)
    member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
    return member


def _switch_off_ipv6() -> None:
    kernel.try_sysctl("net.ipv6.conf.default.disable_ipv6", 1)


def _allow_forwarding() -> None:
    """A circuit's packets come from an address that no route leads back to."""
    kernel.try_sysctl("net.ipv4.ip_forward", 1)
    for interfaces in ("all", "default"):
        kernel.try_sysctl(f"net.ipv4.conf.{interfaces}.rp_filter", 0)


@contextmanager
def _blaming(what: str) -> Iterator[None]:
    try:
        yield
    except (OSError, NetlinkError) as error:
        code = error.errno if isinstance(error, OSError) else error.code
        hints = {
            errno.ENOSPC: "; raise the sysctl user.max_net_namespaces",
            errno.EOPNOTSUPP: "; load the kernel modules with `sudo modprobe -a veth bridge`",
        }
        raise LabError(f"cannot make {what}: {error}{hints.get(code or 0, '')}") from None
