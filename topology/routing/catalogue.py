"""The routers and kinds of protection that can be asked for by name."""

from gmplslab.topology.errors import InputError, suggestion
from gmplslab.topology.routing.router import Router
from gmplslab.topology.routing.wpf import wpf

ROUTERS: dict[str, Router] = {"wpf": wpf}
PROTECTIONS = ("link",)


def find_router(name: str) -> Router:
    if name.lower() not in ROUTERS:
        hint = suggestion(name, ROUTERS) or f"; choose from: {', '.join(ROUTERS)}"
        raise InputError(f"router {name!r} is not available{hint}")
    return ROUTERS[name.lower()]


def check_protection(kind: str) -> None:
    if kind.lower() not in PROTECTIONS:
        hint = suggestion(kind, PROTECTIONS) or f"; choose from: {', '.join(PROTECTIONS)}"
        raise InputError(f"protection {kind!r} is not available{hint}")
