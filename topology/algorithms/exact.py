"""A router that reckons with eq. 7 across domains, though none of them shows its links.

Each wave is four rounds of questions, with at most one message for each border in each:

1. Every domain prices working segments between its borders. The source picks a few candidates.
2. Their segments are mapped, which tells the source their risks.
3. Every domain prices backup segments for each candidate's risks.
4. The backup of the cheapest pair is mapped.

A backup may take a link that has a working risk, at a prohibitive price. So when no candidate has
a true backup, round 4 shows where the two clash. The next wave's candidates avoid such a risk, or
come from a domain that maps both of its segments together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from math import inf

from gmplslab.topology.algorithms import prices
from gmplslab.topology.algorithms.interface import (
    BlockingStep,
    Computation,
    Directive,
    PathPair,
    RequestBlocked,
    map_directives,
    survey,
)
from gmplslab.topology.algorithms.queries import (
    NO_SEGMENT,
    DomainQuery,
    QueryMetric,
    Segment,
    SegmentQuery,
    Span,
)
from gmplslab.topology.model.graph import Graph, Walk
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import (
    AggregatedLink,
    AggregatedView,
    PhysicalLink,
    Request,
    VirtualLink,
)

CANDIDATES = 4
_WAVES = 12
_ESTIMATED = "the lab was not started with --router exact, so backup costs are eq. 8, not eq. 7"
_Prices = dict[tuple[int, int], int]


@dataclass(frozen=True)
class _Candidate:
    parts: tuple[Segment, ...]
    price: float
    avoided: frozenset[int]

    @property
    def working(self) -> Segment:
        return Segment.joined(self.parts)


def exact(view: AggregatedView, request: Request) -> Computation[PathPair]:
    exclusions: list[frozenset[int]] = [frozenset()]
    tried: set[frozenset[int]] = set()
    candidates: list[_Candidate] = []
    last_resorts: list[frozenset[int]] = []
    for wave in range(_WAVES):
        fresh = (e for e in dict.fromkeys(exclusions + last_resorts) if e not in tried)
        now = list(islice(fresh, CANDIDATES))
        tried.update(now)
        candidates += yield from _candidates(view, request, now, 1 if wave else CANDIDATES)
        if not (candidates or wave):
            raise RequestBlocked(
                BlockingStep.INTER_DOMAIN, f"no working path has {request.bandwidth} STS-1 free"
            )
        if not (candidates or now):
            break
        if request.protect is Protect.NONE:
            return _route(view, request, candidates[0].working, NO_SEGMENT)
        workings = [candidate.working for candidate in candidates]
        backups = yield from _backups(view, request, workings, [c.price for c in candidates])
        found = [(c, b) for c, b in zip(candidates, backups, strict=True) if b]
        for candidate, parts in found:
            if not (clashes := _clashes(candidate.working, Segment.joined(parts))):
                return _route(view, request, candidate.working, Segment.joined(parts))
            exclusions += [candidate.avoided | {risk} for risk in clashes]
            last_resorts += [candidate.avoided | {link} for link in candidate.working.ids]
        candidates = yield from _together(view, request, found[: 0 if wave else 1])
    raise RequestBlocked(
        BlockingStep.INTER_DOMAIN,
        f"found no disjoint pair of paths with room for {request.bandwidth} STS-1",
    )


def new_backup(
    view: AggregatedView, request: Request, risks: frozenset[int]
) -> Computation[PathPair]:
    """For a working path that is up already, and has these risks.

    Where loads are not advertised, the spill is taken as 0, since what is advertised counts the old
    backup. That is hopeful, and a link that has no room after all refuses the new one.
    """
    working = Segment(Walk((), (Span(0, (), risks),)))
    (parts,) = yield from _backups(view, request, [working], [0])
    if not parts or _clashes(working, Segment.joined(parts)):
        raise RequestBlocked(BlockingStep.INTER_DOMAIN, "no other backup path has room")
    return PathPair(NO_SEGMENT, Segment.joined(parts), 0)


def _priced(view: AggregatedView, inside: _Prices) -> Graph[AggregatedLink]:
    """A virtual link's `residual` holds its price."""
    fibres = [link for link in view.links if isinstance(link, PhysicalLink)]
    return Graph([*fibres, *(VirtualLink(ends, 1, price) for ends, price in inside.items())])


def _candidates(
    view: AggregatedView, request: Request, exclusions: list[frozenset[int]], each: int
) -> Computation[list[_Candidate]]:
    forms = [DomainQuery(request, QueryMetric.PRICED_WORKING, (), avoid) for avoid in exclusions]
    wanted = []
    for form, inside in zip(forms, (yield from survey(view, forms)), strict=True):
        graph = _priced(view, inside)
        weights = [
            (
                link.residual
                if isinstance(link, VirtualLink)
                else prices.working_price(link, request.bandwidth)
            )
            if form.avoid.isdisjoint(link.every_risk)
            else inf
            for link in graph.edges
        ]
        wanted += [(*way, form) for way in islice(_ways(graph, request, weights), each)]
    mapped = yield from map_directives([(directive, form) for _, directive, form in wanted])
    found: dict[tuple[int, ...], _Candidate] = {}
    for (price, _, form), parts in zip(wanted, mapped, strict=True):
        candidate = _Candidate(tuple(filter(None, parts)), price, form.avoid)
        if all(parts) and len(set(ids := candidate.working.ids)) == len(ids):
            found.setdefault(ids, candidate)
    return list(found.values())


def _ways(
    graph: Graph[AggregatedLink], request: Request, weights: list[float]
) -> Iterator[tuple[float, Directive]]:
    """The cheapest path, and then the cheapest ways round each of its links."""
    ends = request.source, request.destination
    price, best = graph.lightest(*ends, weights)
    if best is None:
        return
    yield price, best
    others: dict[Directive, float] = {}
    for link in best.links:
        without = [inf if k is link else w for k, w in zip(graph.edges, weights, strict=True)]
        price, other = graph.lightest(*ends, without)
        if other:
            others[other] = price
    yield from ((others[other], other) for other in sorted(others, key=others.__getitem__))


def _backups(
    view: AggregatedView, request: Request, workings: Sequence[Segment], paid: Sequence[float]
) -> Computation[list[list[Segment]]]:
    """The segments of the best pair's backup, or of each backup if every one of them clashes."""
    forms = [
        DomainQuery(
            request, QueryMetric.PRICED_BACKUP, (), frozenset(), working.risks, working.worst_spill
        )
        for working in workings
    ]
    ranked = []
    for at, inside in enumerate((yield from survey(view, forms))):
        graph, form = _priced(view, inside), forms[at]
        weights = [
            link.residual
            if isinstance(link, VirtualLink)
            else prices.backup_price(link, request.bandwidth, form.risks, form.worst_spill)
            for link in graph.edges
        ]
        price, directive = graph.lightest(request.source, request.destination, weights)
        if directive:
            ranked.append((paid[at] + price, at, directive))
    ranked.sort()
    if ranked and ranked[0][0] < prices.CONFLICT:
        del ranked[1:]
    mapped = yield from map_directives([(directive, forms[at]) for _, at, directive in ranked])
    found: list[list[Segment]] = [[] for _ in workings]
    for (_, at, _), parts in zip(ranked, mapped, strict=True):
        found[at] = list(filter(None, parts)) if all(parts) else []
    return found


def _clashes(working: Segment, backup: Segment) -> list[int]:
    """In an order that does not depend on how risks are numbered: groups and nodes, then links."""
    common = working.risks & backup.risks
    links = [link for link in working.ids if link in common]
    return sorted(common.difference(links)) + links


def _together(
    view: AggregatedView, request: Request, pairs: list[tuple[_Candidate, list[Segment]]]
) -> Computation[list[_Candidate]]:
    """Each domain in which a working and a backup segment clash maps the two at once."""
    found = []
    for candidate, backup in pairs:
        parts, questions = list(candidate.parts), dict[int, DomainQuery]()
        for at, part in enumerate(parts):
            ends = part.path.nodes[0], part.path.nodes[-1]
            for other in backup:
                nodes = (*ends, other.path.nodes[0], other.path.nodes[-1])
                if len(set(map(view.domain_of, nodes))) == 1 and _clashes(part, other):
                    rest = frozenset().union(*(p.risks for p in parts if p is not part))
                    questions[at] = SegmentQuery(
                        request, QueryMetric.PRICED_WORKING, nodes, frozenset(), rest
                    )
        answers = yield list(questions.values())
        for at, answer in zip(questions, answers, strict=True):
            parts[at] = answer or parts[at]
        if any(answers):
            found.append(replace(candidate, parts=tuple(parts)))
    return found


def _route(view: AggregatedView, request: Request, working: Segment, backup: Segment) -> PathPair:
    """Prices are not bandwidth, so the estimate counts the backup's inner links as unshared."""
    fibres = {link.number: link for link in view.links if isinstance(link, PhysicalLink)}
    bandwidth, risks = request.bandwidth, working.risks
    estimate = bandwidth * len(working.ids) + sum(
        prices.backup_extra(fibres[k], bandwidth, risks, working.worst_spill)
        if k in fibres
        else bandwidth
        for k in backup.ids
    )
    return PathPair(
        working, backup, estimate, "" if view.has_loads or not backup.ids else _ESTIMATED
    )
