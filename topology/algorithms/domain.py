"""A border's answers about its own domain. The paper's intra-domain step (eq. 4, 5) is one."""

from collections.abc import Callable, Iterator
from itertools import combinations
from math import inf

from gmplslab.topology.algorithms import aggregation, prices
from gmplslab.topology.algorithms.costs import backup_cost, working_cost
from gmplslab.topology.algorithms.pairs import cheapest_pair
from gmplslab.topology.algorithms.queries import (
    NO_PATH,
    Answer,
    DomainQuery,
    QueryMetric,
    Segment,
    TableQuery,
)
from gmplslab.topology.model.graph import Graph, Walk
from gmplslab.topology.model.state import PhysicalLink

Domain = Graph[PhysicalLink]
_PAIR_STEPS = 200


def answer(domain: Domain, question: DomainQuery) -> Answer:
    if isinstance(question, TableQuery):
        return tuple(
            NO_PATH if v == inf else min(int(v), NO_PATH - 1) for v in _row(domain, question)
        )
    entry, exit, *backup_ends = question.nodes
    if backup_ends:
        found = _leaving_room(domain, question)
    elif question.metric in (QueryMetric.WORKING, QueryMetric.BACKUP):
        found = domain.cheapest(entry, exit, _cost(question))
    else:
        found = domain.lightest(entry, exit, list(map(_cost(question), domain.edges)))[1]
    return Segment.of(found, question.request) if found and found.links else None


def _cost(question: DomainQuery) -> Callable[[PhysicalLink], float]:
    bandwidth, metric, avoid = question.request.bandwidth, question.metric, question.avoid
    risks, spill = question.risks, question.worst_spill

    def cost(link: PhysicalLink) -> float:
        if avoid and not avoid.isdisjoint(link.every_risk):
            return inf
        if metric is QueryMetric.PRICED_BACKUP:
            return prices.backup_price(link, bandwidth, risks, spill)
        if metric is QueryMetric.PRICED_WORKING:
            return prices.working_price(link, bandwidth)
        if metric is QueryMetric.BACKUP:
            return backup_cost(link, link.backup_reserved, spill, bandwidth)
        return 1 if metric is QueryMetric.HOPS else working_cost(link, bandwidth)

    return cost


def _row(domain: Domain, question: DomainQuery) -> Iterator[float]:
    nodes = question.nodes
    if question.metric is QueryMetric.LARGEST_BACKUP:
        yield from aggregation.largest_on_any_path(domain, list(combinations(nodes, 2)))
    elif question.metric is QueryMetric.MEDIAN_BACKUP:
        yield from (aggregation.largest_median(domain, *pair) for pair in combinations(nodes, 2))
    else:
        weights = list(map(_cost(question), domain.edges))
        for at, node in enumerate(nodes[:-1], 1):
            found: dict[int, int] | dict[int, float]
            if question.metric is QueryMetric.RESIDUAL:
                found = domain.widths(node, [link.residual for link in domain.edges], nodes[at:])
            else:
                found = domain.reach(node, weights, nodes[at:])[0]
            yield from (found.get(other, inf) for other in nodes[at:])


def _leaving_room(domain: Domain, question: DomainQuery) -> Walk[PhysicalLink] | None:
    """Map the working and the backup segment together, and give the working one."""
    request, outside, spill = question.request, question.risks, question.worst_spill

    def backup_price(link: PhysicalLink, risks: frozenset[int]) -> float:
        price = prices.backup_price(link, request.bandwidth, outside | risks, spill)
        return price if price < prices.CONFLICT else inf

    ends = question.nodes
    found = cheapest_pair(
        domain, request, _cost(question), backup_price, ends[:2], ends[2:], most_steps=_PAIR_STEPS
    )
    return found and found[1]
