"""What a border has learned from LSAs: its own domain in full, and the rest in aggregate."""

from gmplslab.nodes.base.config import NodeConfig
from gmplslab.proto.common import LinkReport
from gmplslab.proto.ospf import te
from gmplslab.proto.ospf.messages import LsaKey
from gmplslab.topology.model.graph import Graph
from gmplslab.topology.model.risks import conceal
from gmplslab.topology.model.state import (
    AggregatedLink,
    AggregatedView,
    Border,
    PhysicalLink,
    VirtualLink,
)


def _physical(
    router: int, fibre: te.TeLink, report: LinkReport, aliases: tuple[int, int, int] | None = None
) -> PhysicalLink:
    return PhysicalLink(
        report.link,
        (router, fibre.peer),
        report.residual,
        report.backup_reserved,
        report.worst_spill,
        fibre.capacity,
        fibre.groups,
        None if report.loads is None else dict(report.loads),
        aliases,
    )


class DomainKnowledge:
    """A link exists while its arbiter advertises it. Its state is the latest from anyone."""

    def __init__(self, config: NodeConfig) -> None:
        self._config = config
        self._usable: dict[
            int, tuple[int, te.TeLink]
        ] = {}  # the graph's links, with their arbiters
        self._stale: set[int] = set()  # those whose states the graph lacks
        self._advertised: dict[LsaKey, te.TeLink] = {}
        self._latest: dict[int, LinkReport] = {}
        self._dark: dict[LsaKey, te.LinkDown] = {}
        self._graph: Graph[PhysicalLink] | None = None

    def learn(self, key: LsaKey, content: te.Content | None) -> bool:
        """Returns whether this was news."""
        if isinstance(content, te.TeLink):
            changed = key not in self._advertised
            self._advertised[key] = content
        elif isinstance(content, te.LinkDown):
            changed = key not in self._dark
            self._dark[key] = content
        else:
            changed = bool(self._advertised.pop(key, None) or self._dark.pop(key, None))
        if changed:
            self._graph = None
        if isinstance(content, te.TeLink | te.RelayedState) and self.is_news(
            report := content.report
        ):
            old = self._latest.get(report.link)
            self._latest[report.link] = report
            self._stale.add(report.link)
            if not (old and old.up == report.up):
                self._graph = None
            return True
        return changed

    def is_news(self, report: LinkReport) -> bool:
        known = self._latest.get(report.link)
        return known is None or report.version > known.version

    @property
    def links(self) -> list[PhysicalLink]:
        """Those that are up, and that neither end calls dark."""
        return self.graph.edges

    def _make(self, number: int) -> PhysicalLink:
        (router, fibre), report = self._usable[number], self._latest[number]
        config, aliases = self._config, None
        if config.secret:
            a, b = (
                conceal(end, config.domain, config.secret) if end in config.domain_cores else end
                for end in (router, fibre.peer)
            )
            aliases = conceal(report.link, config.domain, config.secret), a, b
        return _physical(router, fibre, report, aliases)

    @property
    def graph(self) -> Graph[PhysicalLink]:
        if self._graph is None:
            dark = {notice.link for notice in self._dark.values()}
            self._usable = {
                number: (key.router, fibre)
                for key, fibre in self._advertised.items()
                if self._latest[number := fibre.report.link].up and number not in dark
            }
            self._graph = Graph(map(self._make, self._usable))
        else:
            for number in self._stale & self._usable.keys():
                self._graph.renew(self._make(number))
        self._stale.clear()
        return self._graph


class BackboneKnowledge:
    def __init__(self) -> None:
        self._contents: dict[LsaKey, te.Content] = {}

    def learn(self, key: LsaKey, content: te.Content | None) -> None:
        if content is None:
            self._contents.pop(key, None)
        else:
            self._contents[key] = content

    def view(self) -> AggregatedView:
        borders = {
            key.router: Border(content.name, content.domain)
            for key, content in self._contents.items()
            if isinstance(content, te.BorderIdentity)
        }
        links: list[AggregatedLink] = []
        largest_backup = {}
        for key, content in self._contents.items():
            if key.router not in borders:
                continue
            match content:
                case te.DomainSummary():
                    largest_backup[borders[key.router].domain] = content.largest_backup
                case te.VirtualTeLink() if content.peer in borders:
                    ends = key.router, content.peer
                    links.append(VirtualLink(ends, content.hops, content.residual))
                case te.TeLink() if content.peer in borders and content.report.up:
                    links.append(_physical(key.router, content, content.report))
        dark = {
            content.link for content in self._contents.values() if isinstance(content, te.LinkDown)
        }
        return AggregatedView(borders, [k for k in links if k.number not in dark], largest_backup)
