"""Bytes to typed RSVP-TE messages."""

from gmplslab.proto.common import ENTERPRISE, BadChecksum, Hop, Malformed, internet_checksum
from gmplslab.proto.layer import Layer
from gmplslab.proto.records import Record, Records, unpack
from gmplslab.proto.rsvp import layers
from gmplslab.proto.rsvp.labels import slots_of
from gmplslab.proto.rsvp.messages import (
    Error,
    ForeignObject,
    LspId,
    Message,
    MessageType,
    Notify,
    Path,
    PathErr,
    PathTear,
    Resv,
    ResvErr,
    ResvTear,
    Role,
    Update,
)
from gmplslab.proto.shared_layers import read_cause, read_report, read_route, read_text

_LONGEST_NAME = 255


def decode(data: bytes) -> Message:
    if data[2:4] != b"\0\0" and internet_checksum(data):
        raise BadChecksum("the RSVP checksum is wrong")
    message = unpack(layers.RSVP, data)
    if message["version"] != 1:
        raise Malformed(f"RSVP version {message['version']} is unknown")
    if any(item["length"] % 4 for item in message["objects"]):
        raise Malformed("an object's length is not a multiple of 4")
    ours = (item for item in message["objects"] if item.get("enterprise") in (None, ENTERPRISE))
    return _message(message["type"], Records(ours))


def _message(kind: int, objects: Records) -> Message:
    update = _update(objects.get(layers.LinkStates))
    if kind in (MessageType.Resv, MessageType.ResvErr, MessageType.ResvTear):
        lsp = _lsp(objects, layers.FilterSpec)
        bandwidth = _bandwidth(objects.get(layers.SonetFlowspec))
    else:
        lsp = _lsp(objects, layers.SenderTemplate)
        bandwidth = _bandwidth(objects.get(layers.SonetTspec))
    match kind:
        case MessageType.Path:
            return _path(objects, lsp, bandwidth, update)
        case MessageType.Resv:
            cost = objects.get(layers.PathCost)
            return Resv(
                lsp=lsp,
                hop=_hop(objects),
                refresh_ms=_refresh(objects),
                bandwidth=bandwidth,
                slots=slots_of(objects[layers.Label]["labels"]),
                recorded=read_route(objects.get(layers.RecordRoute)),
                cost=cost["cost"] if cost else 0,
                update=update,
            )
        case MessageType.PathErr:
            return PathErr(lsp=lsp, bandwidth=bandwidth, error=_error(objects), update=update)
        case MessageType.ResvErr:
            hop, error = _hop(objects), _error(objects)
            return ResvErr(lsp=lsp, hop=hop, bandwidth=bandwidth, error=error, update=update)
        case MessageType.PathTear:
            return PathTear(lsp=lsp, hop=_hop(objects), bandwidth=bandwidth, update=update)
        case MessageType.ResvTear:
            return ResvTear(lsp=lsp, hop=_hop(objects), bandwidth=bandwidth, update=update)
        case MessageType.Notify:
            return Notify(lsp=lsp, bandwidth=bandwidth, error=_error(objects), update=update)
    raise Malformed(f"RSVP message type {kind} is not supported")


def _path(objects: Records, lsp: LspId, bandwidth: int, update: Update | None) -> Path:
    protection = objects[layers.Protection]
    if protection["secondary"] and not protection["protecting"]:
        raise Malformed("PROTECTION has S without P")
    notify = objects.get(layers.NotifyRequest)
    return Path(
        lsp=lsp,
        hop=_hop(objects),
        refresh_ms=_refresh(objects),
        name=_name(objects.get(layers.SessionAttribute)),
        bandwidth=bandwidth,
        role=Role((protection["secondary"], protection["protecting"])),
        partner=objects[layers.Association]["association_id"],
        route=read_route(objects.get(layers.ExplicitRoute)),
        recorded=read_route(objects.get(layers.RecordRoute)),
        upstream_slots=slots_of(objects[layers.UpstreamLabel]["labels"]),
        primary_route=read_route(objects.get(layers.PrimaryPathRoute)),
        backup_route=read_route(objects.get(layers.BackupRoute)),
        notify=notify["address"] if notify else None,
        foreign=tuple(
            ForeignObject(item["class_num"], item["c_type"], item["data"])
            for item in objects.all(layers.UnknownObject)
        ),
        update=update,
    )


def _lsp(objects: Records, sender_layer: type[Layer]) -> LspId:
    session, sender = objects[layers.Session], objects[sender_layer]
    return LspId(sender["sender"], session["endpoint"], session["tunnel_id"], sender["lsp_id"])


def _hop(objects: Records) -> Hop:
    hop = objects[layers.RsvpHop]
    return Hop(hop["address"], hop["interface_id"])


def _refresh(objects: Records) -> int:
    period: int = objects[layers.TimeValues]["refresh_ms"]
    if not period:
        raise Malformed("the refresh period is 0")
    return period


def _name(attribute: Record | None) -> str:
    """The session's name, kept short enough to be sent on after bad bytes are replaced."""
    name = read_text(attribute["session_name"][: attribute["name_length"]]) if attribute else ""
    return name.encode()[:_LONGEST_NAME].decode(errors="ignore")


def _bandwidth(traffic: Record | None) -> int:
    """In STS-1 units, or 0 for anything but one virtual concatenation of STS-1."""
    if traffic is None:
        return 0
    signal = traffic["signal_type"], traffic["rcc"], traffic["multiplier"]
    return max(int(traffic["nvc"]), 1) if signal == (layers.STS1_SPE, 0, 1) else 0


def _error(objects: Records) -> Error:
    error = objects.get(layers.InterfaceErrorSpec) or objects[layers.ErrorSpec]
    return Error(
        error["node"],
        error["code"],
        error["value"],
        error.get("interface_id"),
        bool(error["path_state_removed"]),
    )


def _update(states: Record | None) -> Update | None:
    if states is None:
        return None
    return Update(read_cause(states), tuple(map(read_report, states["states"])))
