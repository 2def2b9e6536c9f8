"""Checks the nodes' reservations against the connections, and tries every single link failure.

It shares no arithmetic with the ledger: everything is worked out again from the paths.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from gmplslab.labs.queries import LinkEnds
from gmplslab.labs.results import Audit, Connection, Path
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.topology.network import Link, Network


def audit(network: Network, connections: Sequence[Connection], ends: LinkEnds) -> Audit:
    links = {link.id: link for link in network.links}
    expected = _Expected(connections)
    problems = [problem for c in connections for problem in _check_connection(c, links)]
    for link in network.links:
        for node, report in ends[link.id].items():
            place = f"{link.id} ({link.ends[0]} - {link.ends[1]}) at {node}"
            problems += [f"{place}: {p}" for p in _check_end(link, report, expected)]
    reserved = {name: min(end.backup for end in ends[name].values()) for name in links}
    for failed, loads in expected.load_if_failed.items():
        problems += [
            f"if {failed} fails, {link} must carry {load} but reserves {reserved[link]}"
            for link, load in loads.items()
            if load > reserved.get(link, load)
        ]
    return Audit(
        ok=not problems,
        connections=len(connections),
        links=len(links),
        failures_tried=len(links),
        working=sum(expected.working.values()),
        backup=sum(reserved.values()),
        dedicated_backup=sum(c.bandwidth * len(c.backup.links) for c in connections),
        problems=tuple(problems),
    )


class _Expected:
    """What the connections add up to, by link id."""

    def __init__(self, connections: Sequence[Connection]) -> None:
        self.working: Counter[str] = Counter()
        self.backup: Counter[str] = Counter()
        self.load_if_failed: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.holders: defaultdict[str, Counter[str]] = defaultdict(Counter)
        for c in connections:
            for link in c.working.links:
                self.working[link] += c.bandwidth
                self.holders[link][_holder(c.id, c.bandwidth, backup=False)] += 1
                self.load_if_failed[link].update(dict.fromkeys(c.backup.links, c.bandwidth))
            for link in c.backup.links:
                self.holders[link][_holder(c.id, c.bandwidth, backup=True)] += 1
        for loads in self.load_if_failed.values():
            self.backup |= loads  # the larger of the two, link by link


def _holder(connection: str, bandwidth: int, *, backup: bool) -> str:
    return f"the {'backup' if backup else 'working'} path of {connection} ({bandwidth} STS-1)"


def _check_connection(connection: Connection, links: dict[str, Link]) -> Iterator[str]:
    if connection.state != "up":
        yield f"{connection.id} is {connection.state}"
    elif not connection.protected:
        yield f"{connection.id} has no backup"
    for role, path in (("working", connection.working), ("backup", connection.backup)):
        if not _is_path(path, connection, links):
            yield f"the {role} path of {connection.id} does not lead from source to destination"
    if common := sorted(set(connection.working.links) & set(connection.backup.links)):
        yield f"both paths of {connection.id} use {', '.join(common)}"


def _is_path(path: Path, connection: Connection, links: dict[str, Link]) -> bool:
    nodes = path.nodes
    return (
        len(set(nodes)) == len(nodes) == len(path.links) + 1
        and (nodes[0], nodes[-1]) == (connection.source, connection.destination)
        and all(
            link in links and set(links[link].ends) == set(nodes[at : at + 2])
            for at, link in enumerate(path.links)
        )
    )


def _check_end(link: Link, report: api.Link, expected: _Expected) -> Iterator[str]:
    spill = max(expected.load_if_failed.get(link.id, {}).values(), default=0)
    for what, held, due in (
        ("working bandwidth", report.working, expected.working[link.id]),
        ("backup reservation", report.backup, expected.backup[link.id]),
        ("worst spill", report.worst_spill, spill),
    ):
        if held != due:
            yield f"its {what} is {held}, but the connections make it {due}"
    if report.working + report.backup > link.capacity:
        yield f"{report.working + report.backup} is booked, of a capacity of {link.capacity}"

    holders = Counter(
        _holder(r.connection, r.bandwidth, backup=r.backup) for r in report.reservations
    )
    yield from (f"{h} is not reserved" for h in expected.holders[link.id] - holders)
    yield from (
        f"{h} is reserved, but no source has it" for h in holders - expected.holders[link.id]
    )

    for r in report.reservations:
        if len(r.slots) != (0 if r.backup else r.bandwidth):
            holder = _holder(r.connection, r.bandwidth, backup=r.backup)
            yield f"{holder} has {len(r.slots)} time slots"
    for slot, users in Counter(slot for r in report.reservations for slot in r.slots).items():
        if users > 1:
            yield f"time slot {slot} is given {users} times"
        if slot >= link.capacity:
            yield f"time slot {slot} does not exist"
