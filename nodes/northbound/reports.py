"""A node's state as the messages of node.proto."""

from collections.abc import Iterable, Mapping

from gmplslab.nodes.base.context import Context
from gmplslab.nodes.ospf.area import Area
from gmplslab.nodes.ports import Port
from gmplslab.nodes.rsvp.lsp import Lsp
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import LinkReport, MessageCount, dotted
from gmplslab.proto.ospf import te
from gmplslab.proto.ospf.messages import MAX_AGE, Lsa
from gmplslab.proto.rsvp.messages import LspKey
from gmplslab.topology.switching.ledger import (
    ActivatedReservation,
    SharedReservation,
    WorkingReservation,
)


def links(ports: Iterable[Port], lsps: Mapping[LspKey, Lsp]) -> api.ListLinksResponse:
    return api.ListLinksResponse(links=[_link(port, lsps) for port in ports])


def _link(port: Port, lsps: Mapping[LspKey, Lsp]) -> api.Link:
    link = port.describe()
    for owner, held in port.ledger.reservations.items():
        reservation = link.reservations.add(
            backup=not isinstance(held, WorkingReservation),
            activated=isinstance(held, ActivatedReservation),
            bandwidth=held.bandwidth,
            slots=port.slots.get(owner, ()),
            risks=sorted(held.risks) if isinstance(held, SharedReservation) else (),
        )
        if isinstance(owner, LspKey):  # or else a cross-connect from before a restart
            reservation.connection, reservation.tunnel = lsps[owner].path.name, owner.tunnel_id
            reservation.source = dotted(owner.ingress)
            reservation.destination = dotted(owner.egress)
    return link


def counters(context: Context) -> api.GetCountersResponse:
    response = api.GetCountersResponse(dropped=context.dropped)
    for key in sorted({*context.sent, *context.received}):
        sent, received = (
            context.sent.get(key, MessageCount()),
            context.received.get(key, MessageCount()),
        )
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
        case te.TeLink():
            _fill(report.fibre, content.report)
            report.fibre.peer, report.fibre.capacity = dotted(content.peer), content.capacity
        case te.RelayedState():
            _fill(report.relayed, content.report)
        case te.VirtualTeLink():
            report.virtual.peer = dotted(content.peer)
            report.virtual.hops, report.virtual.residual = content.hops, content.residual
        case te.DomainSummary():
            report.largest_backup = content.largest_backup
        case te.BorderIdentity():
            report.border_name = content.name
        case te.EndOfRequest():
            report.request_over = True
        case te.LinkDown():
            report.dark_link = content.link
    return report


def _fill(fibre: api.Lsa.Fibre, report: LinkReport) -> None:
    fibre.link = report.link
    fibre.version = report.version
    fibre.residual = report.residual
    fibre.backup = report.backup_reserved
    fibre.worst_spill = report.worst_spill
    fibre.up = report.up
