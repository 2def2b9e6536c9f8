"""A node's state as the messages of node.proto."""

from collections.abc import Iterable, Mapping

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.ospf.area import Area
from gmplslab.nodes.ports import Port
from gmplslab.nodes.rsvp.lsp import Lsp
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import LinkReport, Tally, dotted
from gmplslab.proto.ospf import te
from gmplslab.proto.ospf.messages import MAX_AGE, Lsa
from gmplslab.proto.rsvp.messages import LspId
from gmplslab.topology.switching.ledger import Activated, Backup, Working


def links(ports: Iterable[Port], lsps: Mapping[LspId, Lsp]) -> api.ListLinksResponse:
    return api.ListLinksResponse(links=[_link(port, lsps) for port in ports])


def _link(port: Port, lsps: Mapping[LspId, Lsp]) -> api.Link:
    link = port.describe()
    for owner, booking in port.ledger.bookings.items():
        reservation = link.reservations.add(
            backup=not isinstance(booking, Working),
            activated=isinstance(booking, Activated),
            bandwidth=booking.bandwidth,
            slots=port.slots.get(owner, ()),
            risks=sorted(booking.risks) if isinstance(booking, Backup) else (),
        )
        if isinstance(owner, LspId):  # or else a cross-connect from before a restart
            reservation.connection, reservation.tunnel = lsps[owner].path.name, owner.tunnel
            reservation.source = dotted(owner.source)
            reservation.destination = dotted(owner.destination)
    return link


def counters(context: Context) -> api.GetCountersResponse:
    response = api.GetCountersResponse(dropped=context.dropped)
    for key in sorted({*context.sent, *context.received}):
        sent, received = context.sent.get(key, Tally()), context.received.get(key, Tally())
        response.counters.add(
            protocol=key[0],
            type=key[1].name,
            sent=sent.messages,
            sent_bytes=sent.bytes,
            received=received.messages,
            received_bytes=received.bytes,
        )
    return response


def database(areas: Iterable[Area]) -> api.GetDatabaseResponse:
    return api.GetDatabaseResponse(
        lsas=[
            _lsa(area.id, lsa)
            for area in areas
            for lsa in sorted(area.database, key=lambda lsa: lsa.header.key)
            if lsa.header.age < MAX_AGE
        ]
    )


def _lsa(area: int, lsa: Lsa) -> api.Lsa:
    header = lsa.header
    report = api.Lsa(
        area=dotted(area),
        id=dotted(header.key.id),
        router=dotted(header.key.router),
        sequence=header.sequence & 0xFFFFFFFF,
        age=header.age,
    )
    said = te.read(lsa)
    match content := said.content if said else None:
        case te.RouterAddress():
            report.router_address = dotted(content.address)
        case te.Fibre():
            _fill(report.fibre, content.report)
            report.fibre.peer, report.fibre.capacity = dotted(content.peer), content.capacity
        case te.Relayed():
            _fill(report.relayed, content.report)
        case te.Virtual():
            report.virtual.peer = dotted(content.peer)
            report.virtual.hops, report.virtual.residual = content.hops, content.residual
        case te.Domain():
            report.largest_backup = content.largest_backup
        case te.BorderIdentity():
            report.border_name = content.name
        case te.RequestOver():
            report.request_over = True
        case te.Dark():
            report.dark_link = content.link
    return report


def _fill(fibre: api.Lsa.Fibre, report: LinkReport) -> None:
    fibre.link = report.link
    fibre.version = report.version
    fibre.residual = report.residual
    fibre.backup = report.backup_reserved
    fibre.worst_spill = report.worst_spill
    fibre.up = report.up
