"""A user's router: a function of a view and a request that gives both directive paths."""

import importlib
import importlib.util
import sys
import traceback
from collections.abc import Callable
from contextlib import redirect_stdout
from math import isfinite
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from gmplslab.topology.algorithms.costs import cost_to_protect_path, working_cost
from gmplslab.topology.algorithms.interface import BlockingStep, Directive, RequestBlocked
from gmplslab.topology.algorithms.twostep import Choice
from gmplslab.topology.errors import GmplslabError, InputError, suggestion
from gmplslab.topology.model.graph import Walk
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import AggregatedView, Request


class AlgorithmError(GmplslabError):
    """A user's router raised an exception, or gave something that is not a pair of paths."""


class _Plugin(NamedTuple):
    function: Callable[..., Any]
    modules: list[ModuleType]


_loaded: dict[str, _Plugin] = {}


def locate(name: str) -> str:
    """`module:function` as any process can load it, once it has been seen to load here."""
    module, _, function = name.rpartition(":")
    for file in (Path(module), Path(module.replace(".", "/") + ".py")):
        if file.suffix == ".py" and file.is_file():
            name = f"{file.resolve()}:{function}"
            break
    _load(name)
    return name


def sources(name: str) -> list[Path]:
    """The router's file, and those beside it that it imports."""
    return sorted(Path(str(module.__file__)) for module in _load(name).modules)


def forget(name: str) -> None:
    """It is loaded anew when it is next used, so that it keeps no state from run to run."""
    for module in _loaded.pop(name).modules if name in _loaded else ():
        sys.modules.pop(module.__name__, None)


def _load(name: str) -> _Plugin:
    if (known := _loaded.get(name)) is None:
        known = _loaded[name] = _import(name)
    return known


def _import(name: str) -> _Plugin:
    source, _, function = name.rpartition(":")
    before = set(sys.modules)
    try:
        with redirect_stdout(sys.stderr):
            module = (
                _from_file(Path(source))
                if source.endswith(".py")
                else importlib.import_module(source)
            )
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load router {name}: {_described(error)}") from None
    found: Callable[..., Any] | None = getattr(module, function, None)
    if not callable(found):
        raise InputError(
            f"{source} has no function {function!r}{suggestion(function, dir(module))}"
        )
    new = {module, *(sys.modules[key] for key in sys.modules.keys() - before)}
    files = {each: Path(file) for each in new if (file := getattr(each, "__file__", None))}
    home = files[module].parent if module in files else None
    return _Plugin(found, [each for each, file in files.items() if _is_beside(file, home)])


def _is_beside(file: Path, home: Path | None) -> bool:
    """A library in a virtual environment under `home` is not."""
    is_ours = file.is_relative_to(Path(__file__).parents[2])
    return (
        not is_ours
        and home in file.parents
        and (home == file.parent or "site-packages" not in file.parts)
    )


def _from_file(file: Path) -> ModuleType:
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    spec = importlib.util.spec_from_file_location(f"_router_{file.stem}", file)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def choose_by(name: str, view: AggregatedView, request: Request) -> Choice:
    function = _load(name).function
    try:
        with redirect_stdout(sys.stderr):  # what it prints must not spoil JSON
            pair = function(view, request)
    except (Exception, SystemExit) as error:
        raise AlgorithmError(f"router {name} failed: {_described(error)}") from None
    if pair is not None and not (isinstance(pair, tuple | list) and len(pair) == 2):
        raise AlgorithmError(f"router {name} must return (working, backup) or None")
    wanted = pair[: 1 if request.protect is Protect.NONE else 2] if pair else [None]
    if any(path is None for path in wanted):
        raise RequestBlocked(
            BlockingStep.INTER_DOMAIN, "the router found no pair of directive paths"
        )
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
    raise AlgorithmError(
        f"router {name} gave a path that is no list of the view's links from source to destination"
    )


def _described(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    others = "<", str(Path(__file__).parent), str(Path(importlib.__file__).parent)
    theirs = [frame for frame in frames if not frame.filename.startswith(others)]
    place = f" ({theirs[-1].filename}:{theirs[-1].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{place}"
