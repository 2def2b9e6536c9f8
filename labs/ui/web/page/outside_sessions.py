"""Describes the sessions that outside nodes start, in the form of the page's connections."""

from collections.abc import Collection, Iterable
from typing import Any

from gmplslab.labs.core.outside import OutsideLsp, OutsideSession


def as_connections(lsps: Iterable[OutsideLsp], down: Collection[str]) -> list[dict[str, Any]]:
    """One entry for each session. `down` has the ids of the links that are down.

    Of several working or protecting LSPs in a session, the one with the highest LSP id is shown.
    """
    sessions: dict[OutsideSession, dict[str, OutsideLsp]] = {}
    for lsp in lsps:
        role = "working" if lsp.role == "working" else "backup"
        sessions.setdefault(lsp.session, {})[role] = lsp
    return [_connection(by_role, down) for by_role in sessions.values()]


def _connection(by_role: dict[str, OutsideLsp], down: Collection[str]) -> dict[str, Any]:
    lsp = by_role.get("working") or by_role["backup"]
    paths = {role: _path(by_role.get(role), down) for role in ("working", "backup")}
    ready = [role for role, path in paths.items() if path["state"] == "ready"]
    active = "working" if "working" in ready else None
    if "backup" in ready and by_role["backup"].role == "activated":
        active = "backup"
    return paths | {
        "id": lsp.name,
        "key": lsp.session.key,
        "outside": True,
        "source": lsp.nodes[0] if lsp.nodes else lsp.session.source,
        "destination": lsp.session.destination,
        "tunnel": lsp.session.tunnel,
        "bandwidth": lsp.first.bandwidth,
        "one_way": lsp.first.one_way,
        "active": active,
        "protected": active == "working" and "backup" in ready,
        "protect": "link" if "backup" in by_role else "none",
    }


def _path(lsp: OutsideLsp | None, down: Collection[str]) -> dict[str, Any]:
    links = [link.id for link in lsp.links] if lsp else []
    state = "unreserved" if lsp is None or lsp.is_pending else "ready"
    return {
        "nodes": lsp.nodes if lsp else [],
        "links": links,
        "state": "cut" if any(link in down for link in links) else state,
        "directive": [],
    }
