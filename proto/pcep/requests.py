"""The objects of PCReq and PCRep (RFC 5440, 6.4 and 6.5), to and from typed values."""

from collections.abc import Iterator

from gmplslab.proto.codec.fields import flatten_lists, read_text, unflatten_lists
from gmplslab.proto.codec.packing import pack, unpack_items
from gmplslab.proto.codec.records import Record, RecordIndex
from gmplslab.proto.codec.route_layers import SrlgSubobject, read_route, route_records
from gmplslab.proto.codec.state_layers import cause_values, read_cause
from gmplslab.proto.common import ENTERPRISE, Malformed
from gmplslab.proto.pcep import attributes, layers
from gmplslab.proto.pcep.messages import (
    PathReply,
    PathRequest,
    PcepError,
    PcepRejection,
    PCReq,
    QueryInfo,
    QueryKind,
    Svec,
)
from gmplslab.proto.switching.base import SwitchingCodec


def request_objects(request: PathRequest, switching: SwitchingCodec) -> Iterator[Record]:
    tlvs = attributes.setup_type_tlvs(request.setup_type)
    yield _rp_object(request, tlvs)
    tlvs = []
    if request.cause:
        name = request.name.encode()
        tlvs.append(Record(layers.PcepCauseTlv, **cause_values(request.cause), connection=name))
    if query := request.query:
        tlvs.append(
            Record(
                layers.PcepQueryTlv,
                kind=query.kind,
                metric=query.metric,
                protect=query.protect,
                source=query.ends[0],
                destination=query.ends[1],
                worst_spill=query.worst_spill,
                lists=flatten_lists((query.more_nodes, query.risks)),
            )
        )
        tlvs += [Record(layers.PcepRemarkTlv, text=query.router.encode())] * bool(query.router)
    if tlvs:
        yield vendor_object(tlvs)
    yield Record(
        layers.PcepEndPointsObject,
        must_process=1,
        source=request.source,
        destination=request.destination,
    )
    yield Record(
        layers.PcepBandwidthObject,
        must_process=1,
        rate=request.bandwidth * switching.bytes_per_second,
    )
    yield from attributes.association_objects(request.association)
    if request.excluded:
        risks = [Record(SrlgSubobject, risk=risk) for risk in request.excluded]
        yield Record(layers.PcepExcludeRouteObject, must_process=1, subobjects=risks)


def reply_objects(reply: PathReply) -> Iterator[Record]:
    yield _rp_object(reply, [])
    if not reply.routes:
        yield Record(layers.PcepNoPathObject)
    tlvs = [Record(layers.PcepFigureTlv, units=reply.spill_or_cost)] * bool(reply.spill_or_cost)
    tlvs += [Record(layers.PcepListsTlv, lists=flatten_lists(reply.lists))] * bool(reply.lists)
    tlvs += [Record(layers.PcepRemarkTlv, text=text.encode()) for text in reply.remarks]
    tlvs += [Record(layers.PcepDirectivesTlv, lists=flatten_lists(reply.directives))] * bool(
        reply.directives
    )
    if tlvs:
        yield vendor_object(tlvs)
    for route in reply.routes:
        yield Record(layers.PcepExplicitRouteObject, subobjects=route_records(route))


def _rp_object(about: PathRequest | PathReply, tlvs: list[Record]) -> Record:
    values = {"request_id": about.id, "bidirectional": about.bidirectional}
    return Record(layers.PcepRpObject, must_process=1, **values, tlvs=tlvs)


def vendor_object(tlvs: list[Record]) -> Record:
    return Record(layers.PcepVendorInformationObject, data=b"".join(map(pack, tlvs)))


def group_by_request(objects: list[Record]) -> list[RecordIndex]:
    """Group the objects so that each RP object starts a group."""
    groups: list[list[Record]] = []
    for item in objects:
        if item.layer is layers.PcepRpObject:
            groups.append([])
        if groups:
            groups[-1].append(item)
    if not groups:
        raise PcepRejection(PcepError.RP_MISSING)
    return [RecordIndex(group) for group in groups]


def read_requests(
    groups: list[RecordIndex], svecs: tuple[Svec, ...], switching: SwitchingCodec
) -> PCReq:
    """Read each request. The unsupported ones become PCErrs in `refused`.

    If the message has only one request and that is unsupported, this raises Refused.
    """
    requests, refusals = dict[int, PathRequest](), []
    for objects in groups:
        number = objects[layers.PcepRpObject]["request_id"]
        try:
            if not number or number in requests:
                raise attributes.UnsupportedObject(PcepError.UNKNOWN_REQUEST)
            requests[number] = _read_request(objects, switching)
        except attributes.UnsupportedObject as unsupported:
            refusals.append(PcepRejection(unsupported.problem, (number,)))
    if len(groups) == 1 and refusals:
        raise refusals[0]
    return PCReq(tuple(requests.values()), svecs, tuple(each.reply for each in refusals))


def _read_request(objects: RecordIndex, switching: SwitchingCodec) -> PathRequest:
    attributes.check_constraints(objects)
    ends, parameters = attributes.read_ends(objects), objects[layers.PcepRpObject]
    if ends is None:
        raise attributes.UnsupportedObject(PcepError.END_POINTS_MISSING)
    vendor = read_vendor_tlvs(objects)
    caused_by = vendor.get(layers.PcepCauseTlv)
    return PathRequest(
        parameters["request_id"],
        *ends,
        attributes.read_units(objects, switching),
        read_cause(caused_by) if caused_by else None,
        read_text(caused_by["connection"]) if caused_by else "",
        _read_query(vendor),
        attributes.read_exclusions(objects),
        attributes.read_setup_type(parameters),
        attributes.read_association(objects),
        bool(parameters["bidirectional"]),
    )


def _read_query(vendor: RecordIndex) -> QueryInfo | None:
    query, router = vendor.get(layers.PcepQueryTlv), vendor.get(layers.PcepRemarkTlv)
    if query is None:
        return None
    lists = unflatten_lists(query["lists"])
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


def read_reply(objects: RecordIndex) -> PathReply:
    vendor = read_vendor_tlvs(objects)
    figure, lists = vendor.get(layers.PcepFigureTlv), vendor.get(layers.PcepListsTlv)
    return PathReply(
        objects[layers.PcepRpObject]["request_id"],
        tuple(map(read_route, objects.all(layers.PcepExplicitRouteObject))),
        figure["units"] if figure else 0,
        unflatten_lists(lists["lists"]) if lists else (),
        tuple(read_text(remark["text"]) for remark in vendor.all(layers.PcepRemarkTlv)),
        bool(objects[layers.PcepRpObject]["bidirectional"]),
        unflatten_lists(directives["lists"])
        if (directives := vendor.get(layers.PcepDirectivesTlv))
        else (),
    )


def read_vendor_tlvs(objects: RecordIndex) -> RecordIndex:
    return RecordIndex(
        tlv
        for item in objects.all(layers.PcepVendorInformationObject)
        if item["enterprise"] == ENTERPRISE
        for tlv in unpack_items(layers.VENDOR_TLVS, item["data"])
    )
