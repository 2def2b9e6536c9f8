"""Asks a lab's nodes what they hold, and puts names in place of router ids."""

import re
from collections import Counter
from typing import Any

from gmplslab.labs.driver import Driver
from gmplslab.labs.plan import Plan, domain_in
from gmplslab.labs.results import Connection, Link, Path
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import undotted
from gmplslab.topology.errors import InputError
from gmplslab.topology.network import link_id

#: What each end says of each of its links, by link id and then node.
LinkEnds = dict[str, dict[str, api.Link]]
_ACTIVE = {api.Connection.ACTIVE_WORKING: "working", api.Connection.ACTIVE_BACKUP: "backup"}


def connection_from(plan: Plan, report: api.Connection) -> Connection:
    def path(route: api.Path) -> Path:
        return Path(tuple(map(plan.name, route.nodes)), tuple(map(link_id, route.links)))

    return Connection(
        id=report.id,
        state="up" if report.active else "down",
        source=plan.name(report.source),
        destination=plan.name(report.destination),
        bandwidth=report.bandwidth,
        active=_ACTIVE.get(report.active),
        protected=report.protected,
        working=path(report.working),
        backup=path(report.backup),
        cost=report.cost,
        estimated_cost=report.estimated_cost,
        setup_ms=report.setup_ms,
        router=report.router,
    )


def connections(driver: Driver) -> list[Connection]:
    plan = driver.plan
    answers = driver.ask(
        plan.network.borders, api.ListConnectionsRequest(), api.ListConnectionsResponse
    )
    found = [connection_from(plan, c) for answer in answers for c in answer.connections]
    return sorted(found, key=lambda c: re.sub(r"\d+", lambda n: n[0].zfill(20), c.id))


def find_connection(driver: Driver, name: str) -> Connection:
    by_id = {connection.id: connection for connection in connections(driver)}
    if found := by_id.get(name) or by_id.get(name.lower()):
        return found
    known = ", ".join(list(by_id)[:10]) + (", ..." if len(by_id) > 10 else "")
    raise InputError(f"there is no connection {name!r}; the lab has {known or 'none'}")


def link_ends(driver: Driver) -> LinkEnds:
    nodes = driver.plan.network.nodes
    ends: LinkEnds = {link.id: {} for link in driver.plan.network.links}
    answers = driver.ask(nodes, api.ListLinksRequest(), api.ListLinksResponse)
    for node, answer in zip(nodes, answers, strict=True):
        for link in answer.links:
            ends[link_id(link.number)][node] = link
    return ends


def links(driver: Driver) -> list[Link]:
    """Each link as its arbiter has it."""
    ends = link_ends(driver)
    found = []
    for link in driver.plan.network.links:
        report = max(ends[link.id].values(), key=lambda end: end.arbiter)
        found.append(
            Link(
                id=link.id,
                ends=link.ends,
                capacity=report.capacity,
                working=report.working,
                backup=report.backup,
                state="up" if report.up else "down",
            )
        )
    return found


def counters(driver: Driver) -> dict[str, Any]:
    """Messages and bytes by type, and dropped packets by reason, summed over the nodes."""
    totals: dict[tuple[str, str], Counter[str]] = {}
    dropped: Counter[str] = Counter()
    nodes = driver.plan.network.nodes
    for answer in driver.ask(nodes, api.GetCountersRequest(), api.GetCountersResponse):
        dropped.update(dict(answer.dropped))
        for counter in answer.counters:
            totals.setdefault((counter.protocol, counter.type), Counter()).update(
                messages=counter.sent,
                bytes=counter.sent_bytes,
                received=counter.received,
                received_bytes=counter.received_bytes,
            )
    return {
        "totals": [{"protocol": p, "type": t, **totals[p, t]} for p, t in sorted(totals)],
        "dropped": dict(sorted(dropped.items())),
    }


def database(driver: Driver, node: str) -> dict[str, Any]:
    plan = driver.plan
    node = plan.network.find(node)
    (answer,) = driver.ask([node], api.GetDatabaseRequest(), api.GetDatabaseResponse)
    return {"node": node, "lsas": [_lsa(plan, lsa) for lsa in answer.lsas]}


def _lsa(plan: Plan, lsa: api.Lsa) -> dict[str, Any]:
    router, kind = plan.name(lsa.router), lsa.WhichOneof("content")
    entry: dict[str, Any] = {
        "area": lsa.area,
        "id": lsa.id,
        "router": router,
        "sequence": lsa.sequence,
        "age": lsa.age,
        "kind": kind or "other",
    }
    match kind:
        case "fibre":
            ends = [router, plan.name(lsa.fibre.peer)]
            entry |= {"ends": ends, "capacity": lsa.fibre.capacity, **_fibre_state(lsa.fibre)}
        case "relayed":
            entry |= _fibre_state(lsa.relayed)
        case "virtual":
            ends = [router, plan.name(lsa.virtual.peer)]
            entry |= {"ends": ends, "hops": lsa.virtual.hops, "residual": lsa.virtual.residual}
        case "largest_backup":
            domain = list(plan.network.domains)[domain_in(undotted(lsa.router)) - 1]
            entry |= {"domain": domain, "largest_backup": lsa.largest_backup}
    return entry


def _fibre_state(fibre: api.Lsa.Fibre) -> dict[str, Any]:
    return {
        "link": link_id(fibre.link),
        "version": fibre.version,
        "state": "up" if fibre.up else "down",
        "residual": fibre.residual,
        "backup": fibre.backup,
        "worst_spill": fibre.worst_spill,
    }
