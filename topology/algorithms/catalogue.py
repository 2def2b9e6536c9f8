"""The routing algorithms and the kinds of protection, by the names that users give them."""

from dataclasses import dataclass, replace
from functools import partial

from gmplslab.topology.algorithms import baselines, plugin
from gmplslab.topology.algorithms.exact import exact
from gmplslab.topology.algorithms.interface import RoutingFunction
from gmplslab.topology.algorithms.jdp import Jdp, weight
from gmplslab.topology.algorithms.queries import QueryMetric
from gmplslab.topology.algorithms.twostep import route_in_two_steps
from gmplslab.topology.algorithms.wpf import cwpf, wpf, wpf_with_finer_estimate
from gmplslab.topology.errors import InputError, located, suggestion
from gmplslab.topology.model.risks import Protect

LONGEST_NAME = 250  # bytes; a Path message carries the name


@dataclass(frozen=True)
class Algorithm:
    """A routing algorithm, and what a lab must do to run it."""

    route: RoutingFunction
    is_slow: bool = False  #: a daemon runs it in the background, so that its protocols go on
    needs_loads: bool = False  #: it needs every link to advertise its backup load by risk


_JDP_VARIANTS = {"jdp": Jdp(), "jdp-equal": Jdp(mu="1/N"), "jdp-half": Jdp(mu="1/2N")}
_ALGORITHMS = {
    "wpf": Algorithm(partial(route_in_two_steps, wpf)),
    "cwpf": Algorithm(cwpf),
    "wpf-max": Algorithm(partial(wpf_with_finer_estimate, QueryMetric.LARGEST_BACKUP)),
    "wpf-median": Algorithm(partial(wpf_with_finer_estimate, QueryMetric.MEDIAN_BACKUP)),
    "exact": Algorithm(exact, needs_loads=True),
}
BASELINES: dict[str, baselines.Baseline] = {
    "sci": baselines.sci,
    "sci-priced": baselines.sci_priced,
    "dedicated": baselines.dedicated,
}
NAMES = (*_ALGORITHMS, *_JDP_VARIANTS, *BASELINES)


def algorithm_name(given: str, *, simulated: bool) -> str:
    """Check the name that a user gave, and return it in the form that nodes look up.

    A baseline is accepted only if the lab is `simulated`.
    """
    given = str(given).strip()
    name = plugin.locate(given) if ":" in given else given.lower()
    if len(name.encode()) > LONGEST_NAME:
        raise InputError(f"a router's name and path are at most {LONGEST_NAME} bytes: {name}")
    if not (simulated and name in BASELINES):
        find_algorithm(name)
    return name


def find_algorithm(name: str) -> Algorithm:
    """Look up a built-in name, a name with settings (`jdp,mu=1/2N`), or `module:function`."""
    if ":" in name:
        return Algorithm(
            partial(route_in_two_steps, partial(plugin.call_plugin, name)), is_slow=True
        )
    kind, *settings = name.lower().split(",")
    if kind in _JDP_VARIANTS:
        return Algorithm(
            partial(route_in_two_steps, _with_settings(_JDP_VARIANTS[kind], settings)), is_slow=True
        )
    if settings and kind in NAMES:
        raise InputError(f"router {kind!r} takes no settings; give --router once for each router")
    if kind in BASELINES:
        raise InputError(
            f"router {kind!r} needs the whole network, which no node knows; "
            "it runs in the simulator only (--sim)"
        )
    if kind not in _ALGORITHMS:
        hint = suggestion(kind, NAMES) or f"; choose from {', '.join(NAMES)}, or give module:name"
        raise InputError(f"router {name!r} is not available{hint}")
    return _ALGORITHMS[kind]


def _with_settings(jdp: Jdp, settings: list[str]) -> Jdp:
    """Apply settings of the form `key=value` to a variant of JDP."""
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
    """Look up a kind of protection by its name, in any letter case."""
    known = {str(protect): protect for protect in Protect}
    if str(kind).lower() not in known:
        hint = suggestion(str(kind), known) or f"; choose from: {', '.join(known)}"
        raise InputError(f"protection {kind!r} is not available{hint}")
    return known[kind.lower()]
