"""What a scenario can do and expect. Each step returns its line of the report, or raises Unmet."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from gmplslab.labs.core.failures import Impairment
from gmplslab.labs.core.lab import Lab
from gmplslab.labs.core.results import Blocked, Connection
from gmplslab.topology.errors import InputError
from gmplslab.topology.model.bandwidth import bandwidth_text
from gmplslab.topology.model.network import TopologyLink

_GLANCE = 0.02  # seconds of probing that say whether traffic passes


class Unmet(Exception):
    pass


@dataclass
class Stage:
    """The lab, and its connections by the scenario's names for them."""

    lab: Lab
    connections: dict[str, Connection] = field(default_factory=dict)

    def connection(self, name: str) -> Connection:
        if name not in self.connections:
            raise Unmet(f"{name} is not connected")
        return self.connections[name]


class Deed(Protocol):
    def __call__(self, stage: Stage) -> str: ...


@dataclass(frozen=True)
class Step:
    place: str
    deed: Deed
    at: float = 0  #: it starts no sooner, in seconds after routing has converged
    within: float = 0  #: for how long it is tried again
    #: The longest outage, in milliseconds, that these connections may suffer during the step.
    outages: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Connect:
    name: str
    source: str
    destination: str
    bandwidth: int
    protect: str
    is_to_block: bool

    def __call__(self, stage: Stage) -> str:
        answer = stage.lab.connect(
            self.source, self.destination, self.bandwidth, protect=self.protect
        )
        text = (
            f"connect {self.name}, {self.source} to {self.destination}, "
            f"{bandwidth_text(self.bandwidth)}: "
        )
        if isinstance(answer, Blocked):
            text += f"blocked: {answer.reason}"
        else:
            stage.connections[self.name] = answer
            text += (
                f"working {' '.join(answer.working.links)}, backup {' '.join(answer.backup.links)}"
            )
        if isinstance(answer, Blocked) != self.is_to_block:
            raise Unmet(text + ", but it was to be blocked" * self.is_to_block)
        return text


@dataclass(frozen=True)
class Disconnect:
    name: str

    def __call__(self, stage: Stage) -> str:
        stage.lab.disconnect(stage.connection(self.name))
        del stage.connections[self.name]
        return f"disconnect {self.name}"


@dataclass(frozen=True)
class SetCut:
    link: TopologyLink
    is_cut: bool

    def __call__(self, stage: Stage) -> str:
        (stage.lab.cut if self.is_cut else stage.lab.repair)(self.link.id)
        return f"{'cut' if self.is_cut else 'repair'} {self.link.id} ({' - '.join(self.link.ends)})"


@dataclass(frozen=True)
class SetGroupCut:
    group: str
    is_cut: bool

    def __call__(self, stage: Stage) -> str:
        links = (stage.lab.cut_srlg if self.is_cut else stage.lab.repair_srlg)(self.group)
        return (
            f"{'cut' if self.is_cut else 'repair'} {self.group} ({' '.join(k.id for k in links)})"
        )


@dataclass(frozen=True)
class Kill:
    node: str
    forwarding: bool

    def __call__(self, stage: Stage) -> str:
        stage.lab.kill(self.node, forwarding=self.forwarding)
        return f"kill {self.node}{', with its fibres' * self.forwarding}"


@dataclass(frozen=True)
class Restart:
    node: str

    def __call__(self, stage: Stage) -> str:
        stage.lab.restart(self.node)
        return f"restart {self.node}"


@dataclass(frozen=True)
class Impair:
    impairment: Impairment

    def __call__(self, stage: Stage) -> str:
        stage.lab.impair(**vars(self.impairment))
        shown = ", ".join(f"{name} {x:g}" for name, x in vars(self.impairment).items() if x)
        return f"impair: {shown or 'no more'}"


@dataclass(frozen=True)
class Wait:
    seconds: float

    def __call__(self, stage: Stage) -> str:
        stage.lab.wait(self.seconds)
        return f"wait {self.seconds:g} s"


@dataclass(frozen=True)
class ExpectConnection:
    name: str
    wanted: Mapping[str, str]

    def __call__(self, stage: Stage) -> str:
        made, found = stage.connection(self.name), {}
        if self.wanted.keys() - {"traffic"}:
            now = next((c for c in stage.lab.connections() if c.id == made.id), None)
            if now is None:
                raise Unmet(f"the source of {self.name} does not report it")
            found = {
                "state": now.state,
                "active": now.active or "none",
                "protected": str(now.protected).lower(),
            }
        if "traffic" in self.wanted:
            try:
                probe = stage.lab.probe(made, _GLANCE)
                found["traffic"] = {0: "false", probe.sent: "true"}.get(probe.received, "partly")
            except InputError:  # no node holds it any more
                found["traffic"] = "false"
        return _compare(self.name, self.wanted, found)


@dataclass(frozen=True)
class ExpectLink:
    link: TopologyLink
    wanted: Mapping[str, str]

    def __call__(self, stage: Stage) -> str:
        now = stage.lab.links()[self.link.number - 1]
        return _compare(now.id, self.wanted, {key: str(getattr(now, key)) for key in self.wanted})


def expect_audit(stage: Stage) -> str:
    report = stage.lab.audit()
    if not report.ok:
        raise Unmet(f"expect the audit to pass, but {report.problems[0]}")
    return "expect the audit to pass"


def _compare(subject: str, wanted: Mapping[str, str], found: Mapping[str, str]) -> str:
    text = f"expect {subject}: " + ", ".join(f"{key} {value}" for key, value in wanted.items())
    if wrong := [f"{key} is {found[key]}" for key in wanted if found[key] != wanted[key]]:
        raise Unmet(f"{text}, but {' and '.join(wrong)}")
    return text
