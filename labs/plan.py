"""A lab's addresses, and what each of its nodes is told at the start.

Node n of domain d, both counted from 1 in the lab file's order, is 10.d.0.0 + n.
"""

import re
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from gmplslab.nodes.config import NodeConfig, PortConfig, Timing
from gmplslab.proto.common import dotted
from gmplslab.topology.errors import InputError
from gmplslab.topology.network import Link, Network, domain_of

MOST_DOMAINS = 254
MOST_NODES_A_DOMAIN = 0xFFFE
BORDER_NETWORK = 0  # control networks are numbered as OSPF areas are
_ADDRESS = re.compile(r"(?<![\w./-])10(\.\d+){3}(?![\w.-])")


@dataclass(frozen=True)
class Plan:
    network: Network
    router: str = "wpf"
    timing: Timing = field(default_factory=Timing)
    seed: int = 0
    crankbacks: int = NodeConfig.crankbacks

    def __post_init__(self) -> None:
        domains = self.network.domains
        if len(domains) > MOST_DOMAINS:
            raise InputError(f"a lab has at most {MOST_DOMAINS} domains, not {len(domains)}")
        for domain, members in domains.items():
            if len(members) > MOST_NODES_A_DOMAIN:
                raise InputError(f"domain {domain} has more than {MOST_NODES_A_DOMAIN} nodes")

    @cached_property
    def addresses(self) -> dict[str, int]:
        return {
            node: 10 << 24 | domain << 16 | index
            for domain, members in enumerate(self.network.domains.values(), 1)
            for index, node in enumerate(members, 1)
        }

    @cached_property
    def names(self) -> dict[str, str]:
        """By dotted router id."""
        return {dotted(address): node for node, address in self.addresses.items()}

    def name(self, router_id: str) -> str:
        return self.names.get(router_id, router_id)

    def with_names(self, text: str) -> str:
        """`text` from a node, with names in place of router ids."""
        return _ADDRESS.sub(lambda found: self.name(found[0]), text)

    @cached_property
    def configs(self) -> dict[str, NodeConfig]:
        ports: dict[str, list[PortConfig]] = {node: [] for node in self.network.nodes}
        for link in self.network.links:
            for near, far in (link.ends, link.ends[::-1]):
                peer = self.addresses[far]
                ports[near].append(PortConfig(link.number, link.capacity, peer, link.joins_domains))
        return {node: self._config(node, tuple(ports[node])) for node in self.network.nodes}

    def _config(self, node: str, ports: tuple[PortConfig, ...]) -> NodeConfig:
        me = self.addresses[node]
        borders = self._borders
        inside = tuple(b for b in borders if domain_in(b) == domain_in(me) and b != me)
        cores: tuple[int, ...] = ()
        outside: tuple[int, ...] = ()
        if me in borders:
            members = (self.addresses[member] for member in self.network.domains[domain_of(node)])
            cores = tuple(member for member in members if member not in borders)
            outside = tuple(b for b in borders if domain_in(b) != domain_in(me))
        return NodeConfig(
            name=node,
            router_id=me,
            domain=domain_in(me),
            ports=ports,
            domain_borders=inside,
            domain_cores=cores,
            other_borders=outside,
            router=self.router,
            crankbacks=self.crankbacks,
            timing=self.timing,
            seed=self.seed,
        )

    @cached_property
    def _borders(self) -> dict[int, None]:
        return dict.fromkeys(self.addresses[border] for border in self.network.borders)

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"names": self.names}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Plan":
        links = tuple(
            Link(link["number"], tuple(link["ends"]), link["capacity"], tuple(link["srlg"]))
            for link in data["network"]["links"]
        )
        network = Network(data["network"]["name"], tuple(data["network"]["nodes"]), links)
        return cls(
            network, data["router"], Timing(**data["timing"]), data["seed"], data["crankbacks"]
        )


def domain_in(address: int) -> int:
    return address >> 16 & 0xFF


def control_network(sender: int, receiver: int) -> int:
    """The bridge that a packet crosses: its domain's, or the one that joins the borders."""
    return domain_in(sender) if domain_in(sender) == domain_in(receiver) else BORDER_NETWORK


def mac_address(address: int, network: int) -> bytes:
    return bytes([0x06, network]) + address.to_bytes(4)
