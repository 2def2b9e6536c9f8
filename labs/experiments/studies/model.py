"""Routing without signalling, for experiments of many requests with immediate updates.

Each router is shown what it would see in a lab: the aggregated view, and each domain's answers from
that domain's links alone. Only the packets are left out. A test, and `reproduce` itself, show that
its answers are the simulator's.
"""

import time
from dataclasses import dataclass, replace
from itertools import count

from gmplslab.labs.core.plan import Plan
from gmplslab.nodes.base.config import domain_in
from gmplslab.proto.common import dotted
from gmplslab.topology.algorithms import aggregation, domain
from gmplslab.topology.algorithms.catalogue import BASELINES, find_algorithm
from gmplslab.topology.algorithms.interface import BlockingStep, PathPair, RequestBlocked
from gmplslab.topology.model.graph import Graph
from gmplslab.topology.model.risks import ANY_OTHER
from gmplslab.topology.model.state import (
    AggregatedLink,
    AggregatedView,
    Border,
    PhysicalLink,
    Request,
    VirtualLink,
)
from gmplslab.topology.switching.ledger import (
    Ledger,
    Reservation,
    SharedReservation,
    WorkingReservation,
)

_BETWEEN_DOMAINS = 0


@dataclass(frozen=True)
class Offer:
    """What a router answers, and what that would take. Nothing is booked yet."""

    request: Request
    route: PathPair | None
    step: str = ""  #: that blocked it
    cost: int = 0
    estimated_cost: int | None = None  #: None if the inter-domain step blocked it
    note: str = ""
    seconds: float = 0  #: of the router's and the domains' computing


class Model:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._tickets = count()
        self._borders = {
            (address := plan.addresses[name]): Border(name, domain_in(address))
            for name in plan.speakers
        }
        self._part_of = {
            link.number: 0 if link.joins_domains else domain_in(plan.addresses[link.ends[0]])
            for link in plan.network.links
        }
        self._states: list[dict[int, PhysicalLink]] = [
            {} for _ in range(len(plan.network.domains) + 1)
        ]
        self._graphs: dict[int, Graph[PhysicalLink]] = {}
        self._cliques: dict[int, list[VirtualLink]] = {}
        self._held: dict[int, list[int]] = {}
        self.ledgers = {link.number: Ledger(link.capacity) for link in plan.network.links}
        self.working = self.backup = 0  #: over all links
        for number in self.ledgers:
            self._changed(number)

    def ask(self, router: str, request: Request) -> Offer:
        try:
            route, seconds = self._route(router, request)
        except RequestBlocked as blocked:
            return Offer(request, None, blocked.step, 0, blocked.estimated_cost, blocked.note)
        reservations = [
            (self.ledgers[link], reservation) for link, reservation in _reservations(request, route)
        ]
        if not all(ledger.admits(reservation) for ledger, reservation in reservations):
            return Offer(
                request, None, BlockingStep.SIGNALLING, 0, route.estimated_cost, route.note, seconds
            )
        cost = sum(ledger.cost(reservation) for ledger, reservation in reservations)
        return Offer(request, route, "", cost, route.estimated_cost, route.note, seconds)

    def reserve(self, offer: Offer) -> int:
        """Returns the ticket for its release."""
        ticket = next(self._tickets)
        self._held[ticket] = []
        for link, reservation in _reservations(offer.request, offer.route) if offer.route else ():
            self._held[ticket].append(link)
            self.ledgers[link].reserve(ticket, reservation)
            self._changed(link)
        return ticket

    def release(self, ticket: int) -> None:
        for link in self._held.pop(ticket):
            self.ledgers[link].release(ticket)
            self._changed(link)

    def _route(self, name: str, request: Request) -> tuple[PathPair, float]:
        if name in BASELINES:
            whole = Graph(self._complete(link) for part in self._states for link in part.values())
            started = time.perf_counter()
            return BASELINES[name](whole, request), time.perf_counter() - started
        router = find_algorithm(name)
        view = self.view(request, aggregated=not router.wants_loads)
        started, asking = time.perf_counter(), router.route(view, request)
        try:
            questions = next(asking)
            while True:
                answers = [domain.answer(self._graph(domain_in(q.nodes[0])), q) for q in questions]
                questions = asking.send(answers)
        except StopIteration as finished:
            return finished.value, time.perf_counter() - started

    def _complete(self, state: PhysicalLink) -> PhysicalLink:
        if ANY_OTHER not in (state.loads or ()):
            return state
        return replace(state, loads=self.ledgers[state.number].loads(complete=True))

    def view(self, request: Request, *, aggregated: bool = True) -> AggregatedView:
        links: list[AggregatedLink] = list(self._states[_BETWEEN_DOMAINS].values())
        largest = {}
        for number in range(1, len(self._states)) if aggregated else ():
            links += self._clique(number)
            largest[number] = aggregation.largest_backup(self._states[number].values())
        cores = {
            end: Border(self._plan.name(dotted(end)), domain_in(end))
            for end in (request.source, request.destination)
            if end not in self._borders
        }
        return AggregatedView(self._borders, links, largest, cores, has_loads=True)

    def _clique(self, number: int) -> list[VirtualLink]:
        if number not in self._cliques:
            borders = sorted(b for b in self._borders if domain_in(b) == number)
            self._cliques[number] = [
                link
                for at in range(1, len(borders))
                for link in aggregation.virtual_links(
                    self._graph(number), borders[at], borders[:at]
                )
            ]
        return self._cliques[number]

    def _graph(self, number: int) -> Graph[PhysicalLink]:
        if number not in self._graphs:
            self._graphs[number] = Graph(self._states[number].values())
        return self._graphs[number]

    def _changed(self, number: int) -> None:
        part, link = self._part_of[number], self._plan.network.links[number - 1]
        old, new = self._states[part].get(number), self._plan.state_of(link, self.ledgers[number])
        self._states[part][number] = new
        if old:
            self.backup += new.backup_reserved - old.backup_reserved
            self.working += old.residual + old.backup_reserved - new.residual - new.backup_reserved
        if part in self._graphs:
            self._graphs[part].renew(new)
        self._cliques.pop(part, None)


def _reservations(request: Request, route: PathPair) -> list[tuple[int, Reservation]]:
    working = WorkingReservation(request.bandwidth, frozenset(route.backup.ids))
    backup = SharedReservation(request.bandwidth, route.working.risks)
    return [*((k, working) for k in route.working.ids), *((k, backup) for k in route.backup.ids)]
