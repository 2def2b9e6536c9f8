"""PCEP messages to and from bytes."""

from collections.abc import Iterator

from gmplslab.proto.common import ENTERPRISE, STS1_BYTES_PER_SECOND, Malformed
from gmplslab.proto.pcep import attributes, layers
from gmplslab.proto.pcep import outside_layers as outside
from gmplslab.proto.pcep.messages import (
    Close,
    Diverse,
    Keepalive,
    Message,
    MessageType,
    Open,
    PathReply,
    PathRequest,
    PCErr,
    PCNtf,
    PCRep,
    PCReq,
    Problem,
    Query,
    QueryKind,
    Refused,
    RequestOver,
    Stateful,
)
from gmplslab.proto.pcep.stateful import read_stateful, stateful_objects
from gmplslab.proto.records import Record, Records, pack, unpack, unpack_head, unpack_items
from gmplslab.proto.shared_layers import (
    SharedRisk,
    cause_values,
    flattened,
    read_cause,
    read_route,
    read_text,
    route_records,
    unflattened,
)

_MINIMUM_COST_PATH = 1  # RFC 5541, 4
_STATEFUL = MessageType.PCRpt, MessageType.PCUpd, MessageType.PCInitiate


def encode(message: Message) -> bytes:
    return pack(to_record(message))


def to_record(message: Message) -> Record:
    return Record(layers.PCEP, type=message.type, objects=list(_objects(message)))


def _objects(message: Message) -> Iterator[Record]:
    match message:
        case Open():
            yield Record(
                layers.OpenObject,
                keepalive=message.keepalive,
                dead_timer=message.dead_timer,
                session_id=message.session_id,
                tlvs=list(_capabilities(message)),
            )
        case Stateful():
            yield from stateful_objects(message)
        case PCReq():
            for svec in message.diverse:
                kinds = {"by_link": 1, "by_node": svec.by_node, "by_group": svec.by_group}
                yield Record(
                    outside.Synchronise, must_process=1, **kinds, request_ids=list(svec.ids)
                )
            for request in message.requests:
                yield from _request_objects(request)
        case PCRep():
            for reply in message.replies:
                yield from _reply_objects(reply)
        case RequestOver():
            yield _vendor([Record(layers.CausedBy, **cause_values(message.cause))])
        case PCErr():
            for request_id in message.request_ids:
                yield Record(layers.RequestParameters, request_id=request_id)
            if message.srp is not None:
                yield Record(outside.Srp, srp=message.srp)
            yield Record(
                layers.ErrorObject, error_type=message.error_type, error_value=message.error_value
            )
            if message.plsp is not None:
                yield Record(outside.Lsp, plsp=message.plsp)
        case Close():
            yield Record(layers.CloseObject, reason=message.reason)


def _capabilities(opened: Open) -> Iterator[Record]:
    yield Record(layers.ObjectiveFunctions, codes=[_MINIMUM_COST_PATH])
    if opened.stateful is not None:
        yield Record(outside.StatefulCapability, flags=opened.stateful)
        yield Record(outside.AssociationTypes, data=outside.PATH_PROTECTION.to_bytes(2))
        yield Record(outside.GmplsCapability)
    if types := opened.setup_types:
        yield Record(outside.SetupTypes, count=len(types), data=bytes(types))


def _request_objects(request: PathRequest) -> Iterator[Record]:
    tlvs = attributes.setup_type_tlvs(request.setup_type)
    yield Record(layers.RequestParameters, must_process=1, request_id=request.id, tlvs=tlvs)
    tlvs = []
    if request.cause:
        name = request.name.encode()
        tlvs.append(Record(layers.CausedBy, **cause_values(request.cause), connection=name))
    if query := request.query:
        tlvs.append(
            Record(
                layers.Query,
                kind=query.kind,
                metric=query.metric,
                protect=query.protect,
                source=query.ends[0],
                destination=query.ends[1],
                worst_spill=query.worst_spill,
                lists=flattened((query.more_nodes, query.risks)),
            )
        )
        tlvs += [Record(layers.Remark, text=query.router.encode())] * bool(query.router)
    if tlvs:
        yield _vendor(tlvs)
    yield Record(
        layers.EndPoints, must_process=1, source=request.source, destination=request.destination
    )
    yield Record(layers.Bandwidth, must_process=1, rate=request.bandwidth * STS1_BYTES_PER_SECOND)
    yield from attributes.pairing_objects(request.pairing)
    if request.excluded:
        risks = [Record(SharedRisk, risk=risk) for risk in request.excluded]
        yield Record(layers.ExcludeRoute, must_process=1, subobjects=risks)


def _reply_objects(reply: PathReply) -> Iterator[Record]:
    yield Record(layers.RequestParameters, must_process=1, request_id=reply.id)
    if not reply.routes:
        yield Record(layers.NoPath)
    tlvs = [Record(layers.Figure, units=reply.figure)] * bool(reply.figure)
    tlvs += [Record(layers.Lists, lists=flattened(reply.lists))] * bool(reply.lists)
    tlvs += [Record(layers.Remark, text=text.encode()) for text in reply.remarks]
    if tlvs:
        yield _vendor(tlvs)
    for route in reply.routes:
        yield Record(layers.ExplicitRoute, subobjects=route_records(route))


def _vendor(tlvs: list[Record]) -> Record:
    return Record(layers.VendorInformation, data=b"".join(map(pack, tlvs)))


class Framer:
    """Cuts a TCP stream into messages, however it was split or joined on the way."""

    def __init__(self) -> None:
        self._buffer = b""

    def feed(self, data: bytes) -> Iterator[bytes]:
        """The messages that `data` completes. After Malformed, the stream cannot be used."""
        self._buffer += data
        while len(self._buffer) >= layers.HEADER_SIZE:
            header = unpack_head(layers.PCEP, self._buffer)
            length = header["length"]
            if header["version"] != 1 or length < layers.HEADER_SIZE:
                raise Malformed("the stream does not go on with a PCEP header")
            if len(self._buffer) < length:
                return
            message, self._buffer = self._buffer[:length], self._buffer[length:]
            yield message


def decode(data: bytes) -> Message:
    message = unpack(layers.PCEP, data)
    if any(item["length"] % 4 for item in message["objects"]):
        raise Malformed("an object's length is not a multiple of 4")
    objects = Records(message["objects"])
    match message["type"]:
        case MessageType.Open:
            opened = objects.get(layers.OpenObject)
            if opened is None or opened["version"] != 1:
                raise Refused(Problem.INVALID_OPEN)
            stateful, types = map(
                Records(opened["tlvs"]).get, (outside.StatefulCapability, outside.SetupTypes)
            )
            return Open(
                opened["keepalive"],
                opened["dead_timer"],
                opened["session_id"],
                stateful["flags"] if stateful else None,
                tuple(types["data"][: types["count"]]) if types else (),
            )
        case MessageType.PCNtf:
            return PCNtf()
        case kind if kind in _STATEFUL:
            return read_stateful(MessageType(kind), message["objects"])
        case MessageType.Keepalive:
            return Keepalive()
        case MessageType.PCReq:
            diverse = tuple(
                Diverse(tuple(svec["request_ids"]), bool(svec["by_node"]), bool(svec["by_group"]))
                for svec in objects.all(outside.Synchronise)
                if svec["by_link"] or svec["by_node"] or svec["by_group"]
            )
            return PCReq(tuple(map(_request, _by_request(message["objects"]))), diverse)
        case MessageType.PCRep:
            return PCRep(tuple(map(_reply, _by_request(message["objects"]))))
        case MessageType.PCErr:
            error = objects[layers.ErrorObject]
            ids = tuple(item["request_id"] for item in objects.all(layers.RequestParameters))
            srp, lsp = objects.get(outside.Srp), objects.get(outside.Lsp)
            about = srp["srp"] if srp else None, lsp["plsp"] if lsp else None
            return PCErr(error["error_type"], error["error_value"], ids, *about)
        case MessageType.Close:
            return Close(objects[layers.CloseObject]["reason"])
        case MessageType.RequestOver:
            return RequestOver(read_cause(_vendor_tlvs(objects)[layers.CausedBy]))
    raise Refused(Problem.CAPABILITY_NOT_SUPPORTED)


def _by_request(objects: list[Record]) -> list[Records]:
    """Each RP object, with the objects that follow it."""
    groups: list[list[Record]] = []
    for item in objects:
        if item.layer is layers.RequestParameters:
            groups.append([])
        if groups:
            groups[-1].append(item)
    if not groups:
        raise Refused(Problem.RP_MISSING)
    return [Records(group) for group in groups]


def _request(objects: Records) -> PathRequest:
    request_id = objects[layers.RequestParameters]["request_id"]
    for unknown in objects.all(layers.UnknownObject):
        if unknown["must_process"]:
            known = any(unknown["object_class"] == key[0] for key in layers.OBJECTS.members)
            raise Refused(Problem.UNKNOWN_TYPE if known else Problem.UNKNOWN_CLASS, (request_id,))
    if any(item["must_process"] for item in _constraints(objects)):
        raise Refused(Problem.UNSUPPORTED_CLASS, (request_id,))
    try:
        ends, units = attributes.read_ends(objects), attributes.read_units(objects)
    except attributes.Unsupported as unsupported:
        raise Refused(unsupported.problem, (request_id,)) from None
    if ends is None:
        raise Refused(Problem.END_POINTS_MISSING, (request_id,))
    vendor = _vendor_tlvs(objects)
    caused_by, excluded = vendor.get(layers.CausedBy), objects.get(layers.ExcludeRoute)
    return PathRequest(
        request_id,
        *ends,
        units,
        read_cause(caused_by) if caused_by else None,
        read_text(caused_by["connection"]) if caused_by else "",
        _query(vendor),
        tuple(map(_risk, excluded["subobjects"])) if excluded else (),
        attributes.read_setup_type(objects[layers.RequestParameters]),
        attributes.read_pairing(objects),
    )


def _constraints(objects: Records) -> Iterator[Record]:
    """Those that our routers cannot honour."""
    yield from objects.all(outside.IncludeRoute)
    yield from (metric for metric in objects.all(outside.Metric) if metric["bound"])
    yield from (
        f for f in objects.all(outside.ObjectiveFunction) if f["objective"] != _MINIMUM_COST_PATH
    )
    yield from (
        a for a in objects.all(outside.LspAttributes) if a["include_any"] or a["include_all"]
    )


def _risk(item: Record) -> int:
    """A link's risk id is its interface id, and a node's is its address."""
    return int(item.get("risk") or item.get("interface_id") or item.get("address", 0))


def _query(vendor: Records) -> Query | None:
    query, router = vendor.get(layers.Query), vendor.get(layers.Remark)
    if query is None:
        return None
    lists = unflattened(query["lists"])
    if len(lists) != 2 or query["kind"] not in list(QueryKind):
        raise Malformed("the query is of no known form")
    return Query(
        QueryKind(query["kind"]),
        query["metric"],
        query["protect"],
        (query["source"], query["destination"]),
        lists[0],
        lists[1],
        query["worst_spill"],
        read_text(router["text"]) if router else "",
    )


def _reply(objects: Records) -> PathReply:
    vendor = _vendor_tlvs(objects)
    figure, lists = vendor.get(layers.Figure), vendor.get(layers.Lists)
    return PathReply(
        objects[layers.RequestParameters]["request_id"],
        tuple(map(read_route, objects.all(layers.ExplicitRoute))),
        figure["units"] if figure else 0,
        unflattened(lists["lists"]) if lists else (),
        tuple(read_text(remark["text"]) for remark in vendor.all(layers.Remark)),
    )


def _vendor_tlvs(objects: Records) -> Records:
    return Records(
        tlv
        for item in objects.all(layers.VendorInformation)
        if item["enterprise"] == ENTERPRISE
        for tlv in unpack_items(layers.VENDOR_TLVS, item["data"])
    )
