"""Routing's questions and answers as PCEP's requests and replies, and back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from gmplslab.proto.common import Cause, Hop, Malformed
from gmplslab.proto.pcep.messages import PathReply, PathRequest, QueryInfo, QueryKind
from gmplslab.topology.algorithms.interface import BlockingStep, PathPair, RequestBlocked
from gmplslab.topology.algorithms.queries import (
    NO_SEGMENT,
    Answer,
    DomainQuery,
    QueryMetric,
    Segment,
    SegmentQuery,
    Span,
    TableQuery,
)
from gmplslab.topology.model.graph import Walk
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import Request

_LONGEST_REMARK = 4000
_MOST_NODES = 170  # of a survey, whose table must fit one message


@dataclass(frozen=True)
class Job:
    """A pair of paths to find, or with the working path's `risks` only a backup."""

    request: Request
    router: str
    cause: Cause | None
    name: str
    avoid: frozenset[int] = frozenset()
    risks: frozenset[int] | None = None


def question_request(number: int, job: Job, question: DomainQuery) -> PathRequest:
    request, (source, destination, *more) = question.request, question.nodes
    query = QueryInfo(
        QueryKind.SURVEY if isinstance(question, TableQuery) else QueryKind.MAPPING,
        question.metric,
        request.protect,
        (request.source, request.destination),
        tuple(more),
        tuple(sorted(question.risks)),
        question.worst_spill,
    )
    avoid = tuple(sorted(question.avoid))
    return PathRequest(
        number, source, destination, request.bandwidth, job.cause, job.name, query, avoid
    )


def read_question(asked: PathRequest, query: QueryInfo) -> DomainQuery:
    nodes = asked.source, asked.destination, *query.more_nodes
    is_survey = query.kind is QueryKind.SURVEY
    fits = len(nodes) <= _MOST_NODES if is_survey else len(nodes) in (2, 4)
    if query.metric not in list(QueryMetric) or not fits:
        raise Malformed("the query is of no known form")
    return (TableQuery if is_survey else SegmentQuery)(
        _request(asked, query),
        QueryMetric(query.metric),
        nodes,
        frozenset(asked.excluded),
        frozenset(query.risks),
        query.worst_spill,
    )


def answer_reply(number: int, answer: Answer) -> PathReply:
    if isinstance(answer, Segment):
        return PathReply(number, (hops_in(answer),), answer.worst_spill, _lists([answer]))
    return PathReply(number, (), 0, (answer,) if answer else ())


def read_answer(question: DomainQuery, reply: PathReply) -> Answer:
    nodes = question.nodes
    if isinstance(question, TableQuery):
        if [len(table) for table in reply.lists] != [len(nodes) * (len(nodes) - 1) // 2]:
            raise Malformed("a table of the wrong size")
        return reply.lists[0]
    found = _segments(nodes[0], nodes[1], reply)
    return Segment(found[0].path, reply.figure) if found else None


def job_request(number: int, job: Job) -> PathRequest:
    request = job.request
    ends = request.source, request.destination
    kind = QueryKind.PAIR if job.risks is None else QueryKind.BACKUP
    query = QueryInfo(
        kind, 0, request.protect, ends, (), tuple(sorted(job.risks or ())), 0, job.router
    )
    avoid = tuple(sorted(job.avoid))
    return PathRequest(number, *ends, request.bandwidth, job.cause, job.name, query, avoid)


def read_job(asked: PathRequest, query: QueryInfo) -> Job:
    risks = frozenset(query.risks) if query.kind is QueryKind.BACKUP else None
    avoid = frozenset(asked.excluded)
    return Job(_request(asked, query), query.router, asked.cause, asked.name, avoid, risks)


def outcome_reply(number: int, outcome: PathPair | RequestBlocked) -> PathReply:
    if isinstance(outcome, RequestBlocked):
        remarks = outcome.step, outcome.reason[:_LONGEST_REMARK], outcome.note
        return PathReply(number, (), outcome.estimated_cost or 0, (), remarks)
    found = [path for path in (outcome.working, outcome.backup) if path.path.nodes]
    cost = min(outcome.estimated_cost, 0xFFFFFFFF)
    notes = (outcome.note,) if outcome.note else ()
    routes, joints = tuple(map(hops_in, found)), tuple(path.joints for path in found)
    return PathReply(number, routes, cost, _lists(found), notes, directives=joints)


def read_outcome(job: Job, reply: PathReply) -> PathPair | RequestBlocked:
    request = job.request
    found = _segments(request.source, request.destination, reply)
    if not found:
        if len(reply.remarks) != 3 or reply.remarks[0] not in list(BlockingStep):
            return RequestBlocked(BlockingStep.INTER_DOMAIN, "the border found no path")
        blocked = RequestBlocked(BlockingStep(reply.remarks[0]), *reply.remarks[1:])
        blocked.estimated_cost = reply.figure or None
        return blocked
    if len(reply.directives) == len(found):
        found = [replace(path, joints=reply.directives[at]) for at, path in enumerate(found)]
    if job.risks is not None:
        found.insert(0, NO_SEGMENT)
    if request.protect is Protect.NONE:
        found.append(NO_SEGMENT)
    if len(found) != 2:
        raise Malformed("the wrong number of paths")
    return PathPair(found[0], found[1], reply.figure, "".join(reply.remarks))


def hops_in(segment: Segment) -> tuple[Hop, ...]:
    return tuple(Hop(node, span.link) for _, span, node in segment.path.steps())


def _request(asked: PathRequest, query: QueryInfo) -> Request:
    if query.protect not in list(Protect) or not asked.bandwidth:
        raise Malformed("the query is of no known form")
    return Request(*query.ends, asked.bandwidth, Protect(query.protect))


def _plain(link: int) -> Span:
    return Span(link, (link,), frozenset({link}))


def _lists(segments: Sequence[Segment]) -> tuple[tuple[int, ...], ...]:
    """None are needed where each link is its own id and its only risk."""
    spans = [span for segment in segments for span in segment.path.links]
    if all(span == _plain(span.link) for span in spans):
        return ()
    return tuple(listed for span in spans for listed in (span.ids, tuple(sorted(span.risks))))


def _segments(start: int, end: int, reply: PathReply) -> list[Segment]:
    if any(not route or route[-1].node != end for route in reply.routes):
        raise Malformed("a path to another node")
    hops = [hop for route in reply.routes for hop in route]
    if len(reply.lists) != 2 * len(hops) and (reply.lists or any(hop.key for hop in hops)):
        raise Malformed("risks that do not fit its path")
    lists = iter(reply.lists)

    def spans(route: tuple[Hop, ...]) -> Iterator[Span]:
        for hop in route:
            yield (
                Span(hop.link, next(lists), frozenset(next(lists)))
                if reply.lists
                else _plain(hop.link)
            )

    return [
        Segment(Walk((start, *(hop.node for hop in route)), tuple(spans(route))))
        for route in reply.routes
    ]
