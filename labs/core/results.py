"""What a lab answers. `dataclasses.asdict` of each is its JSON. Bandwidths are in STS-1 units."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Path:
    """From source to destination. `links[i]` joins `nodes[i]` to `nodes[i + 1]`."""

    nodes: tuple[str, ...]
    links: tuple[str, ...]
    #: "ready", "cut" or "unreserved". A backup may also be "short" of its shared bandwidth, or
    #: "unreachable" if it leads through a dead daemon.
    state: str = "ready"


@dataclass(frozen=True, kw_only=True)
class Connection:
    id: str
    state: str  #: "up", or "down" while no path carries its traffic
    source: str
    destination: str
    bandwidth: int
    active: str | None  #: "working", "backup" or None
    protected: bool  #: whether a backup stands ready
    working: Path
    backup: Path
    cost: int  #: what the set-up took on all links: the paper's expression 1
    estimated_cost: int  #: what the inter-domain step expected: expression 3
    setup_ms: float
    router: str
    activated: bool  #: whether the backup holds time slots
    protect: str = "link"
    note: str = ""  #: says so, if the router fell back on something other than its own method


@dataclass(frozen=True, kw_only=True)
class Blocked:
    """It is false."""

    id: str
    state: str = field(default="blocked", init=False)
    source: str
    destination: str
    bandwidth: int
    step: str  #: "inter-domain", "intra-domain" or "signalling"
    reason: str
    estimated_cost: int | None = None  #: if the inter-domain step got that far
    note: str = ""

    def __bool__(self) -> bool:
        return False


@dataclass(frozen=True, kw_only=True)
class Link:
    id: str
    ends: tuple[str, str]
    capacity: int
    working: int
    backup: int  #: the shared reservation
    state: str  #: "up", "down", or "unknown" while the daemons at both ends are dead


@dataclass(frozen=True, kw_only=True)
class Probe:
    id: str  #: the connection's
    sent: int  #: both ways together
    received: int
    outage_ms: float  #: the longest gap, in either direction, in which a packet was lost
    passing: bool  #: the last packets arrived, so no outage is still going on
    longest_pause_ms: float  #: between two sendings. Above 1, the machine could not keep up


@dataclass(frozen=True, kw_only=True)
class Audit:
    """True if it passed."""

    ok: bool
    connections: int
    links: int
    failures_tried: int
    working: int  #: summed over all links
    backup: int
    dedicated_backup: int  #: what the same backup paths would take with no sharing
    problems: tuple[str, ...]
    unprotected: tuple[str, ...]  #: connections that are up, but that failures have left no backup
    down: tuple[str, ...]
    unchecked: tuple[str, ...]  #: dead nodes
    #: Failures of a node or a group in which backups that do not guard against it may crowd out
    #: those that do.
    contested: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.ok


@dataclass(frozen=True)
class CaptureSummary:
    file: str
    packets: int
    dropped: int
    error: str | None = None  #: why writing ended early

    @property
    def faults(self) -> list[str]:
        """What the capture lacks."""
        found = [f"the capture dropped {self.dropped:,} packets"] if self.dropped else []
        return [*found, f"{self.file} is incomplete: {self.error}"] if self.error else found
