"""PCEP messages to and from bytes."""

from collections.abc import Iterator

from gmplslab.proto.codec.records import Record, Records, pack, unpack, unpack_head, unpack_items
from gmplslab.proto.codec.shared_layers import (
    SharedRisk,
    cause_values,
    flattened,
    read_cause,
    read_route,
    read_text,
    route_records,
    unflattened,
)
from gmplslab.proto.common import ENTERPRISE, STS1_BYTES_PER_SECOND, Malformed
from gmplslab.proto.pcep import attributes, layers
from gmplslab.proto.pcep import outside_layers as outside
from gmplslab.proto.pcep.messages import (
    Close,
    Keepalive,
    Open,
    PathReply,
    PathRequest,
    PcepError,
    PcepMessage,
    PcepMessageType,
    PCErr,
    PCNtf,
    PCRep,
    PCReq,
    QueryInfo,
    QueryKind,
    Refused,
    RequestOverMessage,
    StatefulMessage,
    Svec,
)
from gmplslab.proto.pcep.stateful import read_stateful, stateful_objects

_STATEFUL = PcepMessageType.PCRpt, PcepMessageType.PCUpd, PcepMessageType.PCInitiate


def encode(message: PcepMessage) -> bytes:
    return pack(to_record(message))


def to_record(message: PcepMessage) -> Record:
    return Record(layers.PCEP, type=message.type, objects=list(_objects(message)))


def _objects(message: PcepMessage) -> Iterator[Record]:
    match message:
        case Open():
            yield Record(
                layers.OpenObject,
                keepalive=message.keepalive,
                dead_timer=message.dead_timer,
                session_id=message.session_id,
                tlvs=list(_capabilities(message)),
            )
        case StatefulMessage():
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
        case RequestOverMessage():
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
    yield Record(layers.ObjectiveFunctions, codes=[attributes.MINIMUM_COST_PATH])
    if opened.stateful is not None:
        yield Record(outside.StatefulCapability, flags=opened.stateful)
        yield Record(outside.AssociationTypes, data=outside.PATH_PROTECTION.to_bytes(2))
        yield Record(outside.GmplsCapability)
    if types := opened.setup_types:
        yield Record(outside.SetupTypes, count=len(types), data=bytes(types))


def _request_objects(request: PathRequest) -> Iterator[Record]:
    tlvs = attributes.setup_type_tlvs(request.setup_type)
    yield _parameters(request, tlvs)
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
    yield _parameters(reply, [])
    if not reply.routes:
        yield Record(layers.NoPath)
    tlvs = [Record(layers.Figure, units=reply.figure)] * bool(reply.figure)
    tlvs += [Record(layers.Lists, lists=flattened(reply.lists))] * bool(reply.lists)
    tlvs += [Record(layers.Remark, text=text.encode()) for text in reply.remarks]
    tlvs += [Record(layers.Directives, lists=flattened(reply.directives))] * bool(reply.directives)
    if tlvs:
        yield _vendor(tlvs)
    for route in reply.routes:
        yield Record(layers.ExplicitRoute, subobjects=route_records(route))


def _parameters(about: PathRequest | PathReply, tlvs: list[Record]) -> Record:
    values = {"request_id": about.id, "bidirectional": about.bidirectional}
    return Record(layers.RequestParameters, must_process=1, **values, tlvs=tlvs)


def _vendor(tlvs: list[Record]) -> Record:
    return Record(layers.VendorInformation, data=b"".join(map(pack, tlvs)))


class Framer:
    """Cuts a TCP stream into messages, however it was split or joined on the way."""

    def __init__(self) -> None:
        self.rest = b""  #: the start of a message that is not whole yet

    def feed(self, data: bytes) -> Iterator[bytes]:
        """The messages that `data` completes. After Malformed, the stream cannot be used."""
        self.rest += data
        while len(self.rest) >= layers.HEADER_SIZE:
            header = unpack_head(layers.PCEP, self.rest)
            length = header["length"]
            if header["version"] != 1 or length < layers.HEADER_SIZE:
                raise Malformed("the stream does not go on with a PCEP header")
            if len(self.rest) < length:
                return
            message, self.rest = self.rest[:length], self.rest[length:]
            yield message


def decode(data: bytes) -> PcepMessage:
    message = unpack(layers.PCEP, data)
    if any(item["length"] % 4 for item in message["objects"]):
        raise Malformed("an object's length is not a multiple of 4")
    objects = Records(message["objects"])
    match message["type"]:
        case PcepMessageType.Open:
            opened = objects.get(layers.OpenObject)
            if opened is None or opened["version"] != 1:
                raise Refused(PcepError.INVALID_OPEN)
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
        case PcepMessageType.PCNtf:
            return PCNtf()
        case kind if kind in _STATEFUL:
            return read_stateful(PcepMessageType(kind), message["objects"])
        case PcepMessageType.Keepalive:
            return Keepalive()
        case PcepMessageType.PCReq:
            diverse = tuple(
                Svec(tuple(svec["request_ids"]), bool(svec["by_node"]), bool(svec["by_group"]))
                for svec in objects.all(outside.Synchronise)
                if svec["by_link"] or svec["by_node"] or svec["by_group"]
            )
            return _requests(_by_request(message["objects"]), diverse)
        case PcepMessageType.PCRep:
            return PCRep(tuple(map(_reply, _by_request(message["objects"]))))
        case PcepMessageType.PCErr:
            error = objects[layers.ErrorObject]
            ids = tuple(item["request_id"] for item in objects.all(layers.RequestParameters))
            srp, lsp = objects.get(outside.Srp), objects.get(outside.Lsp)
            about = srp["srp"] if srp else None, lsp["plsp"] if lsp else None
            return PCErr(error["error_type"], error["error_value"], ids, *about)
        case PcepMessageType.Close:
            return Close(objects[layers.CloseObject]["reason"])
        case PcepMessageType.RequestOver:
            return RequestOverMessage(read_cause(_vendor_tlvs(objects)[layers.CausedBy]))
    raise Refused(PcepError.CAPABILITY_NOT_SUPPORTED)


def _by_request(objects: list[Record]) -> list[Records]:
    """Each RP object, with the objects that follow it."""
    groups: list[list[Record]] = []
    for item in objects:
        if item.layer is layers.RequestParameters:
            groups.append([])
        if groups:
            groups[-1].append(item)
    if not groups:
        raise Refused(PcepError.RP_MISSING)
    return [Records(group) for group in groups]


def _requests(groups: list[Records], diverse: tuple[Svec, ...]) -> PCReq:
    requests, refusals = dict[int, PathRequest](), []
    for objects in groups:
        number = objects[layers.RequestParameters]["request_id"]
        try:
            if not number or number in requests:
                raise attributes.Unsupported(PcepError.UNKNOWN_REQUEST)
            requests[number] = _request(objects)
        except attributes.Unsupported as unsupported:
            refusals.append(Refused(unsupported.problem, (number,)))
    if len(groups) == 1 and refusals:
        raise refusals[0]
    return PCReq(tuple(requests.values()), diverse, tuple(each.reply for each in refusals))


def _request(objects: Records) -> PathRequest:
    attributes.check_constraints(objects)
    ends, parameters = attributes.read_ends(objects), objects[layers.RequestParameters]
    if ends is None:
        raise attributes.Unsupported(PcepError.END_POINTS_MISSING)
    vendor = _vendor_tlvs(objects)
    caused_by = vendor.get(layers.CausedBy)
    return PathRequest(
        parameters["request_id"],
        *ends,
        attributes.read_units(objects),
        read_cause(caused_by) if caused_by else None,
        read_text(caused_by["connection"]) if caused_by else "",
        _query(vendor),
        attributes.read_exclusions(objects),
        attributes.read_setup_type(parameters),
        attributes.read_pairing(objects),
        bool(parameters["bidirectional"]),
    )


def _query(vendor: Records) -> QueryInfo | None:
    query, router = vendor.get(layers.Query), vendor.get(layers.Remark)
    if query is None:
        return None
    lists = unflattened(query["lists"])
    if len(lists) != 2 or query["kind"] not in list(QueryKind):
        raise Malformed("the query is of no known form")
    return QueryInfo(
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
        bool(objects[layers.RequestParameters]["bidirectional"]),
        unflattened(directives["lists"]) if (directives := vendor.get(layers.Directives)) else (),
    )


def _vendor_tlvs(objects: Records) -> Records:
    return Records(
        tlv
        for item in objects.all(layers.VendorInformation)
        if item["enterprise"] == ENTERPRISE
        for tlv in unpack_items(layers.VENDOR_TLVS, item["data"])
    )
