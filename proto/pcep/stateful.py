"""PCRpt and PCUpd (RFC 8231, 6) and PCInitiate (RFC 8281, 5.1), to and from their objects."""

from collections.abc import Iterator

from gmplslab.proto.codec.fields import read_text
from gmplslab.proto.codec.records import Record, RecordIndex
from gmplslab.proto.codec.route_layers import read_route, route_records
from gmplslab.proto.pcep import attributes, layers
from gmplslab.proto.pcep import outside_layers as outside
from gmplslab.proto.pcep.messages import (
    PcepError,
    PcepMessageType,
    PcepRejection,
    StatefulEntry,
    StatefulMessage,
)
from gmplslab.proto.switching.base import SwitchingCodec


def stateful_objects(message: StatefulMessage, switching: SwitchingCodec) -> Iterator[Record]:
    is_report = message.type is PcepMessageType.PCRpt
    for lsp in message.lsps:
        if lsp.srp is not None:
            tlvs = attributes.setup_type_tlvs(lsp.setup_type)
            yield Record(
                outside.PcepSrpObject,
                must_process=1,
                srp=lsp.srp,
                remove=lsp.remove and not is_report,
                tlvs=tlvs,
            )
        tlvs = [Record(outside.PcepSymbolicPathNameTlv, symbolic_name=lsp.name.encode())] * bool(
            lsp.name
        )
        ends = {"source": lsp.ends[0], "destination": lsp.ends[1]} if lsp.ends else {}
        if lsp.ends and message.type is not PcepMessageType.PCInitiate:
            numbers = {
                "tunnel": lsp.tunnel_id,
                "number": lsp.lsp_id,
                "extended_tunnel": lsp.ends[0],
            }
            tlvs.append(Record(outside.PcepLspIdentifiersTlv, **ends, **numbers))
        yield Record(
            outside.PcepLspObject,
            must_process=1,
            plsp=lsp.plsp,
            created=lsp.created,
            operation=lsp.operation,
            administrative=bool(lsp.plsp) and not lsp.is_shut_down,
            remove=lsp.remove and is_report,
            sync=lsp.sync,
            delegate=lsp.delegate,
            tlvs=tlvs + [Record(outside.PcepLspErrorCodeTlv, error=lsp.error)] * bool(lsp.error),
        )
        yield from attributes.association_objects(lsp.association)
        if lsp.ends and message.type is PcepMessageType.PCInitiate:
            yield Record(layers.PcepEndPointsObject, must_process=1, **ends)
        if lsp.ero is not None:
            yield Record(layers.PcepExplicitRouteObject, subobjects=route_records(lsp.ero))
        if lsp.bandwidth:
            yield Record(
                layers.PcepBandwidthObject, rate=lsp.bandwidth * switching.bytes_per_second
            )


def read_stateful(
    kind: PcepMessageType, objects: list[Record], switching: SwitchingCodec
) -> StatefulMessage:
    """Read the entries. Each starts with its SRP object, or else with its LSP object."""
    groups: list[list[Record]] = [[]]
    for item in objects:
        has_lsp = any(earlier.layer is outside.PcepLspObject for earlier in groups[-1])
        if (item.layer is outside.PcepSrpObject and groups[-1]) or (
            item.layer is outside.PcepLspObject and has_lsp
        ):
            groups.append([])
        groups[-1].append(item)
    return StatefulMessage(
        kind, tuple(_entry(kind, RecordIndex(group), switching) for group in groups)
    )


def _entry(kind: PcepMessageType, objects: RecordIndex, switching: SwitchingCodec) -> StatefulEntry:
    srp, lsp = objects.get(outside.PcepSrpObject), objects.get(outside.PcepLspObject)
    number, is_report = srp["srp"] if srp else None, kind is PcepMessageType.PCRpt
    if lsp is None or not (srp or is_report):
        raise PcepRejection(PcepError.SRP_MISSING if lsp else PcepError.LSP_MISSING, srp=number)
    tlvs, route = RecordIndex(lsp["tlvs"]), objects.get(layers.PcepExplicitRouteObject)
    name, ids, error = map(
        tlvs.get,
        (
            outside.PcepSymbolicPathNameTlv,
            outside.PcepLspIdentifiersTlv,
            outside.PcepLspErrorCodeTlv,
        ),
    )
    try:
        ends, units = attributes.read_ends(objects), attributes.read_units(objects, switching)
        association = attributes.read_association(objects)
        if not is_report:
            attributes.check_constraints(objects)
            if attributes.read_exclusions(objects):
                raise attributes.UnsupportedObject(PcepError.UNSUPPORTED_CLASS)
    except attributes.UnsupportedObject as unsupported:
        raise PcepRejection(unsupported.problem, srp=number) from None
    return StatefulEntry(
        plsp=lsp["plsp"],
        srp=number,
        name=read_text(name["symbolic_name"]) if name else "",
        delegate=bool(lsp["delegate"]),
        sync=bool(lsp["sync"]),
        remove=bool(lsp["remove"] if is_report else srp and srp["remove"]),
        created=bool(lsp["created"]),
        operation=lsp["operation"],
        ends=(ids["source"], ids["destination"]) if ids and not ends else ends,
        tunnel_id=ids["tunnel"] if ids else 0,
        lsp_id=ids["number"] if ids else 0,
        ero=read_route(route) if route else None,
        bandwidth=units,
        setup_type=attributes.read_setup_type(srp),
        association=association,
        error=error["error"] if error else 0,
        is_shut_down=bool(lsp["plsp"]) and not lsp["administrative"],
    )
