"""Bytes to typed RSVP-TE messages."""

from gmplslab.proto.codec.fields import read_text, unflatten_lists
from gmplslab.proto.codec.layer import Layer
from gmplslab.proto.codec.packing import unpack
from gmplslab.proto.codec.records import Record, RecordIndex
from gmplslab.proto.codec.route_layers import read_route
from gmplslab.proto.codec.state_layers import read_cause, read_report
from gmplslab.proto.common import (
    ENTERPRISE,
    BadChecksum,
    Hop,
    Malformed,
    Oversized,
    internet_checksum,
)
from gmplslab.proto.rsvp import layers
from gmplslab.proto.rsvp.messages import (
    CLEARED_BY,
    AckMessage,
    ErrorInfo,
    Fault,
    HelloMessage,
    IngressRecord,
    LinkUpdate,
    LspKey,
    LspRole,
    MessageId,
    NotifyMessage,
    OpaqueObject,
    PathErrMessage,
    PathMessage,
    PathTearMessage,
    RecoveryPathMessage,
    ResvErrMessage,
    ResvMessage,
    ResvTearMessage,
    RsvpMessage,
    RsvpMessageType,
    RsvpPacket,
    SharingInfo,
    SrefreshMessage,
)
from gmplslab.proto.switching import DEFAULT_SWITCHING
from gmplslab.proto.switching.base import SwitchingCodec

_LONGEST_NAME = 255
#: A message must still fit in a packet after a node has added a recovery label and some hops.
_LONGEST_MESSAGE = 36_000


def decode(data: bytes, switching: SwitchingCodec = DEFAULT_SWITCHING) -> RsvpPacket:
    if data[2:4] != b"\0\0" and internet_checksum(data):
        raise BadChecksum("the RSVP checksum is wrong")
    message = unpack(layers.RSVP, data)
    if message["version"] != 1:
        raise Malformed(f"RSVP version {message['version']} is unknown")
    if any(item["length"] % 4 for item in message["objects"]):
        raise Malformed("an object's length is not a multiple of 4")
    ours = (item for item in message["objects"] if item.get("enterprise") in (None, ENTERPRISE))
    objects = RecordIndex(ours)
    recovery = objects.get(layers.RecoveryLabelObject)
    if len(data) - (recovery["length"] if recovery else 0) > _LONGEST_MESSAGE:
        raise Oversized(f"an RSVP message of {len(data)} bytes is too long to pass on")
    message_id = objects.get(layers.MessageIdObject)
    return RsvpPacket(
        _message(message["type"], objects, switching),
        _message_id(message_id) if message_id else None,
        bool(message_id and message_id["flags"] & layers.ACK_DESIRED),
        tuple(map(_message_id, objects.all(layers.MessageIdAckObject))),
    )


def _message_id(record: Record) -> MessageId:
    return MessageId(record["epoch"], record["identifier"])


def _message(kind: int, objects: RecordIndex, switching: SwitchingCodec) -> RsvpMessage:
    if kind == RsvpMessageType.Ack:
        return AckMessage(tuple(map(_message_id, objects.all(layers.MessageIdNackObject))))
    if kind == RsvpMessageType.Srefresh:
        lists = objects.all(layers.MessageIdListObject)
        return SrefreshMessage(
            tuple(MessageId(k["epoch"], n) for k in lists for n in k["identifiers"])
        )
    if kind == RsvpMessageType.Hello:
        return _hello(objects)
    update = _update(objects)
    if kind in (RsvpMessageType.Resv, RsvpMessageType.ResvErr, RsvpMessageType.ResvTear):
        lsp = _lsp(objects, layers.FilterSpecObject)
        traffic = objects.get(switching.flowspec)
    else:
        lsp = _lsp(objects, layers.SenderTemplateObject)
        traffic = objects.get(switching.sender_tspec)
    bandwidth = switching.read_traffic_parameters(traffic) if traffic else 0
    match kind:
        case RsvpMessageType.Path:
            return _path(objects, lsp, bandwidth, update, switching)
        case RsvpMessageType.RecoveryPath:
            path = _path(objects, lsp, bandwidth, None, switching)
            return RecoveryPathMessage(lsp=lsp, bandwidth=bandwidth, path=path, update=update)
        case RsvpMessageType.Resv:
            cost = objects.get(layers.PathCostObject)
            return ResvMessage(
                lsp=lsp,
                hop=_hop(objects),
                refresh_ms=_refresh(objects),
                bandwidth=bandwidth,
                label=switching.read_labels(objects[layers.GeneralizedLabelObject]["labels"]),
                rro=read_route(objects.get(layers.RecordRouteObject)),
                cost=cost["cost"] if cost else 0,
                faults=_faults(objects.get(layers.FaultsObject)),
                update=update,
            )
        case RsvpMessageType.PathErr:
            return PathErrMessage(
                lsp=lsp, bandwidth=bandwidth, error=_error(objects), update=update
            )
        case RsvpMessageType.ResvErr:
            hop, error = _hop(objects), _error(objects)
            return ResvErrMessage(lsp=lsp, hop=hop, bandwidth=bandwidth, error=error, update=update)
        case RsvpMessageType.PathTear:
            return PathTearMessage(lsp=lsp, hop=_hop(objects), bandwidth=bandwidth, update=update)
        case RsvpMessageType.ResvTear:
            return ResvTearMessage(lsp=lsp, hop=_hop(objects), bandwidth=bandwidth, update=update)
        case RsvpMessageType.Notify:
            return NotifyMessage(lsp=lsp, bandwidth=bandwidth, error=_error(objects), update=update)
    raise Malformed(f"RSVP message type {kind} is not supported")


def _hello(objects: RecordIndex) -> HelloMessage:
    hello = objects.get(layers.HelloRequestObject) or objects[layers.HelloAckObject]
    restart, backlog = objects.get(layers.RestartCapObject), objects.get(layers.BacklogObject)
    return HelloMessage(
        is_request=hello.layer is layers.HelloRequestObject,
        source_instance=hello["source_instance"],
        destination_instance=hello["destination_instance"],
        restart_ms=restart["restart_ms"] if restart else 0,
        recovery_ms=restart["recovery_ms"] if restart else 0,
        unacknowledged=backlog["unacknowledged"] if backlog else 0,
    )


def _path(
    objects: RecordIndex,
    lsp: LspKey,
    bandwidth: int,
    update: LinkUpdate | None,
    switching: SwitchingCodec,
) -> PathMessage:
    protection = objects[layers.ProtectionObject]
    if protection["secondary"] and not protection["protecting"]:
        raise Malformed("PROTECTION has S without P")
    notify, association = (
        objects.get(layers.NotifyRequestObject),
        objects.get(layers.AssociationObject),
    )
    attributes, recovery = (
        objects.get(layers.LspAttributesObject),
        objects.get(layers.RecoveryLabelObject),
    )
    return PathMessage(
        lsp=lsp,
        hop=_hop(objects),
        refresh_ms=_refresh(objects),
        name=_name(objects.get(layers.SessionAttributeObject)),
        bandwidth=bandwidth,
        protection_type=protection["lsp_flags"],
        role=LspRole((protection["secondary"], protection["protecting"])),
        associated_lsp_id=association["association_id"] if association else 0,
        sharing=_sharing(objects.get(layers.SharingObject)),
        ero=read_route(objects.get(layers.ExplicitRouteObject)),
        rro=read_route(objects.get(layers.RecordRouteObject)),
        upstream_label=switching.read_labels(objects[layers.UpstreamLabelObject]["labels"]),
        primary_path_route=read_route(objects.get(layers.PrimaryPathRouteObject)),
        backup_route=read_route(objects.get(layers.BackupRouteObject)),
        notify_request=notify["address"] if notify else None,
        crankback=bool(attributes and attributes["attribute_flags"] & layers.END_TO_END_REROUTING),
        recovery_label=switching.read_labels(recovery["labels"]) if recovery else None,
        ingress_record=_ingress_record(objects),
        unknown_objects=tuple(
            OpaqueObject(item["class_num"], item["c_type"], item["data"])
            for item in objects.all(layers.UnknownObject)
        ),
        update=update,
    )


def _ingress_record(objects: RecordIndex) -> IngressRecord | None:
    record = objects.get(layers.IngressRecordObject)
    if record is None:
        return None
    return IngressRecord(
        _short_text(record["router"]),
        record["cost"],
        record["estimated_cost"],
        record["setup_us"],
        read_route(objects.get(layers.WorkingRouteObject)),
        bool(record["initiated"]),
    )


def _faults(listed: Record | None) -> frozenset[Fault]:
    """The listed faults, without any whose error code we do not know."""
    return frozenset(
        Fault(item["link"], problem)
        for item in (listed["faults"] if listed else ())
        for problem in CLEARED_BY
        if problem.value == (item["code"], item["value"])
    )


def _lsp(objects: RecordIndex, sender_layer: type[Layer]) -> LspKey:
    session, sender = objects[layers.SessionObject], objects[sender_layer]
    return LspKey(
        sender["sender"],
        session["endpoint"],
        session["tunnel_id"],
        sender["lsp_id"],
        session["extended_tunnel_id"],
    )


def _hop(objects: RecordIndex) -> Hop:
    hop = objects[layers.IfIdRsvpHopObject]
    return Hop(hop["address"], hop["interface_id"])


def _refresh(objects: RecordIndex) -> int:
    period: int = objects[layers.TimeValuesObject]["refresh_ms"]
    if not period:
        raise Malformed("the refresh period is 0")
    return period


def _name(attribute: Record | None) -> str:
    return _short_text(attribute["session_name"][: attribute["name_length"]]) if attribute else ""


def _short_text(data: bytes) -> str:
    """Decode a name, and cut it to 255 bytes so that it can be forwarded.

    Replacing bytes that are not UTF-8 can make a name longer than it was.
    """
    return read_text(data).encode()[:_LONGEST_NAME].decode(errors="ignore").rstrip("\0")


def _error(objects: RecordIndex) -> ErrorInfo:
    error = objects.get(layers.IfIdErrorSpecObject) or objects[layers.ErrorSpecObject]
    return ErrorInfo(
        error["node"],
        error["code"],
        error["value"],
        error.get("interface_id"),
        bool(error["path_state_removed"]),
    )


def _update(objects: RecordIndex) -> LinkUpdate | None:
    states = objects.get(layers.LinkStatesObject)
    if states is None:
        return None
    loads = {item["state"]: item for item in objects.all(layers.LinkLoadsObject)}
    reports = (read_report(state, loads.get(at)) for at, state in enumerate(states["states"]))
    return LinkUpdate(read_cause(states), tuple(reports))


def _sharing(record: Record | None) -> SharingInfo | None:
    if record is None:
        return None
    lists = unflatten_lists(record["lists"])
    if len(lists) != 3:
        raise Malformed("the sharing object does not hold three lists")
    return SharingInfo(record["protect"], *lists)
