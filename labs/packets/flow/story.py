"""The rows of a ladder diagram: who told whom what."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from gmplslab.labs.packets.dissect import Captured, dissect
from gmplslab.labs.packets.reader import CaptureFile
from gmplslab.proto.anatomy import Anatomy, anatomy, vendor_tlvs
from gmplslab.proto.codec.shared_layers import read_route
from gmplslab.proto.common import CauseKind, Protocol, dotted
from gmplslab.proto.ospf import messages as ospf
from gmplslab.proto.ospf import te
from gmplslab.proto.pcep import messages as pcep
from gmplslab.proto.rsvp.layers import ExplicitRoute
from gmplslab.proto.rsvp.messages import ErrorInfo
from gmplslab.topology.algorithms.queries import QueryMetric
from gmplslab.topology.errors import InputError, suggestion
from gmplslab.topology.model.network import NodeNames, link_id
from gmplslab.topology.model.risks import CONCEALED

_CHATTER = {"Hello", "Ack", "Srefresh", "Keepalive", "Open", "Close"}
_ROLES = {(0, 0): "working", (1, 1): "backup", (0, 1): "activate backup"}
_BACKUPS = QueryMetric.BACKUP, QueryMetric.PRICED_BACKUP
Tunnel = tuple[int, int]  # the source, and its tunnel id


@dataclass(frozen=True)
class Filter:
    connection: str | None = None
    nodes: Collection[str] = ()
    protocols: Collection[Protocol] = ()
    everything: bool = False  #: hellos, acknowledgements and refreshes too, and no folding


@dataclass
class Row:
    """One message, or a run of routing updates."""

    messages: list[Captured]
    label: str
    tunnel: Tunnel | None = None
    is_folded: bool = False

    @property
    def first(self) -> Captured:
        return self.messages[0]

    @property
    def text(self) -> str:
        if not self.is_folded:
            return self.label
        senders, size = {m.sender for m in self.messages}, sum(len(m.data) for m in self.messages)
        return f"LS Updates: {len(self.messages)} from {len(senders)} of the nodes, {size:,} bytes"


@dataclass
class Story:
    title: str
    rows: list[Row]
    names: dict[int, str] = field(default_factory=dict)
    is_cut_short: bool = False  #: its capture is

    def name(self, address: int) -> str:
        return self.names.get(address) or dotted(address)

    def milliseconds(self, row: Row) -> float:
        return (row.first.time - self.rows[0].first.time) * 1000

    def domains(self) -> dict[str, list[int]]:
        """The columns. RSVP's nodes come first, so that they stand in the order of the path."""
        single = [row.first for row in self.rows if not row.is_folded]
        single = single or [message for row in self.rows for message in reversed(row.messages)]
        single.sort(key=lambda message: message.protocol is not Protocol.RSVP)
        found: dict[str, list[int]] = {}
        for node in dict.fromkeys(end for m in single for end in (m.sender, m.receiver)):
            found.setdefault(self.name(node).rpartition("/")[0].partition("/")[0], []).append(node)
        return found

    def label(self, address: int) -> str:
        return self.name(address).partition("/")[2] or self.name(address)


def read_story(path: Path, wanted: Filter) -> Story:
    file, teller = CaptureFile(path), _Teller(everything=wanted.everything)
    rows = [row for message in dissect(file.frames()) for row in teller.rows(message)]
    rows = [row for row in rows if row.first.protocol in (wanted.protocols or Protocol)]
    story = Story(
        f"{wanted.connection} in {path.name}" if wanted.connection else path.name, [], file.names
    )
    story.is_cut_short = file.is_cut_short
    if wanted.connection is not None:
        tunnels = teller.tunnels_of(wanted.connection)
        rows = [row for row in rows if row.tunnel in tunnels]
    if wanted.nodes:
        seen = {end for row in rows for end in (row.first.sender, row.first.receiver)}
        known = {n: node for node in (*file.names, *seen) for n in (story.name(node), dotted(node))}
        nodes = {known[NodeNames(known).find(name)] for name in wanted.nodes}
        rows = [row for row in rows if nodes & {row.first.sender, row.first.receiver}]
    story.rows = _folded(rows)
    return story


def _folded(rows: list[Row]) -> list[Row]:
    """A request's updates become one row, which stands where the last of them was sent."""
    folds: dict[tuple[Tunnel | None, int], Row] = {}
    chapters: Counter[Tunnel | None] = Counter()
    for row in rows:
        if row.is_folded:
            fold = folds.setdefault(
                (row.tunnel, chapters[row.tunnel]), Row([], row.label, row.tunnel, True)
            )
            fold.messages.append(row.first)
        else:
            is_release = (
                row.label.startswith("PathTear")
                and row.tunnel
                and row.tunnel[0] == row.first.sender
            )
            chapters.update([None, row.tunnel] if is_release else [None])
    for fold in folds.values():
        fold.messages.reverse()
    return sorted(
        [*folds.values(), *(r for r in rows if not r.is_folded)], key=lambda row: row.first.frame
    )


class _Teller:
    def __init__(self, *, everything: bool) -> None:
        self._everything = everything
        self._names: dict[Tunnel, str] = {}
        self._roles: dict[tuple[Tunnel | None, int], str] = {}
        self._latest: dict[tuple[object, ...], object] = {}
        self._asked: dict[tuple[int, int], Tunnel | None] = {}
        self._next_hops: dict[tuple[int, Tunnel | None], int] = {}

    def tunnels_of(self, name: str) -> set[Tunnel]:
        found = {
            tunnel for tunnel, known in self._names.items() if name in (known, f"#{tunnel[1]}")
        }
        if not found:
            known = list(dict.fromkeys(self._names.values()))
            hint = suggestion(name, known) or f"; it has {', '.join(known[:10]) or 'none'}"
            hint += ". One that was set up before the capture began has no name in it"
            raise InputError(f"the capture has no connection {name!r}{hint}")
        return found

    def rows(self, captured: Captured) -> Iterator[Row]:
        if captured.protocol is Protocol.OSPF:
            yield from self._ospf(captured)
            return
        parts = anatomy(captured.protocol, captured.data)
        row = (self._rsvp if captured.protocol is Protocol.RSVP else self._pcep)(captured, parts)
        if error := captured.fault or parts.error:
            row.label += f" ({error})"
        is_chatter = parts.type in _CHATTER
        if self._everything or error or not (is_chatter or self._is_repeat(row, parts)):
            yield row

    def _is_repeat(self, row: Row, parts: Anatomy) -> bool:
        """A refresh, or a message sent again, says what the last did on that hop."""
        if row.first.protocol is not Protocol.RSVP:
            return False
        sender, labels = parts.find("lsp_id"), parts.find("labels") or parts.find("label")
        faults = parts.find("faults")
        key = (
            row.first.sender,
            row.first.receiver,
            row.tunnel,
            sender and sender["lsp_id"],
            parts.type == "Notify",
        )
        said, before = (row.label, labels, faults), self._latest.get(key)
        self._latest[key] = said
        return said == before

    def _ospf(self, captured: Captured) -> Iterator[Row]:
        packet = captured.message
        if isinstance(packet, ospf.OspfPacket) and isinstance(packet.body, ospf.LSUpdate):
            causes = (
                said.cause for lsa in packet.body.lsas if (said := te.read(lsa)) and said.cause
            )
            tunnels = (
                (c.ingress, c.tunnel_id)
                for c in causes
                if c.kind in (CauseKind.SETUP, CauseKind.RELEASE)
            )
            yield Row([captured], "LS Update", next(tunnels, None), not self._everything)
        elif self._everything or not isinstance(packet, ospf.OspfPacket):
            yield Row([captured], f"OSPF {anatomy(Protocol.OSPF, captured.data).type}")

    def _rsvp(self, captured: Captured, parts: Anatomy) -> Row:
        session, sender = parts.find("tunnel_id"), parts.find("lsp_id")
        tunnel = (sender["sender"], session["tunnel_id"]) if session and sender else None
        if tunnel and (attribute := parts.find("session_name")):
            self._names[tunnel] = attribute["session_name"].rstrip(b"\0").decode(errors="replace")
        elif tunnel:
            self._names.setdefault(tunnel, f"#{tunnel[1]}")
        lsp = tunnel, sender["lsp_id"] if sender else 0
        role = self._roles.get(lsp, f"LSP {lsp[1]}" * bool(sender))
        if protection := parts.find("protecting"):
            role = _ROLES.get((protection["secondary"], protection["protecting"]), role)
            self._roles[lsp] = role.removeprefix("activate ")
        label = " ".join(filter(None, (parts.type, self._names.get(tunnel or (0, 0)), role)))
        if error := parts.find("code"):
            problem = ErrorInfo(0, error["code"], error["value"]).kind
            label += ": " + (
                problem.name.lower().replace("_", " ").replace("lsp", "LSP")
                if problem
                else f"error {error['code']}/{error['value']}"
            )
            label += (
                f" on {link_id(link)}"
                if 0 < (link := error.get("interface_id", 0)) < CONCEALED
                else ""
            )
        elif given := parts.find("label"):
            label += f", label {given['label']}"
        elif parts.find("faults"):
            label += ", with faults"
        return Row([self._over_one_hop(captured, parts, tunnel)], label, tunnel)

    def _over_one_hop(self, captured: Captured, parts: Anatomy, tunnel: Tunnel | None) -> Captured:
        """MPLS routers address a Path from end to end. Its objects say which hop it is on."""
        hop = parts.find("logical_interface")
        if parts.type not in ("Path", "PathTear") or not hop or hop["address"] == captured.sender:
            return captured
        route, key = parts.find("subobjects"), (hop["address"], tunnel)
        if route and route.layer is ExplicitRoute and (way := read_route(route)) and way[0].node:
            self._next_hops[key] = way[0].node
        return replace(
            captured, sender=key[0], receiver=self._next_hops.get(key, captured.receiver)
        )

    def _pcep(self, captured: Captured, parts: Anatomy) -> Row:
        message, label, ends = captured.message, parts.type, (captured.sender, captured.receiver)
        tunnel = None
        for tlv in vendor_tlvs(vendor) if (vendor := parts.find("enterprise")) else ():
            if "cause_source" in tlv:
                tunnel = self._asked[ends] = tlv["cause_source"], tlv["cause_tunnel"]
                if tlv["connection"]:
                    self._names[tunnel] = tlv["connection"].decode(errors="replace")
        if isinstance(message, pcep.PCReq) and (query := message.requests[0].query):
            kind = query.kind.name.lower()
            role = "backup" if query.metric in _BACKUPS else "working"
            label += (
                f" {self._names.get(tunnel or (0, 0), '')} "
                f"{role + ' ' if query.kind <= pcep.QueryKind.SURVEY else ''}{kind}"
            )
        elif isinstance(message, pcep.PCRep):
            tunnel, reply = self._asked.get(ends[::-1]), message.replies[0]
            label += " path" if reply.routes else " costs" if reply.lists else " no path"
        elif isinstance(message, pcep.PCErr):
            label += f" {message.error_type}/{message.error_value}"
        return Row([captured], label, tunnel)
