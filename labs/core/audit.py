"""Checks the nodes' reservations against the connections, and tries every single failure.

It shares no arithmetic with the ledger: everything is worked out again from the paths.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from gmplslab.labs.core.plan import Plan
from gmplslab.labs.core.queries import LinkEnds
from gmplslab.labs.core.results import Audit, Connection, Path
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.topology.model.network import TopologyLink
from gmplslab.topology.model.risks import DEDICATED

_Risks = dict[tuple[str, str], dict[int, str]]  # by a connection's id and source


@dataclass(frozen=True)
class _Holder:
    """One path's claim on a link."""

    connection: str
    source: str
    role: str  #: "working", "backup" or "activated"
    bandwidth: int
    risks: frozenset[int] = field(compare=False)
    spills_to: tuple[str, ...] | None = field(compare=False)  #: None if its source cannot say
    is_due: bool = field(default=True, compare=False)  #: or else only some links hold the path

    def __str__(self) -> str:
        return f"the {self.role} path of {self.connection} ({self.bandwidth} STS-1)"


def audit(
    plan: Plan, connections: Sequence[Connection], ends: LinkEnds, dead: Collection[str] = ()
) -> Audit:
    links = {link.id: link for link in plan.network.links}
    dark = {name for name, reports in ends.items() if not all(r.up for r in reports.values())}
    problems = [problem for c in connections for problem in _check_connection(c, links, dark, dead)]
    risks = {(c.id, c.source): _risks(plan, c.protect, c.working, links) for c in connections}
    for c in connections:
        both = risks[c.id, c.source].keys() & _risks(plan, c.protect, c.backup, links).keys()
        problems += [f"both paths of {c.id} use {risks[c.id, c.source][r]}" for r in sorted(both)]
    claims = _claims(connections, risks)
    doubtful = {
        (h.connection, h.source)
        for link in (links.values() if dead else ())
        for report in ends[link.id].values()
        for h in _reported(plan, report)
        if not h.source or h.source in dead or not set(link.ends).isdisjoint(dead)
    }
    for link in links.values():
        for node, report in ends[link.id].items():
            found = _check_end(link, report, claims[link.id], _reported(plan, report), doubtful)
            problems += [f"{link.id} ({' - '.join(link.ends)}) at {node}: {p}" for p in found]
    problems += _try_failures(connections, risks, ends)
    others = {risk for named in risks.values() for risk in named} - plan.link_risks.keys()
    return Audit(
        ok=not problems,
        connections=len(connections),
        links=len(links),
        failures_tried=len(links.keys() - dark) + len(others),
        working=sum(c.bandwidth * len(c.working.links) for c in connections),
        backup=sum(min((r.backup for r in at.values()), default=0) for at in ends.values()),
        dedicated_backup=sum(c.bandwidth * len(c.backup.links) for c in connections),
        problems=tuple(problems),
        unprotected=tuple(c.id for c in connections if c.state == "up" and not c.protected),
        down=tuple(c.id for c in connections if c.state == "down"),
        unchecked=tuple(sorted(dead)),
        contested=tuple(_contested(connections, links)),
    )


def _risks(plan: Plan, protect: str, path: Path, links: dict[str, TopologyLink]) -> dict[int, str]:
    """The failures of this kind that break the path, by id and name."""
    crossed = [links[name] for name in path.links if name in links]
    found = {plan.risk_of_link(link): link.id for link in crossed}
    if protect == "node":
        found |= {plan.risk_of_node(node): node for node in path.nodes[1:-1]}
    for link in crossed if protect == "srlg" else ():
        found |= dict(zip(plan.groups_of(link), link.srlg, strict=True))
    return found


def _claims(connections: Sequence[Connection], named: _Risks) -> defaultdict[str, list[_Holder]]:
    claims: defaultdict[str, list[_Holder]] = defaultdict(list)
    for c in connections:
        backup_role = "activated" if c.activated else "backup"
        for role, path in (("working", c.working), (backup_role, c.backup)):
            guarded = [*named[c.id, c.source], *[DEDICATED] * (c.router == "dedicated")]
            risks = frozenset(guarded if role == "backup" else ())
            spills_to = c.backup.links if role == "working" else ()
            is_due = path.state != "unreserved"
            holder = _Holder(c.id, c.source, role, c.bandwidth, risks, spills_to, is_due)
            for link in path.links:
                claims[link].append(holder)
    return claims


def _reported(plan: Plan, report: api.Link) -> list[_Holder]:
    return [
        _Holder(
            r.connection or "a cross-connect from before a restart",
            plan.name(r.source),
            "activated" if r.activated else "backup" if r.backup else "working",
            r.bandwidth,
            frozenset(r.risks),
            None,
        )
        for r in report.reservations
    ]


def _check_connection(
    c: Connection, links: dict[str, TopologyLink], dark: set[str], dead: Collection[str]
) -> Iterator[str]:
    for role, path in (("working", c.working), ("backup", c.backup)):
        if not (_is_path(path, c, links) or (role, c.protect) == ("backup", "none")):
            yield f"the {role} path of {c.id} does not lead from source to destination"
        is_cut = not dark.isdisjoint(path.links)
        if path.state != "unreserved" and is_cut != (path.state == "cut"):
            yield f"the {role} path of {c.id} is {'cut' if is_cut else 'whole'}, but {path.state!r}"
    ready = (
        p for p in (c.working, c.backup) if p.state == "ready" and set(p.nodes).isdisjoint(dead)
    )
    if c.state == "down" and any(ready):
        yield f"{c.id} is down, though it has a path ready"


def _is_path(path: Path, connection: Connection, links: dict[str, TopologyLink]) -> bool:
    """One that is not reserved may loop: behind path keys, only signalling finds that out."""
    nodes = path.nodes
    return (
        len(nodes) == len(path.links) + 1
        and (len(set(nodes)) == len(nodes) or path.state == "unreserved")
        and (nodes[0], nodes[-1]) == (connection.source, connection.destination)
        and all(
            link in links and set(links[link].ends) == set(nodes[at : at + 2])
            for at, link in enumerate(path.links)
        )
    )


def _check_end(
    link: TopologyLink,
    report: api.Link,
    claims: list[_Holder],
    held: list[_Holder],
    doubtful: set[tuple[str, str]],
) -> Iterator[str]:
    """A connection that a dead node has a part in is taken at the link's word."""
    unknown = [h for h in held if (h.connection, h.source) in doubtful]
    claims = [claim for claim in claims if (claim.connection, claim.source) not in doubtful]
    expected = [claim for claim in claims if claim.is_due or claim in held] + unknown
    yield from (f"{h} is not reserved" for h in Counter(expected) - Counter(held))
    yield from (f"{h} is reserved, but no source has it" for h in Counter(held) - Counter(expected))
    for claim in claims:
        if claim in held and held[held.index(claim)].risks != claim.risks:
            yield f"{claim} guards against other failures than those of its working path"
    yield from _check_totals(link, report, expected)

    for holder, r in zip(held, report.reservations, strict=True):
        is_due = next((claim.is_due for claim in expected if claim == holder), True)
        if holder in unknown:
            continue
        if len(r.slots) != (0 if holder.role == "backup" else r.bandwidth) and (r.slots or is_due):
            yield f"{holder} has {len(r.slots)} time slots"
    for slot, users in Counter(slot for r in report.reservations for slot in r.slots).items():
        if users > 1:
            yield f"time slot {slot} is given {users} times"
        if slot >= link.capacity:
            yield f"time slot {slot} does not exist"


def _check_totals(link: TopologyLink, report: api.Link, holders: list[_Holder]) -> Iterator[str]:
    total: Counter[str] = Counter()
    load_if_failed: Counter[int] = Counter()
    spill: Counter[str] = Counter()
    for holder in holders:
        total[holder.role] += holder.bandwidth
        load_if_failed.update(dict.fromkeys(holder.risks, holder.bandwidth))
        spill.update(dict.fromkeys(holder.spills_to or (), holder.bandwidth))
    worst, in_use = max(load_if_failed.values(), default=0), total["activated"]
    pool = max(worst, in_use, min(worst + in_use, link.capacity - total["working"]))
    checks = [
        ("working bandwidth", report.working, total["working"]),
        ("backup reservation", report.backup, pool),
    ]
    if all(holder.spills_to is not None for holder in holders):
        checks.append(("worst spill", report.worst_spill, max(spill.values(), default=0)))
    for what, held, due in checks:
        if held != due:
            yield f"its {what} is {held}, but the connections make it {due}"
    if report.capacity != link.capacity:
        yield f"its capacity is {report.capacity}, but the lab file says {link.capacity}"
    if report.working + report.backup > link.capacity:
        yield f"{report.working + report.backup} is booked, of a capacity of {link.capacity}"


def _try_failures(
    connections: Sequence[Connection], risks: _Risks, ends: LinkEnds
) -> Iterator[str]:
    """Every connection that is shown as protected must find its bandwidth."""
    in_use: Counter[str] = Counter()
    moved: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for c in connections:
        load = dict.fromkeys(c.backup.links, c.bandwidth)
        if c.active == "backup":
            in_use.update(load)
        for failed in risks[c.id, c.source].values() if c.protected else ():
            moved[failed].update(load)
    for failed, loads in moved.items():
        for link, units in loads.items():
            needed = units + in_use[link]
            reserved = min((end.backup for end in ends.get(link, {}).values()), default=needed)
            if needed > reserved:
                yield f"if {failed} fails, {link} must carry {needed} but reserves {reserved}"


def _contested(connections: Sequence[Connection], links: dict[str, TopologyLink]) -> Iterator[str]:
    """Any backup is activated when its working path breaks, and the first to come is served."""
    if all(c.protect in ("link", "none") for c in connections):
        return
    room = Counter({name: link.capacity for name, link in links.items()})
    sent: defaultdict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    guarding: defaultdict[tuple[str, str], list[Connection]] = defaultdict(list)
    for c in connections:
        load = dict.fromkeys(c.backup.links, c.bandwidth)
        room.subtract(dict.fromkeys(c.working.links, c.bandwidth))
        room.subtract(load if c.activated else {})
        if not c.protected:
            continue
        for failure in _failures(c.working, links) - _failures(c.backup, links):
            sent[failure].update(load)
            if c.protect == failure[0]:
                guarding[failure].append(c)
    for failure in sorted(guarding):
        short = {link for link, units in sent[failure].items() if units > room[link]}
        if losers := [c.id for c in guarding[failure] if short.intersection(c.backup.links)]:
            yield (
                f"if {failure[1]} fails, backups that do not guard against that may take "
                f"the bandwidth of {', '.join(losers)}"
            )


def _failures(path: Path, links: dict[str, TopologyLink]) -> set[tuple[str, str]]:
    groups = (group for name in path.links if name in links for group in links[name].srlg)
    return {*(("node", node) for node in path.nodes[1:-1]), *(("srlg", name) for name in groups)}
