"""Bytes to typed RSVP-TE messages."""

from gmplslab.proto.codec.layer import Layer
from gmplslab.proto.codec.records import Record, Records, unpack
from gmplslab.proto.codec.shared_layers import (
    read_cause,
    read_report,
    read_route,
    read_text,
    unflattened,
)
from gmplslab.proto.common import (
    ENTERPRISE,
    BadChecksum,
    Hop,
    Malformed,
    Oversized,
    internet_checksum,
)
from gmplslab.proto.rsvp import layers
from gmplslab.proto.rsvp.labels import slots_of
from gmplslab.proto.rsvp.messages import (
    CLEARED_BY,
    AckMessage,
    ErrorInfo,
    Fault,
    ForeignObject,
    HelloMessage,
    IngressRecord,
    LinkUpdate,
    LspKey,
    LspRole,
    MessageId,
    NotifyMessage,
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

_LONGEST_NAME = 255
#: A node adds a recovery label and some hops to what it passes on, and that must still fit.
_LONGEST_MESSAGE = 36_000


def decode(data: bytes) -> RsvpPacket:
    if data[2:4] != b"\0\0" and internet_checksum(data):
        raise BadChecksum("the RSVP checksum is wrong")
    message = unpack(layers.RSVP, data)
    if message["version"] != 1:
        raise Malformed(f"RSVP version {message['version']} is unknown")
    if any(item["length"] % 4 for item in message["objects"]):
        raise Malformed("an object's length is not a multiple of 4")
    ours = (item for item in message["objects"] if item.get("enterprise") in (None, ENTERPRISE))
    objects = Records(ours)
    recovery = objects.get(layers.RecoveryLabel)
    if len(data) - (recovery["length"] if recovery else 0) > _LONGEST_MESSAGE:
        raise Oversized(f"an RSVP message of {len(data)} bytes is too long to pass on")
    marked = objects.get(layers.MessageId)
    return RsvpPacket(
        _message(message["type"], objects),
        _message_id(marked) if marked else None,
        bool(marked and marked["flags"] & layers.ACK_DESIRED),
        tuple(map(_message_id, objects.all(layers.MessageIdAck))),
    )


def _message_id(record: Record) -> MessageId:
    return MessageId(record["epoch"], record["identifier"])


def _message(kind: int, objects: Records) -> RsvpMessage:
    if kind == RsvpMessageType.Ack:
        return AckMessage(tuple(map(_message_id, objects.all(layers.MessageIdNack))))
    if kind == RsvpMessageType.Srefresh:
        lists = objects.all(layers.MessageIdList)
        return SrefreshMessage(
            tuple(MessageId(k["epoch"], n) for k in lists for n in k["identifiers"])
        )
    if kind == RsvpMessageType.Hello:
        return _hello(objects)
    update = _update(objects)
    if kind in (RsvpMessageType.Resv, RsvpMessageType.ResvErr, RsvpMessageType.ResvTear):
        lsp = _lsp(objects, layers.FilterSpec)
        bandwidth = _bandwidth(objects.get(layers.SonetFlowspec))
    else:
        lsp = _lsp(objects, layers.SenderTemplate)
        bandwidth = _bandwidth(objects.get(layers.SonetTspec))
    match kind:
        case RsvpMessageType.Path:
            return _path(objects, lsp, bandwidth, update)
        case RsvpMessageType.RecoveryPath:
            path = _path(objects, lsp, bandwidth, None)
            return RecoveryPathMessage(lsp=lsp, bandwidth=bandwidth, path=path, update=update)
        case RsvpMessageType.Resv:
            cost = objects.get(layers.PathCost)
            return ResvMessage(
                lsp=lsp,
                hop=_hop(objects),
                refresh_ms=_refresh(objects),
                bandwidth=bandwidth,
                label=slots_of(objects[layers.Label]["labels"]),
                rro=read_route(objects.get(layers.RecordRoute)),
                cost=cost["cost"] if cost else 0,
                faults=_faults(objects.get(layers.Faults)),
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


def _hello(objects: Records) -> HelloMessage:
    hello = objects.get(layers.HelloRequest) or objects[layers.HelloAck]
    restart, backlog = objects.get(layers.RestartCap), objects.get(layers.Backlog)
    return HelloMessage(
        is_request=hello.layer is layers.HelloRequest,
        source_instance=hello["source_instance"],
        destination_instance=hello["destination_instance"],
        restart_ms=restart["restart_ms"] if restart else 0,
        recovery_ms=restart["recovery_ms"] if restart else 0,
        unacknowledged=backlog["unacknowledged"] if backlog else 0,
    )


def _path(objects: Records, lsp: LspKey, bandwidth: int, update: LinkUpdate | None) -> PathMessage:
    protection = objects[layers.Protection]
    if protection["secondary"] and not protection["protecting"]:
        raise Malformed("PROTECTION has S without P")
    notify, association = objects.get(layers.NotifyRequest), objects.get(layers.Association)
    attributes, recovery = objects.get(layers.LspAttributes), objects.get(layers.RecoveryLabel)
    return PathMessage(
        lsp=lsp,
        hop=_hop(objects),
        refresh_ms=_refresh(objects),
        name=_name(objects.get(layers.SessionAttribute)),
        bandwidth=bandwidth,
        protection_type=protection["lsp_flags"],
        role=LspRole((protection["secondary"], protection["protecting"])),
        associated_lsp_id=association["association_id"] if association else 0,
        sharing=_sharing(objects.get(layers.Sharing)),
        ero=read_route(objects.get(layers.ExplicitRoute)),
        rro=read_route(objects.get(layers.RecordRoute)),
        upstream_label=slots_of(objects[layers.UpstreamLabel]["labels"]),
        primary_path_route=read_route(objects.get(layers.PrimaryPathRoute)),
        backup_route=read_route(objects.get(layers.BackupRoute)),
        notify_request=notify["address"] if notify else None,
        crankback=bool(attributes and attributes["attribute_flags"] & layers.END_TO_END_REROUTING),
        recovery_label=slots_of(recovery["labels"]) if recovery else None,
        ingress_record=_memo(objects),
        foreign=tuple(
            ForeignObject(item["class_num"], item["c_type"], item["data"])
            for item in objects.all(layers.UnknownObject)
        ),
        update=update,
    )


def _memo(objects: Records) -> IngressRecord | None:
    ingress_record = objects.get(layers.SourceMemo)
    if ingress_record is None:
        return None
    router, route = (
        _short_text(ingress_record["router"]),
        read_route(objects.get(layers.WorkingRoute)),
    )
    return IngressRecord(
        router,
        ingress_record["cost"],
        ingress_record["estimated_cost"],
        ingress_record["setup_us"],
        route,
        bool(ingress_record["initiated"]),
    )


def _faults(listed: Record | None) -> frozenset[Fault]:
    """Those of a kind that we know."""
    return frozenset(
        Fault(item["link"], problem)
        for item in (listed["faults"] if listed else ())
        for problem in CLEARED_BY
        if problem.value == (item["code"], item["value"])
    )


def _lsp(objects: Records, sender_layer: type[Layer]) -> LspKey:
    session, sender = objects[layers.Session], objects[sender_layer]
    return LspKey(sender["sender"], session["endpoint"], session["tunnel_id"], sender["lsp_id"])


def _hop(objects: Records) -> Hop:
    hop = objects[layers.RsvpHop]
    return Hop(hop["address"], hop["interface_id"])


def _refresh(objects: Records) -> int:
    period: int = objects[layers.TimeValues]["refresh_ms"]
    if not period:
        raise Malformed("the refresh period is 0")
    return period


def _name(attribute: Record | None) -> str:
    return _short_text(attribute["session_name"][: attribute["name_length"]]) if attribute else ""


def _short_text(data: bytes) -> str:
    """Short enough to be sent on, after bad bytes have been replaced."""
    return read_text(data).encode()[:_LONGEST_NAME].decode(errors="ignore").rstrip("\0")


def _bandwidth(traffic: Record | None) -> int:
    """In STS-1 units, or 0 for anything but one virtual concatenation of STS-1."""
    if traffic is None:
        return 0
    signal = traffic["signal_type"], traffic["rcc"], traffic["multiplier"]
    return max(int(traffic["nvc"]), 1) if signal == (layers.STS1_SPE, 0, 1) else 0


def _error(objects: Records) -> ErrorInfo:
    error = objects.get(layers.InterfaceErrorSpec) or objects[layers.ErrorSpec]
    return ErrorInfo(
        error["node"],
        error["code"],
        error["value"],
        error.get("interface_id"),
        bool(error["path_state_removed"]),
    )


def _update(objects: Records) -> LinkUpdate | None:
    states = objects.get(layers.LinkStates)
    if states is None:
        return None
    loads = {item["state"]: item for item in objects.all(layers.LinkLoads)}
    reports = (read_report(state, loads.get(at)) for at, state in enumerate(states["states"]))
    return LinkUpdate(read_cause(states), tuple(reports))


def _sharing(record: Record | None) -> SharingInfo | None:
    if record is None:
        return None
    lists = unflattened(record["lists"])
    if len(lists) != 3:
        raise Malformed("the sharing object does not hold three lists")
    return SharingInfo(record["protect"], *lists)
