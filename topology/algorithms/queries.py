"""What a router can ask of a domain, and the answers. It does not know that they travel by PCEP."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from gmplslab.topology.model.graph import Walk
from gmplslab.topology.model.state import PhysicalLink, Request

NO_PATH = 0xFFFFFFFF  # in a table


class QueryMetric(IntEnum):
    WORKING = 0  #: eq. 15
    BACKUP = 1  #: eq. 16
    PRICED_WORKING = 2  #: these two are in prices.py
    PRICED_BACKUP = 3
    # The rest are for surveys alone.
    HOPS = 4
    RESIDUAL = 5
    LARGEST_BACKUP = 6  #: the finer estimates of B̄ (paper, 3.A)
    MEDIAN_BACKUP = 7


@dataclass(frozen=True)
class DomainQuery:
    request: Request
    metric: QueryMetric
    nodes: tuple[int, ...]  #: all in one domain
    avoid: frozenset[int] = frozenset()  #: risks that the answer must not have
    risks: frozenset[int] = frozenset()  #: of the working path, for a priced backup
    worst_spill: int = 0  #: its B^p_max

    @classmethod
    def about(cls, form: "DomainQuery", nodes: tuple[int, ...]) -> "DomainQuery":
        return cls(form.request, form.metric, nodes, form.avoid, form.risks, form.worst_spill)


class SegmentQuery(DomainQuery):
    """Asks for a Segment from the first node to the second, or None (paper, 5.A).

    With four nodes, it is to leave room for a backup between the other two.
    """


class TableQuery(DomainQuery):
    """Asks for a Table: the metric for each pair of nodes, in the order of `combinations`."""


@dataclass(frozen=True)
class Span:
    """One link of a path, or a run of links that its domain has put behind a path key."""

    link: int  #: its number, or the key
    ids: tuple[int, ...]  #: of its links, in order
    risks: frozenset[int]

    @classmethod
    def of(cls, link: PhysicalLink, request: Request) -> "Span":
        return cls(link.number, (link.id,), request.risks(link))


@dataclass(frozen=True)
class Segment:
    path: Walk[Span]
    worst_spill: int = 0  #: B^q_max
    joints: tuple[int, ...] = ()  #: the nodes of the directive path that it was mapped from

    @classmethod
    def of(cls, path: Walk[PhysicalLink], request: Request) -> "Segment":
        spans = tuple(Span.of(link, request) for link in path.links)
        return cls(Walk(path.nodes, spans), max((k.worst_spill for k in path.links), default=0))

    @property
    def risks(self) -> frozenset[int]:
        return frozenset().union(*(span.risks for span in self.path.links))

    @property
    def ids(self) -> tuple[int, ...]:
        return tuple(link for span in self.path.links for link in span.ids)

    @classmethod
    def joined(cls, parts: Iterable["Segment"]) -> "Segment":
        """End to end, without the loops that appear where two of them meet a node twice.

        a - b - c   joined with   c - b - d   is   a - b - d
        """
        nodes: list[int] = []
        spans: list[Span] = []
        spill, joints = 0, list[int]()
        for part in parts:
            nodes, spill = nodes or [part.path.nodes[0]], max(spill, part.worst_spill)
            joints = [*(joints or nodes), part.path.nodes[-1]]
            for _, span, node in part.path.steps():
                if node in nodes:
                    back = nodes.index(node)
                    del nodes[back + 1 :], spans[back:]
                else:
                    nodes.append(node)
                    spans.append(span)
        return cls(Walk(tuple(nodes), tuple(spans)), spill, tuple(joints))


NO_SEGMENT = Segment(Walk((), ()))
Table = tuple[int, ...]
Answer = Segment | Table | None
