"""A user's router: a function of a view and a request that gives both directive paths."""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable
from functools import cache
from math import isfinite
from pathlib import Path
from typing import Any

from gmplslab.topology.errors import GmplslabError, InputError, suggestion
from gmplslab.topology.routing.costs import cost_to_protect_path, working_cost
from gmplslab.topology.routing.graph import Walk
from gmplslab.topology.routing.risks import Protect
from gmplslab.topology.routing.router import Blocked, Directive, Step
from gmplslab.topology.routing.state import AggregatedView, Request
from gmplslab.topology.routing.twostep import Choice


class RouterFault(GmplslabError):
    """A user's router raised an exception, or gave something that is not a pair of paths."""


def locate(name: str) -> str:
    """`module:function` as any process can load it, once it has been seen to load here."""
    module, _, function = name.rpartition(":")
    for file in (Path(module), Path(module.replace(".", "/") + ".py")):
        if file.suffix == ".py" and file.is_file():
            name = f"{file.resolve()}:{function}"
            break
    _load(name)
    return name


@cache
def _load(name: str) -> Callable[..., Any]:
    source, _, function = name.rpartition(":")
    try:
        if source.endswith(".py"):
            sys.path.append(str(Path(source).parent))
            spec = importlib.util.spec_from_file_location(f"_router_{Path(source).stem}", source)
            assert spec and spec.loader
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
        else:
            module = importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load router {name}: {_described(error)}") from None
    found: Callable[..., Any] | None = getattr(module, function, None)
    if not callable(found):
        raise InputError(
            f"{source} has no function {function!r}{suggestion(function, dir(module))}"
        )
    return found


def choose_by(name: str, view: AggregatedView, request: Request) -> Choice:
    function = _load(name)
    try:
        pair = function(view, request)
    except (Exception, SystemExit) as error:
        raise RouterFault(f"router {name} failed: {_described(error)}") from None
    if pair is not None and not (isinstance(pair, tuple | list) and len(pair) == 2):
        raise RouterFault(f"router {name} must return (working, backup) or None")
    wanted = pair[: 1 if request.protect is Protect.NONE else 2] if pair else [None]
    if any(path is None for path in wanted):
        raise Blocked(Step.INTER_DOMAIN, "the router found no pair of directive paths")
    working, *backups = (_directive(name, view, request, path) for path in wanted)
    costs = [working_cost(link, request.bandwidth) for link in working.links]
    costs += [
        cost_to_protect_path(view, request, working.links, k) for b in backups for k in b.links
    ]
    return Choice(working, backups[0] if backups else None, sum(filter(isfinite, costs)))


def _directive(name: str, view: AggregatedView, request: Request, links: object) -> Directive:
    nodes = [request.source]
    if isinstance(links, tuple | list):
        for link in links:
            if link not in view.links or nodes[-1] not in link.ends:
                break
            nodes.append(sum(link.ends) - nodes[-1])
        else:
            if nodes[-1] == request.destination:
                return Walk(tuple(nodes), tuple(links))
    raise RouterFault(
        f"router {name} gave a path that is no list of the view's links from source to destination"
    )


def _described(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    theirs = [f for f in frames if f.filename[0] != "<" and "/importlib/" not in f.filename]
    place = f" ({theirs[-1].filename}:{theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"
