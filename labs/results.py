"""What a lab answers. `dataclasses.asdict` of each is its JSON. Bandwidths are in STS-1 units."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Path:
    """From source to destination. `links[i]` joins `nodes[i]` to `nodes[i + 1]`."""

    nodes: tuple[str, ...]
    links: tuple[str, ...]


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


@dataclass(frozen=True, kw_only=True)
class Blocked:
    id: str
    state: str = field(default="blocked", init=False)
    source: str
    destination: str
    bandwidth: int
    step: str  #: "inter-domain", "intra-domain" or "signalling"
    reason: str


@dataclass(frozen=True, kw_only=True)
class Link:
    id: str
    ends: tuple[str, str]
    capacity: int
    working: int
    backup: int  #: the shared reservation
    state: str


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

    def __bool__(self) -> bool:
        return self.ok


@dataclass(frozen=True)
class CaptureSummary:
    file: str
    packets: int
    dropped: int
    error: str | None = None  #: why writing ended early
