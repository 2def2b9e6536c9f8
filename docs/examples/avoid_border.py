"""A routing algorithm: WPF, with directive paths that avoid a border under maintenance.

Use it as `--router avoid_border.py:route`, or run this file to compare it with plain WPF.
"""

from collections.abc import Callable
from math import inf

import gmplslab
from gmplslab.routing import (
    AggregatedView,
    PhysicalLink,
    Request,
    VirtualLink,
    cost_to_protect_path,
    working_cost,
)

UNDER_MAINTENANCE = "west/b"

Link = PhysicalLink | VirtualLink
DirectivePath = tuple[Link, ...]


def route(view: AggregatedView, request: Request) -> tuple[DirectivePath, DirectivePath] | None:
    """The directive working path and backup path, or None to block the request."""

    def is_allowed(link: Link) -> bool:
        return UNDER_MAINTENANCE not in map(view.name_of, link.ends)

    def cheapest(cost: Callable[[Link], float]) -> DirectivePath | None:
        return view.cheapest(request, lambda link: cost(link) if is_allowed(link) else inf)

    working = cheapest(lambda link: working_cost(link, request.bandwidth))
    if working is None:
        return None
    backup = cheapest(lambda link: cost_to_protect_path(view, request, working, link))
    return None if backup is None else (working, backup)


def main() -> None:
    for name, algorithm in (("wpf", "wpf"), ("avoid_border", f"{__file__}:route")):
        with gmplslab.simulate("shared", router=algorithm) as lab:
            answer = lab.connect("west/a", "east/a", "OC-3")
            if isinstance(answer, gmplslab.Blocked):
                print(f"{name} blocks: {answer.reason}")
            else:
                print(f"{name} backup:", " > ".join(answer.backup.nodes))


if __name__ == "__main__":
    main()
