"""Builds a lab's namespaces, fibres and control networks.

    hub namespace:    bridge net0 (borders)      bridge net1 (domain 1)     ...
                          |                        |           |
    node namespaces:   [borders   border   domain]-+  [domain  core]
                           L7 ...    L3 ------------------------ L3       a fibre is a veth pair

The namespaces have no names. They live while the supervisor or a daemon holds them.
"""

import errno
import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.core.plan import BORDER_NETWORK, MOST_DOMAINS, Plan, control_network, mac_address
from gmplslab.labs.drivers.netns import interfaces, kernel
from gmplslab.labs.drivers.netns.kernel import Namespace
from gmplslab.nodes.base.config import GUESTS, NodeConfig
from gmplslab.nodes.daemon.fabric import Fabric
from gmplslab.nodes.daemon.netlink import Batch
from gmplslab.proto.common import dotted
from gmplslab.topology.errors import InputError
from gmplslab.topology.model.network import link_id

_MOST_GUESTS = 16
# The interface indices that we choose lie above those that the kernel hands out.
_FIRST_BRIDGE, _FIRST_PORT = 100_000, 101_000
_FIBRE_ADDRESS = bytes.fromhex("06ff00000000")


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
        self.hub = kernel.current_network()
        self._memberships: list[socket.socket] = []
        self._dark: set[int] = set()
        self.namespaces: dict[str, int] = {}
        self.guests: dict[str, Guest] = {}
        places = [(c.name, network) for c in plan.configs.values() for network in _networks(c)]
        self._ports = {place: port for port, place in enumerate(places, _FIRST_PORT)}
        #: For each of the hub's interface indices.
        self.network_by_port = {port: network for (_, network), port in self._ports.items()}

    def make_namespaces(self) -> None:
        _switch_off_ipv6()
        for node in self._plan.network.nodes:
            with _blaming(f"the namespace of {node}"):
                self.namespaces[node] = self._new_namespace()

    def _new_namespace(self) -> int:
        with kernel.returning_to(self.hub):
            kernel.unshare(Namespace.NET)
            _switch_off_ipv6()
            _allow_forwarding()
            return kernel.current_network()

    def wire(self, progress: Callable[[int], None]) -> None:
        """It changes only the kernel, so another process may do it."""
        with _blaming("the control bridges"):
            _apply(map(_bridge, range(len(self._plan.network.domains) + 1)))
        for done, config in enumerate(self._plan.configs.values(), 1):
            with _blaming(f"the interfaces of {config.name}"):
                self._wire(config)
            progress(done)

    @contextmanager
    def inside(self, node: str) -> Iterator[None]:
        with kernel.returning_to(self.hub):
            kernel.enter(self.namespaces[node], Namespace.NET)
            yield

    def attach(self, name: str, border: str) -> Guest:
        if known := self.guests.get(name):
            if known.border != border:
                raise InputError(f"guest {name!r} is beside {known.border}; choose another --name")
            return known
        number, ours = len(self.guests) + 1, self._plan.addresses[border]
        if number > _MOST_GUESTS:
            raise InputError(f"a lab has at most {_MOST_GUESTS} guests")
        network, theirs, side = MOST_DOMAINS + number, GUESTS + number, f"guest{number}"
        with _blaming(f"guest {name}"), kernel.returning_to(self.hub):
            guest = Guest(name, border, dotted(theirs), dotted(ours), self._new_namespace())
            _apply([_bridge(network)])
            for interface, namespace in (
                ("eth0", guest.namespace),
                (side, self.namespaces[border]),
            ):
                port = _FIRST_PORT + len(self.network_by_port)
                self.network_by_port[port] = BORDER_NETWORK
                _apply(
                    [
                        interfaces.port(
                            port, _FIRST_BRIDGE + network, ifname=interface, net_ns_fd=namespace
                        )
                    ]
                )
            kernel.enter(guest.namespace, Namespace.NET)
            kernel.try_sysctl("net.ipv6.conf.lo.disable_ipv6", 0)
            _bring_up("eth0", theirs, 8)
            kernel.enter(self.namespaces[border], Namespace.NET)
            self._memberships.append(
                interfaces.hear_ospf_routers(_bring_up(side, ours, 32, theirs))
            )
        self.guests[name] = guest
        return guest

    def darken(self, dark: set[int]) -> None:
        """Leave just these fibres without a carrier. One end down takes it from both."""
        for number in sorted(dark ^ self._dark):
            link, is_lit = self._plan.network.links[number - 1], number not in dark
            with self.inside(link.ends[0]):
                _apply([interfaces.state(socket.if_nametoindex(link.id), up=is_lit, is_fibre=True)])
                if is_lit:
                    with closing(Fabric()) as fabric:
                        fabric.light(number)
        self._dark = dark

    def _wire(self, config: NodeConfig) -> None:
        """Both control interfaces carry the router id. The longer prefix keeps a domain's in."""
        me, namespace = config.router_id, self.namespaces[config.name]
        _apply(
            interfaces.port(
                self._ports[config.name, network],
                _FIRST_BRIDGE + network,
                ifname=_control_interface(network),
                net_ns_fd=namespace,
                address=mac_address(me, network),
            )
            for network in _networks(config)
        )
        with self.inside(config.name):
            for network in _networks(config):
                index = _bring_up(
                    _control_interface(network), me, 8 if network == BORDER_NETWORK else 16
                )
                peers = (peer for peer in config.peers if control_network(me, peer) == network)
                _apply(
                    interfaces.neighbour(index, peer, mac_address(peer, network)) for peer in peers
                )
            _apply(self._fibres(config))
            indices = (socket.if_nametoindex(link_id(port.link)) for port in config.ports)
            _apply(interfaces.state(index, up=True, is_fibre=True) for index in indices)
            with closing(Fabric()) as fabric:
                fabric.prepare(port.link for port in config.ports)

    def _fibres(self, config: NodeConfig) -> Iterator[bytes]:
        """Nodes are wired in the order of their addresses, so the lower end makes the pair.

        Both ends have one hardware address and no ARP, so what one sends the other takes. They get
        different indices, or the kernel would delay their carrier events.
        """
        for port in config.ports:
            if config.router_id < port.peer:
                name, peer = link_id(port.link), self.namespaces[self._plan.name(dotted(port.peer))]
                yield interfaces.veth(
                    interfaces.end(_FIRST_PORT + port.link, ifname=name, address=_FIBRE_ADDRESS),
                    interfaces.end(ifname=name, address=_FIBRE_ADDRESS, net_ns_fd=peer),
                )


def _apply(requests: Iterable[bytes]) -> None:
    with closing(Batch()) as batch:
        batch.apply(requests)


def _networks(config: NodeConfig) -> list[int]:
    return [config.domain] + [BORDER_NETWORK] * config.is_border


def _control_interface(network: int) -> str:
    return "borders" if network == BORDER_NETWORK else "domain"


def _bridge(network: int) -> bytes:
    return interfaces.bridge(_FIRST_BRIDGE + network, f"net{network}")


def _bring_up(name: str, address: int, prefix: int, peer: int | None = None) -> int:
    index = socket.if_nametoindex(name)
    interfaces.compute_checksums(name)
    ups = (interfaces.state(each, up=True) for each in (interfaces.LOOPBACK, index))
    _apply([*ups, interfaces.address(index, address, prefix, peer)])
    return index


def _switch_off_ipv6() -> None:
    kernel.try_sysctl("net.ipv6.conf.default.disable_ipv6", 1)


def _allow_forwarding() -> None:
    """A circuit's packets come from an address that no route leads back to."""
    kernel.try_sysctl("net.ipv4.ip_forward", 1)
    for which in ("all", "default"):
        kernel.try_sysctl(f"net.ipv4.conf.{which}.rp_filter", 0)


@contextmanager
def _blaming(what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        hints = {
            errno.ENOSPC: "; raise the sysctl user.max_net_namespaces",
            errno.EOPNOTSUPP: "; load the kernel modules with `sudo modprobe -a veth bridge`",
        }
        raise LabError(f"cannot make {what}: {error}{hints.get(error.errno or 0, '')}") from None
