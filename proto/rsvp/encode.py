"""Typed RSVP-TE messages to bytes, with objects in the order of RFC 4872, 17."""

from collections.abc import Iterator
from itertools import groupby

from gmplslab.proto.codec.layer import Layer
from gmplslab.proto.codec.records import Record, pack
from gmplslab.proto.codec.shared_layers import (
    LinkState,
    cause_values,
    flattened,
    load_words,
    padded_text,
    report_values,
    route_records,
)
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp import layers
from gmplslab.proto.rsvp.labels import labels_of
from gmplslab.proto.rsvp.messages import (
    AckMessage,
    ErrorInfo,
    Fault,
    HelloMessage,
    LinkUpdate,
    LspKey,
    LspMessage,
    NotifyMessage,
    PathErrMessage,
    PathMessage,
    PathTearMessage,
    RecoveryPathMessage,
    ResvErrMessage,
    ResvMessage,
    ResvTearMessage,
    RsvpPacket,
    SrefreshMessage,
)


def encode(packet: RsvpPacket) -> bytes:
    return pack(to_record(packet))


def to_record(packet: RsvpPacket) -> Record:
    message = packet.message
    objects = [
        Record(layers.MessageIdAck, epoch=epoch, identifier=number) for epoch, number in packet.acks
    ]
    if packet.id:
        epoch, number = packet.id
        flags = layers.ACK_DESIRED * packet.wants_ack
        objects.append(Record(layers.MessageId, flags=flags, epoch=epoch, identifier=number))
    if isinstance(message, HelloMessage):
        objects += _hello_objects(message)
    elif isinstance(message, AckMessage):
        objects += [Record(layers.MessageIdNack, epoch=e, identifier=n) for e, n in message.unknown]
    elif isinstance(message, SrefreshMessage):
        objects += [
            Record(layers.MessageIdList, epoch=epoch, identifiers=[each.number for each in ids])
            for epoch, ids in groupby(message.ids, key=lambda each: each.epoch)
        ]
    else:
        objects += _objects(message)
        if message.update:
            objects += _update(message.update)
    return Record(layers.RSVP, type=message.type, objects=objects)


def _hello_objects(hello: HelloMessage) -> Iterator[Record]:
    yield Record(
        layers.HelloRequest if hello.is_request else layers.HelloAck,
        source_instance=hello.source_instance,
        destination_instance=hello.destination_instance,
    )
    yield Record(layers.RestartCap, restart_ms=hello.restart_ms, recovery_ms=hello.recovery_ms)
    yield Record(layers.Capability)
    yield Record(layers.Backlog, unacknowledged=hello.unacknowledged)


def _objects(message: LspMessage) -> Iterator[Record]:
    session = _session(message.lsp)
    match message:
        case PathMessage():
            yield from (session, *_path_objects(message))
        case RecoveryPathMessage():
            yield from (session, *_path_objects(message.path))
        case ResvMessage():
            yield from (session, _hop(message.hop), _time_values(message), *_flow(message))
            yield Record(layers.Label, labels=labels_of(message.label))
            yield from _route(layers.RecordRoute, message.rro)
            yield Record(layers.PathCost, cost=message.cost)
            if message.faults:
                yield _faults(message.faults)
        case PathErrMessage():
            yield from (session, _error(message.error), *_sender(message))
        case ResvErrMessage():
            yield from (session, _hop(message.hop), _error(message.error), *_flow(message))
        case PathTearMessage():
            yield from (session, _hop(message.hop), *_sender(message))
        case ResvTearMessage():
            yield from (session, _hop(message.hop), *_flow(message))
        case NotifyMessage():
            yield from (_error(message.error), session, *_sender(message))


def _path_objects(path: PathMessage) -> Iterator[Record]:
    secondary, protecting = path.role.value
    yield _hop(path.hop)
    yield _time_values(path)
    yield from _route(layers.ExplicitRoute, path.ero)
    yield Record(layers.LabelRequest)
    yield Record(
        layers.Protection,
        secondary=secondary,
        protecting=protecting,
        lsp_flags=path.protection_type,
    )
    yield Record(
        layers.SessionAttribute,
        name_length=len(path.name.encode()),
        session_name=padded_text(path.name),
    )
    if path.crankback:
        yield Record(layers.LspAttributes)
    if path.notify_request is not None:
        yield Record(layers.NotifyRequest, address=path.notify_request)
    if path.associated_lsp_id:
        yield Record(
            layers.Association, association_id=path.associated_lsp_id, source=path.lsp.ingress
        )
    yield from _route(layers.PrimaryPathRoute, path.primary_path_route)
    yield from _route(layers.BackupRoute, path.backup_route)
    if sharing := path.sharing:
        lists = flattened((sharing.risks, sharing.working, sharing.backup))
        yield Record(layers.Sharing, protect=sharing.protect, lists=lists)
    if ingress_record := path.ingress_record:
        yield Record(
            layers.SourceMemo,
            cost=ingress_record.cost,
            estimated_cost=ingress_record.estimated_cost,
            setup_us=ingress_record.setup_us,
            initiated=ingress_record.is_initiated,
            router=padded_text(ingress_record.router),
        )
        yield from _route(layers.WorkingRoute, ingress_record.working_route)
    for item in path.foreign:
        yield Record(
            layers.UnknownObject, class_num=item.class_num, c_type=item.c_type, data=item.data
        )
    yield from _sender(path)
    yield from _route(layers.RecordRoute, path.rro)
    if path.recovery_label is not None:
        yield Record(layers.RecoveryLabel, labels=labels_of(path.recovery_label))
    yield Record(layers.UpstreamLabel, labels=labels_of(path.upstream_label))


def _session(lsp: LspKey) -> Record:
    return Record(
        layers.Session,
        endpoint=lsp.egress,
        tunnel_id=lsp.tunnel_id,
        extended_tunnel_id=lsp.ingress,
    )


def _hop(hop: Hop) -> Record:
    return Record(layers.RsvpHop, address=hop.node, router_id=hop.node, interface_id=hop.link)


def _time_values(message: PathMessage | ResvMessage) -> Record:
    return Record(layers.TimeValues, refresh_ms=message.refresh_ms)


def _route(layer: type[Layer], hops: tuple[Hop, ...]) -> Iterator[Record]:
    if hops:
        yield Record(layer, subobjects=route_records(hops))


def _sender(message: LspMessage) -> Iterator[Record]:
    yield Record(layers.SenderTemplate, sender=message.lsp.ingress, lsp_id=message.lsp.lsp_id)
    yield _traffic(layers.SonetTspec, message.bandwidth)


def _flow(message: ResvMessage | ResvErrMessage | ResvTearMessage) -> Iterator[Record]:
    yield Record(layers.Style)
    yield _traffic(layers.SonetFlowspec, message.bandwidth)
    yield Record(layers.FilterSpec, sender=message.lsp.ingress, lsp_id=message.lsp.lsp_id)


def _traffic(layer: type[Layer], bandwidth: int) -> Record:
    """STS-1-Nv, or a plain STS-1. A bandwidth of 0 stands for traffic that we cannot carry."""
    return Record(layer, nvc=bandwidth if bandwidth > 1 else 0, multiplier=min(bandwidth, 1))


def _error(error: ErrorInfo) -> Record:
    record = Record(
        layers.ErrorSpec,
        node=error.node,
        path_state_removed=int(error.state_removed),
        code=error.code,
        value=error.value,
    )
    if error.link is None:
        return record
    return Record(
        layers.InterfaceErrorSpec, **record, router_id=error.node, interface_id=error.link
    )


def _update(update: LinkUpdate) -> Iterator[Record]:
    states = [Record(LinkState, **report_values(report)) for report in update.reports]
    yield Record(layers.LinkStates, **cause_values(update.cause), states=states)
    for index, report in enumerate(update.reports):
        if report.loads is not None:
            yield Record(layers.LinkLoads, state=index, loads=load_words(report))


def _faults(faults: frozenset[Fault]) -> Record:
    listed = sorted((link, *problem.value) for link, problem in faults)
    records = [Record(layers.LinkFault, link=k, code=code, value=v) for k, code, v in listed]
    return Record(layers.Faults, faults=records)
