"""Puts a connection together again from the LSPs that its source recovered after a restart."""

from collections.abc import Sequence
from dataclasses import replace

from gmplslab.nodes.ingress.legs import Legs
from gmplslab.nodes.ingress.services import Services
from gmplslab.proto.rsvp.messages import LspRole, PathMessage, SharingInfo
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import Request

_UNSEEN = 16  # LSP numbers that are skipped, in case one is in use but was not recovered


def recover_legs(services: Services, paths: Sequence[PathMessage]) -> Legs | None:
    """One LSP is enough if it shows the other's route."""
    newest_first = sorted(paths, key=lambda path: path.lsp.lsp_id, reverse=True)
    working = next((path for path in newest_first if path.role is LspRole.WORKING), None)
    backups = [
        path
        for path in newest_first
        if path.role is not LspRole.WORKING
        and (not working or path.associated_lsp_id == working.lsp.lsp_id)
    ]
    backup = max(
        backups,
        key=lambda path: (
            path.role is LspRole.ACTIVATED,
            working and working.associated_lsp_id == path.lsp.lsp_id,
        ),
        default=None,
    )
    known = working or backup
    assert known is not None
    memos = [path.ingress_record for path in (working, backup) if path and path.ingress_record]
    if working:
        working_route = working.ero
    else:
        working_route = known.primary_path_route or (memos[0].working_route if memos else ())
    backup_route = backup.ero if backup else known.backup_route
    working_ids, backup_ids = (tuple(h.link for h in r) for r in (working_route, backup_route))
    sharing = (backup or known).sharing or SharingInfo(
        Protect.LINK, working_ids, working_ids, backup_ids
    )
    if sharing.protect not in list(Protect) or not working_route:
        return None
    if not backup_route and sharing.protect != Protect.NONE:
        return None
    source, destination, tunnel, _ = known.lsp
    request = Request(source, destination, known.bandwidth, Protect(sharing.protect))
    legs = Legs(services, known.name, tunnel, request, services.context.config.algorithm)
    legs.is_recovered, legs.risks = True, frozenset(sharing.risks)
    if memos:
        legs.ingress_record = replace(
            max(memos, key=lambda ingress_record: ingress_record.setup_us), working_route=()
        )
    legs.working = legs.new(
        working_route,
        sharing.working,
        LspRole.WORKING,
        working.lsp.lsp_id if working else known.associated_lsp_id,
    )
    legs.backup = legs.new(
        backup_route,
        sharing.backup,
        backup.role if backup else LspRole.SECONDARY,
        backup.lsp.lsp_id if backup else known.associated_lsp_id,
    )
    legs.last_number = max(newest_first[0].lsp.lsp_id, legs.backup.id.lsp_id) + _UNSEEN
    return legs
