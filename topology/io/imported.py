"""A network from someone else's file, and the rules that make any such file fit a lab."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from gmplslab.topology.errors import InputError, located, suggestion
from gmplslab.topology.io.spelling import as_name
from gmplslab.topology.model.bandwidth import LARGEST_CAPACITY, STS1_BITS_PER_SECOND, parse_capacity
from gmplslab.topology.model.limits import check_size
from gmplslab.topology.model.network import Position, is_on_earth, some

NOT_DEGREES = "coordinates that are not degrees are left out"
_FASTEST = LARGEST_CAPACITY * STS1_BITS_PER_SECOND
_SLOWEST = STS1_BITS_PER_SECOND * Decimal("0.95")


@dataclass(frozen=True)
class ImportedLink:
    ends: tuple[str, str]
    capacity: int | None  #: None where the file gives no speed
    srlg: tuple[str, ...] = ()


@dataclass(frozen=True)
class Imported:
    nodes: list[str]
    links: list[ImportedLink]
    positions: dict[str, Position]
    demands: list[tuple[str, str, Decimal]]  #: in `demand_unit`
    demand_unit: int  #: bits a second
    remarks: list[str]  #: where this differs from the file


@dataclass(frozen=True)
class DraftLink:
    place: str
    ends: tuple[str, str]  #: ids
    speed: Decimal | None = None  #: bits a second
    is_directed: bool = False
    srlg: tuple[str, ...] = ()


@dataclass
class Draft:
    """What the reader of a format fills in, by the file's own ids."""

    file: str
    labels: dict[str, str] = field(default_factory=dict)
    links: list[DraftLink] = field(default_factory=list)
    positions: dict[str, Position] = field(default_factory=dict)
    #: Coordinates that the file does not call degrees. They may be those of a drawing.
    points: dict[str, Position] = field(default_factory=dict)
    demands: list[tuple[str, str, str, Decimal]] = field(default_factory=list)  #: place first
    demand_unit: int = 10**6
    #: What is to be said, and of which nodes or values.
    remarks: dict[str, list[str]] = field(default_factory=dict)

    def add_node(self, place: str, node: str, label: str = "") -> None:
        with located(place):
            if not as_name(node):
                raise InputError("this node has no id")
            if node in self.labels:
                raise InputError(f"node id {node!r} stands twice")
            self.labels[node] = as_name(label) or as_name(node)
            check_size(len(self.labels), 0)

    def add_link(self, link: DraftLink) -> None:
        self.links.append(link)
        with located(link.place):
            if not all(link.ends):
                raise InputError("this link lacks its source or its target")
            check_size(0, len(self.links))

    def remark(self, what: str, example: str) -> None:
        self.remarks.setdefault(what, []).append(example)

    def finish(self) -> Imported:
        if not self.labels:
            raise InputError(f"{self.file}: the file has no nodes")
        with located(self.file):
            names = _unique_names(self.labels)

        def named(place: str, *ends: str) -> tuple[str, str]:
            for end in ends:
                if end not in names:
                    hint = suggestion(end[:100], names)
                    raise InputError(f"{place}: there is no node with the id {end[:100]!r}{hint}")
            return names[ends[0]], names[ends[1]]

        links = []
        for link in self._fibres():
            a, b = named(link.place, *link.ends)
            if a == b:
                self.remark("self-loops are left out", a)
            else:
                links.append(ImportedLink((a, b), self._capacity(link, f"{a} - {b}"), link.srlg))
        demands = [(*named(place, a, b), value) for place, a, b, value in self.demands]
        positions = {names[node]: at for node, at in self._degrees().items()}
        remarks = [f"{what} ({len(of)}): {some(of)}" for what, of in self.remarks.items()]
        return Imported(list(names.values()), links, positions, demands, self.demand_unit, remarks)

    def _fibres(self) -> Iterable[DraftLink]:
        """A directed link and one that runs against it are one fibre, as fast as the slower."""
        fibres: list[DraftLink] = []
        unpaired: dict[tuple[str, str], list[int]] = {}
        for link in self.links:
            a, b = link.ends
            if link.is_directed and a != b and unpaired.get((b, a)):
                index = unpaired[b, a].pop(0)
                first = fibres[index]
                speed = min(filter(None, (first.speed, link.speed)), default=None)
                fibres[index] = DraftLink(first.place, first.ends, speed)
                ends = " - ".join(self.labels.get(end, end) for end in first.ends)
                self.remark("pairs of opposite links count as one fibre each", ends)
                continue
            if link.is_directed:
                unpaired.setdefault((a, b), []).append(len(fibres))
            fibres.append(link)
        return fibres

    def _capacity(self, link: DraftLink, ends: str) -> int | None:
        if not link.speed:
            return None
        if link.speed < _SLOWEST:
            self.remark("links slower than one STS-1 (51.84 Mb/s) count as one", ends)
            return 1
        if link.speed > _FASTEST:
            self.remark(f"links faster than {LARGEST_CAPACITY:,} STS-1 count as that", ends)
            return LARGEST_CAPACITY
        return parse_capacity(f"{round(link.speed)} b/s")

    def _degrees(self) -> dict[str, Position]:
        degrees = dict(self.points) if all(map(is_on_earth, self.points.values())) else {}
        for node, at in self.positions.items():
            if is_on_earth(at):
                degrees[node] = at
            else:
                self.remark(NOT_DEGREES, self.labels[node])
        return degrees


def _unique_names(labels: dict[str, str]) -> dict[str, str]:
    """Nodes keep their labels; where a label repeats, each bearer is `label-<id>`."""
    bearers = Counter(labels.values())
    taken = {label for label, count in bearers.items() if count == 1}
    names = {}
    for node, label in labels.items():
        name = label
        while bearers[label] > 1 and (name == label or name in taken):
            name = as_name(f"{name}-{node}")
        taken.add(name)
        names[node] = name
    return names
