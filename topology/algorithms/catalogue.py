"""The routers and kinds of protection that can be asked for by name."""

from dataclasses import dataclass, replace
from functools import partial

from gmplslab.topology.algorithms import baselines, plugin
from gmplslab.topology.algorithms.exact import exact
from gmplslab.topology.algorithms.interface import RoutingFunction
from gmplslab.topology.algorithms.jdp import Jdp, weight
from gmplslab.topology.algorithms.queries import QueryMetric
from gmplslab.topology.algorithms.twostep import two_steps
from gmplslab.topology.algorithms.wpf import cwpf, finer_wpf, wpf
from gmplslab.topology.errors import InputError, located, suggestion
from gmplslab.topology.model.risks import Protect

LONGEST_NAME = 250  # bytes: it travels in a Path


@dataclass(frozen=True)
class Algorithm:
    route: RoutingFunction
    is_slow: bool = False  #: a daemon runs it beside its protocols, not in their turn
    wants_loads: bool = False  #: its lab advertises each link's load by risk


_JDPS = {"jdp": Jdp(), "jdp-equal": Jdp(mu="1/N"), "jdp-half": Jdp(mu="1/2N")}
_ROUTERS = {
    "wpf": Algorithm(partial(two_steps, wpf)),
    "cwpf": Algorithm(cwpf),
    "wpf-max": Algorithm(partial(finer_wpf, QueryMetric.LARGEST_BACKUP)),
    "wpf-median": Algorithm(partial(finer_wpf, QueryMetric.MEDIAN_BACKUP)),
    "exact": Algorithm(exact, wants_loads=True),
}
BASELINES: dict[str, baselines.Baseline] = {"sci": baselines.sci, "dedicated": baselines.dedicated}
NAMES = (*_ROUTERS, *_JDPS, *BASELINES)


def algorithm_name(given: str, *, simulated: bool) -> str:
    """The name that nodes know a router by, once it has been checked."""
    given = str(given).strip()
    name = plugin.locate(given) if ":" in given else given.lower()
    if len(name.encode()) > LONGEST_NAME:
        raise InputError(f"a router's name and path are at most {LONGEST_NAME} bytes: {name}")
    if not (simulated and name in BASELINES):
        find_algorithm(name)
    return name


def find_algorithm(name: str) -> Algorithm:
    if ":" in name:
        return Algorithm(partial(two_steps, partial(plugin.choose_by, name)), is_slow=True)
    kind, *settings = name.lower().split(",")
    if kind in _JDPS:
        return Algorithm(partial(two_steps, _configured(_JDPS[kind], settings)), is_slow=True)
    if settings and kind in NAMES:
        raise InputError(f"router {kind!r} takes no settings; give --router once for each router")
    if kind in BASELINES:
        raise InputError(
            f"router {kind!r} needs the whole network, which no node knows; "
            "it runs in the simulator only (--sim)"
        )
    if kind not in _ROUTERS:
        hint = suggestion(kind, NAMES) or f"; choose from {', '.join(NAMES)}, or give module:name"
        raise InputError(f"router {name!r} is not available{hint}")
    return _ROUTERS[kind]


def _configured(jdp: Jdp, settings: list[str]) -> Jdp:
    for key, _, value in (setting.partition("=") for setting in settings):
        if key not in ("nu", "mu", "seconds"):
            raise InputError(f"jdp takes nu, mu and seconds, as in jdp,mu=1/2N; not {key!r}")
        with located(f"jdp's {key}"):
            number = weight(value, 1)
            if key == "seconds" and ("n" in value or not 0 < number <= 100):
                raise InputError("it must be above 0, and at most 100")
        jdp = replace(jdp, **{key: number if key == "seconds" else value})  # type: ignore[arg-type]
    return jdp


def find_protection(kind: str) -> Protect:
    known = {str(protect): protect for protect in Protect}
    if str(kind).lower() not in known:
        hint = suggestion(str(kind), known) or f"; choose from: {', '.join(known)}"
        raise InputError(f"protection {kind!r} is not available{hint}")
    return known[kind.lower()]
