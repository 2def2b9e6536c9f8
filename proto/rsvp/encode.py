"""Typed RSVP-TE messages to bytes, with objects in the order of RFC 4872, 17."""

from collections.abc import Iterator
from itertools import groupby

from gmplslab.proto.codec.fields import flatten_lists, padded_text
from gmplslab.proto.codec.layer import Layer
from gmplslab.proto.codec.packing import pack
from gmplslab.proto.codec.records import Record
from gmplslab.proto.codec.route_layers import route_records
from gmplslab.proto.codec.state_layers import (
    LinkStateEntry,
    cause_values,
    load_words,
    report_values,
)
from gmplslab.proto.common import Hop
from gmplslab.proto.rsvp import layers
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
from gmplslab.proto.switching import DEFAULT_SWITCHING
from gmplslab.proto.switching.base import SwitchingCodec


def encode(packet: RsvpPacket, switching: SwitchingCodec = DEFAULT_SWITCHING) -> bytes:
    return pack(to_record(packet, switching))


def to_record(packet: RsvpPacket, switching: SwitchingCodec = DEFAULT_SWITCHING) -> Record:
    message = packet.message
    objects = [
        Record(layers.MessageIdAckObject, epoch=epoch, identifier=number)
        for epoch, number in packet.acks
    ]
    if packet.id:
        epoch, number = packet.id
        flags = layers.ACK_DESIRED * packet.wants_ack
        objects.append(Record(layers.MessageIdObject, flags=flags, epoch=epoch, identifier=number))
    if isinstance(message, HelloMessage):
        objects += _hello_objects(message)
    elif isinstance(message, AckMessage):
        objects += [
            Record(layers.MessageIdNackObject, epoch=e, identifier=n) for e, n in message.nacks
        ]
    elif isinstance(message, SrefreshMessage):
        objects += [
            Record(
                layers.MessageIdListObject, epoch=epoch, identifiers=[each.number for each in ids]
            )
            for epoch, ids in groupby(message.ids, key=lambda each: each.epoch)
        ]
    else:
        objects += _objects(message, switching)
        if message.update:
            objects += _update(message.update)
    return Record(layers.RSVP, type=message.type, objects=objects)


def _hello_objects(hello: HelloMessage) -> Iterator[Record]:
    yield Record(
        layers.HelloRequestObject if hello.is_request else layers.HelloAckObject,
        source_instance=hello.source_instance,
        destination_instance=hello.destination_instance,
    )
    yield Record(
        layers.RestartCapObject, restart_ms=hello.restart_ms, recovery_ms=hello.recovery_ms
    )
    yield Record(layers.CapabilityObject)
    yield Record(layers.BacklogObject, unacknowledged=hello.unacknowledged)


def _objects(message: LspMessage, switching: SwitchingCodec) -> Iterator[Record]:
    session = _session(message.lsp)
    match message:
        case PathMessage():
            yield from (session, *_path_objects(message, switching))
        case RecoveryPathMessage():
            yield from (session, *_path_objects(message.path, switching))
        case ResvMessage():
            yield from (
                session,
                _hop(message.hop),
                _time_values(message),
                *_flow_descriptor(message, switching),
            )
            yield Record(layers.GeneralizedLabelObject, labels=switching.labels(message.label))
            yield from _route(layers.RecordRouteObject, message.rro)
            yield Record(layers.PathCostObject, cost=message.cost)
            if message.faults:
                yield _faults(message.faults)
        case PathErrMessage():
            yield from (session, _error(message.error), *_sender_descriptor(message, switching))
        case ResvErrMessage():
            yield from (
                session,
                _hop(message.hop),
                _error(message.error),
                *_flow_descriptor(message, switching),
            )
        case PathTearMessage():
            yield from (session, _hop(message.hop), *_sender_descriptor(message, switching))
        case ResvTearMessage():
            yield from (session, _hop(message.hop), *_flow_descriptor(message, switching))
        case NotifyMessage():
            yield from (_error(message.error), session, *_sender_descriptor(message, switching))


def _path_objects(path: PathMessage, switching: SwitchingCodec) -> Iterator[Record]:
    secondary, protecting = path.role.value
    yield _hop(path.hop)
    yield _time_values(path)
    yield from _route(layers.ExplicitRouteObject, path.ero)
    yield Record(
        layers.GeneralizedLabelRequestObject,
        encoding=switching.encoding,
        switching=switching.switching_type,
        gpid=switching.gpid,
    )
    yield Record(
        layers.ProtectionObject,
        secondary=secondary,
        protecting=protecting,
        lsp_flags=path.protection_type,
    )
    yield Record(
        layers.SessionAttributeObject,
        name_length=len(path.name.encode()),
        session_name=padded_text(path.name),
    )
    if path.crankback:
        yield Record(layers.LspAttributesObject)
    if path.notify_request is not None:
        yield Record(layers.NotifyRequestObject, address=path.notify_request)
    if path.associated_lsp_id:
        yield Record(
            layers.AssociationObject, association_id=path.associated_lsp_id, source=path.lsp.ingress
        )
    yield from _route(layers.PrimaryPathRouteObject, path.primary_path_route)
    yield from _route(layers.BackupRouteObject, path.backup_route)
    if sharing := path.sharing:
        lists = flatten_lists((sharing.risks, sharing.working, sharing.backup))
        yield Record(layers.SharingObject, protect=sharing.protect, lists=lists)
    if ingress_record := path.ingress_record:
        yield Record(
            layers.IngressRecordObject,
            cost=ingress_record.cost,
            estimated_cost=ingress_record.estimated_cost,
            setup_us=ingress_record.setup_us,
            initiated=ingress_record.is_initiated,
            router=padded_text(ingress_record.router),
        )
        yield from _route(layers.WorkingRouteObject, ingress_record.working_route)
    for item in path.unknown_objects:
        yield Record(
            layers.UnknownObject, class_num=item.class_num, c_type=item.c_type, data=item.data
        )
    yield from _sender_descriptor(path, switching)
    yield from _route(layers.RecordRouteObject, path.rro)
    if path.recovery_label is not None:
        yield Record(layers.RecoveryLabelObject, labels=switching.labels(path.recovery_label))
    yield Record(layers.UpstreamLabelObject, labels=switching.labels(path.upstream_label))


def _session(lsp: LspKey) -> Record:
    return Record(
        layers.SessionObject,
        endpoint=lsp.egress,
        tunnel_id=lsp.tunnel_id,
        extended_tunnel_id=lsp.extended_tunnel_id,
    )


def _hop(hop: Hop) -> Record:
    return Record(
        layers.IfIdRsvpHopObject, address=hop.node, router_id=hop.node, interface_id=hop.link
    )


def _time_values(message: PathMessage | ResvMessage) -> Record:
    return Record(layers.TimeValuesObject, refresh_ms=message.refresh_ms)


def _route(layer: type[Layer], hops: tuple[Hop, ...]) -> Iterator[Record]:
    if hops:
        yield Record(layer, subobjects=route_records(hops))


def _sender_descriptor(message: LspMessage, switching: SwitchingCodec) -> Iterator[Record]:
    yield Record(layers.SenderTemplateObject, sender=message.lsp.ingress, lsp_id=message.lsp.lsp_id)
    yield Record(switching.sender_tspec, **switching.traffic_parameters(message.bandwidth))


def _flow_descriptor(
    message: ResvMessage | ResvErrMessage | ResvTearMessage, switching: SwitchingCodec
) -> Iterator[Record]:
    yield Record(layers.StyleObject)
    yield Record(switching.flowspec, **switching.traffic_parameters(message.bandwidth))
    yield Record(layers.FilterSpecObject, sender=message.lsp.ingress, lsp_id=message.lsp.lsp_id)


def _error(error: ErrorInfo) -> Record:
    record = Record(
        layers.ErrorSpecObject,
        node=error.node,
        path_state_removed=int(error.state_removed),
        code=error.code,
        value=error.value,
    )
    if error.link is None:
        return record
    return Record(
        layers.IfIdErrorSpecObject, **record, router_id=error.node, interface_id=error.link
    )


def _update(update: LinkUpdate) -> Iterator[Record]:
    states = [Record(LinkStateEntry, **report_values(report)) for report in update.reports]
    yield Record(layers.LinkStatesObject, **cause_values(update.cause), states=states)
    for index, report in enumerate(update.reports):
        if report.loads is not None:
            yield Record(layers.LinkLoadsObject, state=index, loads=load_words(report))


def _faults(faults: frozenset[Fault]) -> Record:
    listed = sorted((link, *problem.value) for link, problem in faults)
    records = [Record(layers.LinkFaultEntry, link=k, code=code, value=v) for k, code, v in listed]
    return Record(layers.FaultsObject, faults=records)
