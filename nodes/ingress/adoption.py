"""Puts a connection together again from the LSPs that its source recovered after a restart."""

from collections.abc import Sequence
from dataclasses import replace

from gmplslab.nodes.ingress.legs import Legs
from gmplslab.nodes.ingress.services import Services
from gmplslab.proto.rsvp.messages import Path, Role, Sharing
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import Request

_UNSEEN = 16  # LSP numbers that are skipped, in case one is in use but was not recovered


def recover_legs(services: Services, paths: Sequence[Path]) -> Legs | None:
    """One LSP is enough if it shows the other's route."""
    newest_first = sorted(paths, key=lambda path: path.lsp.number, reverse=True)
    working = next((path for path in newest_first if path.role is Role.WORKING), None)
    backups = [
        path
        for path in newest_first
        if path.role is not Role.WORKING and (not working or path.partner == working.lsp.number)
    ]
    backup = max(
        backups,
        key=lambda path: (
            path.role is Role.ACTIVATED,
            working and working.partner == path.lsp.number,
        ),
        default=None,
    )
    known = working or backup
    assert known is not None
    memos = [path.memo for path in (working, backup) if path and path.memo]
    if working:
        working_route = working.route
    else:
        working_route = known.primary_route or (memos[0].working_route if memos else ())
    backup_route = backup.route if backup else known.backup_route
    working_ids, backup_ids = (tuple(h.link for h in r) for r in (working_route, backup_route))
    sharing = (backup or known).sharing or Sharing(
        Protect.LINK, working_ids, working_ids, backup_ids
    )
    if sharing.protect not in list(Protect) or not working_route:
        return None
    if not backup_route and sharing.protect != Protect.NONE:
        return None
    source, destination, tunnel, _ = known.lsp
    request = Request(source, destination, known.bandwidth, Protect(sharing.protect))
    legs = Legs(services, known.name, tunnel, request, services.context.config.router)
    legs.is_recovered, legs.risks = True, frozenset(sharing.risks)
    if memos:
        legs.memo = replace(max(memos, key=lambda memo: memo.setup_us), working_route=())
    legs.working = legs.new(
        working_route,
        sharing.working,
        Role.WORKING,
        working.lsp.number if working else known.partner,
    )
    legs.backup = legs.new(
        backup_route,
        sharing.backup,
        backup.role if backup else Role.SECONDARY,
        backup.lsp.number if backup else known.partner,
    )
    legs.last_number = max(newest_first[0].lsp.number, legs.backup.id.number) + _UNSEEN
    return legs
