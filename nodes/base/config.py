"""All that a node knows when it starts: its own links and the addresses of its peers."""

from dataclasses import dataclass, replace
from functools import cached_property

CONTROL_MTU = 65_000  # large, so that a border's changed LSAs share one packet
GUESTS = 10 << 24 | 255 << 16  # 10.255.0.0/16
MOST_LOSS = 0.9  # of control packets, that a lab can be told to drop
TUNNELS = 0xFFF  # a source's tunnel ids: its circuits' addresses have room for no more


@dataclass(frozen=True)
class Timing:
    """In seconds."""

    hello_interval: int = 10  # RFC 2328, C.3
    dead_interval: int = 40
    retransmit_interval: float = 2
    lsa_refresh: float = 1800  # RFC 2328, B
    ageing_sweep: float = 60
    rsvp_refresh: float = 30  # RFC 2205, 3.7
    rsvp_retransmit: float = 0.25  # RFC 2961, 6.2. It doubles, up to `retransmit_interval`
    rsvp_ack_delay: float = 0.02  # for a message that the acknowledgement could ride on
    rsvp_hello: float = 5
    #: A neighbour that owes an answer and says nothing at all for this long is unreachable.
    rsvp_patience: float = 5
    #: How long state outlives a dead neighbour, and a restarted node waits to hear of its own.
    restart_time: float = 60
    wait_to_restore: float = 5
    #: How long news that is not urgent waits, so that a switchover has the processors to itself.
    recovery_hold: float = 0.4
    pcep_keepalive: int = 30  # RFC 5440, 7.3
    pcep_open_wait: float = 60  # RFC 5440, 6.2
    pcep_reconnect: float = 1
    #: How long a source waits for each answer while it sets up or releases a connection.
    step_timeout: float = 15
    #: How long a border holds its changes for a source that never says that it has finished.
    request_timeout: float = 10
    #: How long a border gathers changes that belong to no request.
    hold_down: float = 0.05
    #: How long a starting border waits for its whole domain before it aggregates what it has.
    start_wait: float = 5
    #: Above 0, the link states that requests change are sent this often (paper, 6.C).
    update_interval: float = 0

    @property
    def rsvp_dead(self) -> float:
        """The silence after which a neighbour is unreachable (RFC 3209, 5.3)."""
        return 3.5 * self.rsvp_hello

    def slowed(self, times: int) -> "Timing":
        """For a large lab. A timer that is so long already is left as it is."""
        if times <= 1:
            return self
        usual = Timing()
        longer = {name: max(getattr(self, name), times * getattr(usual, name)) for name in _SLOWED}
        return replace(self, **longer)


_SLOWED = (
    *("hello_interval", "dead_interval", "retransmit_interval", "start_wait"),
    *("rsvp_hello", "rsvp_patience", "recovery_hold", "hold_down"),
)


@dataclass(frozen=True)
class PortConfig:
    """This node's end of a fibre. Both ends use the link's number as their interface id."""

    link: int
    capacity: int
    peer: int
    leaves_domain: bool
    groups: tuple[int, ...] = ()  #: the risk ids of its shared-risk groups


@dataclass(frozen=True)
class NodeConfig:
    name: str
    router_id: int  #: also its address on the control network
    domain: int  #: also its OSPF area
    ports: tuple[PortConfig, ...]
    domain_borders: tuple[int, ...]  #: without this node
    #: It has a link to another domain, or else routes for a domain in which no node has.
    is_border: bool = False
    #: These two are empty at a core node.
    domain_cores: tuple[int, ...] = ()
    other_borders: tuple[int, ...] = ()
    algorithm: str = "wpf"
    crankbacks: int = 3  #: how often a refused set-up is routed anew
    timing: Timing = Timing()
    seed: int = 0
    advertises_loads: bool = False
    secret: bytes = b""  #: its domain's, in a confidential lab

    @cached_property
    def peers(self) -> set[int]:
        """Everyone that this node exchanges packets with."""
        neighbours = (port.peer for port in self.ports)
        return {*neighbours, *self.domain_borders, *self.domain_cores, *self.other_borders}


def domain_in(address: int) -> int:
    """Each domain has one prefix of addresses, 10.d.0.0/16."""
    return address >> 16 & 0xFF


def is_guest(address: int) -> bool:
    """Whether it is that of an outside program beside a border."""
    return address >> 16 == GUESTS >> 16
