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
    Ack,
    Error,
    Fault,
    Hello,
    LspId,
    LspMessage,
    Notify,
    Packet,
    Path,
    PathErr,
    PathTear,
    RecoveryPath,
    Resv,
    ResvErr,
    ResvTear,
    Srefresh,
    Update,
)


def encode(packet: Packet) -> bytes:
    return pack(to_record(packet))


def to_record(packet: Packet) -> Record:
    message = packet.message
    objects = [
        Record(layers.MessageIdAck, epoch=epoch, identifier=number) for epoch, number in packet.acks
    ]
    if packet.id:
        epoch, number = packet.id
        flags = layers.ACK_DESIRED * packet.wants_ack
        objects.append(Record(layers.MessageId, flags=flags, epoch=epoch, identifier=number))
    if isinstance(message, Hello):
        objects += _hello_objects(message)
    elif isinstance(message, Ack):
        objects += [Record(layers.MessageIdNack, epoch=e, identifier=n) for e, n in message.unknown]
    elif isinstance(message, Srefresh):
        objects += [
            Record(layers.MessageIdList, epoch=epoch, identifiers=[each.number for each in ids])
            for epoch, ids in groupby(message.ids, key=lambda each: each.epoch)
        ]
    else:
        objects += _objects(message)
        if message.update:
            objects += _update(message.update)
    return Record(layers.RSVP, type=message.type, objects=objects)


def _hello_objects(hello: Hello) -> Iterator[Record]:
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
        case Path():
            yield from (session, *_path_objects(message))
        case RecoveryPath():
            yield from (session, *_path_objects(message.path))
        case Resv():
            yield from (session, _hop(message.hop), _time_values(message), *_flow(message))
            yield Record(layers.Label, labels=labels_of(message.slots))
            yield from _route(layers.RecordRoute, message.recorded)
            yield Record(layers.PathCost, cost=message.cost)
            if message.faults:
                yield _faults(message.faults)
        case PathErr():
            yield from (session, _error(message.error), *_sender(message))
        case ResvErr():
            yield from (session, _hop(message.hop), _error(message.error), *_flow(message))
        case PathTear():
            yield from (session, _hop(message.hop), *_sender(message))
        case ResvTear():
            yield from (session, _hop(message.hop), *_flow(message))
        case Notify():
            yield from (_error(message.error), session, *_sender(message))


def _path_objects(path: Path) -> Iterator[Record]:
    secondary, protecting = path.role.value
    yield _hop(path.hop)
    yield _time_values(path)
    yield from _route(layers.ExplicitRoute, path.route)
    yield Record(layers.LabelRequest)
    unprotected = {} if path.partner else {"lsp_flags": 0}
    yield Record(layers.Protection, secondary=secondary, protecting=protecting, **unprotected)
    yield Record(
        layers.SessionAttribute,
        name_length=len(path.name.encode()),
        session_name=padded_text(path.name),
    )
    if path.crankback:
        yield Record(layers.LspAttributes)
    if path.notify is not None:
        yield Record(layers.NotifyRequest, address=path.notify)
    if path.partner:
        yield Record(layers.Association, association_id=path.partner, source=path.lsp.source)
    yield from _route(layers.PrimaryPathRoute, path.primary_route)
    yield from _route(layers.BackupRoute, path.backup_route)
    if sharing := path.sharing:
        lists = flattened((sharing.risks, sharing.working, sharing.backup))
        yield Record(layers.Sharing, protect=sharing.protect, lists=lists)
    if memo := path.memo:
        yield Record(
            layers.SourceMemo,
            cost=memo.cost,
            estimated_cost=memo.estimated_cost,
            setup_us=memo.setup_us,
            initiated=memo.is_initiated,
            router=padded_text(memo.router),
        )
        yield from _route(layers.WorkingRoute, memo.working_route)
    for item in path.foreign:
        yield Record(
            layers.UnknownObject, class_num=item.class_num, c_type=item.c_type, data=item.data
        )
    yield from _sender(path)
    yield from _route(layers.RecordRoute, path.recorded)
    if path.recovery_slots is not None:
        yield Record(layers.RecoveryLabel, labels=labels_of(path.recovery_slots))
    yield Record(layers.UpstreamLabel, labels=labels_of(path.upstream_slots))


def _session(lsp: LspId) -> Record:
    return Record(
        layers.Session,
        endpoint=lsp.destination,
        tunnel_id=lsp.tunnel,
        extended_tunnel_id=lsp.source,
    )


def _hop(hop: Hop) -> Record:
    return Record(layers.RsvpHop, address=hop.node, router_id=hop.node, interface_id=hop.link)


def _time_values(message: Path | Resv) -> Record:
    return Record(layers.TimeValues, refresh_ms=message.refresh_ms)


def _route(layer: type[Layer], hops: tuple[Hop, ...]) -> Iterator[Record]:
    if hops:
        yield Record(layer, subobjects=route_records(hops))


def _sender(message: LspMessage) -> Iterator[Record]:
    yield Record(layers.SenderTemplate, sender=message.lsp.source, lsp_id=message.lsp.number)
    yield _traffic(layers.SonetTspec, message.bandwidth)


def _flow(message: Resv | ResvErr | ResvTear) -> Iterator[Record]:
    yield Record(layers.Style)
    yield _traffic(layers.SonetFlowspec, message.bandwidth)
    yield Record(layers.FilterSpec, sender=message.lsp.source, lsp_id=message.lsp.number)


def _traffic(layer: type[Layer], bandwidth: int) -> Record:
    """STS-1-Nv, or a plain STS-1. A bandwidth of 0 stands for traffic that we cannot carry."""
    return Record(layer, nvc=bandwidth if bandwidth > 1 else 0, multiplier=min(bandwidth, 1))


def _error(error: Error) -> Record:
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


def _update(update: Update) -> Iterator[Record]:
    states = [Record(LinkState, **report_values(report)) for report in update.reports]
    yield Record(layers.LinkStates, **cause_values(update.cause), states=states)
    for index, report in enumerate(update.reports):
        if report.loads is not None:
            yield Record(layers.LinkLoads, state=index, loads=load_words(report))


def _faults(faults: frozenset[Fault]) -> Record:
    listed = sorted((link, *problem.value) for link, problem in faults)
    records = [Record(layers.LinkFault, link=k, code=code, value=v) for k, code, v in listed]
    return Record(layers.Faults, faults=records)
