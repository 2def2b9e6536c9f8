"""Joint computing of the directive paths (paper, 4.B): the ILP (17) to (21), solved by SCIP."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf, isfinite
from typing import Any

from gmplslab.topology.algorithms.costs import cost_to_protect_path, working_cost
from gmplslab.topology.algorithms.interface import BlockingStep, Directive, RequestBlocked
from gmplslab.topology.algorithms.twostep import Choice, shortest_working
from gmplslab.topology.algorithms.wpf import wpf
from gmplslab.topology.errors import InputError
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import AggregatedView, Request

_QUICK = "presolving/maxrounds = 0\nseparating/maxroundsroot = 0\nseparating/maxrounds = 0\n"
_OF_N = re.compile(r"1/([1-9]\d{0,5})?n(\^?2|²)?")


def weight(text: str, arcs: int) -> float:
    """ν or μ, written as a number or as 1/N, 1/2N or 1/N^2. N is the number of arcs."""
    if found := _OF_N.fullmatch(text.lower()):
        return 1 / (int(found[1] or 1) * arcs * (arcs if found[2] else 1))
    try:
        if 0 <= float(text) <= 1e6:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"cannot read {text!r}: write a number, 0 or more, or 1/N, 1/2N or 1/N^2")


@dataclass(frozen=True)
class Jdp:
    nu: str = "1/N"
    mu: str = "1/N^2"
    seconds: float = 10

    def __call__(self, view: AggregatedView, request: Request) -> Choice:
        first = shortest_working(view, request)
        if request.protect is Protect.NONE:
            return first
        program = _Program(view, request, self)
        status = program.solve(self.seconds)
        if status == "INFEASIBLE":
            raise RequestBlocked(
                BlockingStep.INTER_DOMAIN,
                f"no pair of directive paths has room for {request.bandwidth} STS-1",
            )
        if status == "OPTIMAL":
            return program.choice()
        note = f"jdp's solver did not finish in {self.seconds:g} s, so "
        if status not in ("FEASIBLE", "TIME_LIMIT"):
            note = f"jdp's solver failed ({status.lower()}), so "
        if status == "FEASIBLE":
            return replace(program.choice(), note=note + "this is its best pair so far")
        try:
            return replace(wpf(view, request), note=note + "wpf was used")
        except RequestBlocked as blocked:
            raise RequestBlocked(blocked.step, blocked.reason, note + "wpf was used") from None


class _Program:
    """Link i has the arcs 2i and 2i + 1. Eq. 19 is written once for both of them."""

    def __init__(self, view: AggregatedView, request: Request, settings: Jdp) -> None:
        # Its solver lets other threads run, which pywraplp's does not.
        from ortools.linear_solver.python import model_builder_helper as ortools

        self._ortools: Any = ortools
        self._model = self._ortools.ModelBuilderHelper()
        self._view, self._request = view, request
        links = view.graph.edges
        arcs = 2 * len(links)
        nu, mu = weight(settings.nu, arcs), weight(settings.mu, arcs)
        scale = arcs**2  # keeps μ well above the solver's tolerances
        alphas = [working_cost(link, request.bandwidth) for link in links]
        self._x = [self._variable((a + nu) * scale, 1) for a in alphas for _ in "ab"]
        self._y = [self._variable(mu * scale, 1) for _ in range(arcs)]
        for flow in (self._x, self._y):
            self._conserve(flow)
        for j, backup in enumerate(links):
            z, y = self._variable(scale, inf), self._y[2 * j : 2 * j + 2]
            for i, working in enumerate(links):
                beta = cost_to_protect_path(view, request, [working], backup)
                if beta and alphas[i] < inf:
                    both = (*self._x[2 * i : 2 * i + 2], *y)
                    if beta == inf:
                        self._row(-inf, 1, dict.fromkeys(both, 1))
                    else:  # eq. 19
                        self._row(-inf, beta, {**dict.fromkeys(both, beta), z: -1})

    def _variable(self, cost: float, most: float) -> int:
        """Eq. 20 and 21. One that costs infinity is held at 0."""
        model = self._model
        index: int = model.add_var()
        model.set_var_lower_bound(index, 0)
        model.set_var_upper_bound(index, most if isfinite(cost) else 0)
        model.set_var_integrality(index, most == 1)
        model.set_var_objective_coefficient(index, cost if isfinite(cost) else 0)
        return index

    def _row(self, least: float, most: float, terms: dict[int, float]) -> None:
        row = self._model.add_linear_constraint()
        self._model.set_constraint_lower_bound(row, least)
        self._model.set_constraint_upper_bound(row, most)
        for variable, factor in terms.items():
            self._model.add_term_to_constraint(row, variable, factor)

    def _conserve(self, flow: list[int]) -> None:
        """Eq. 17 and 18."""
        rows: dict[int, dict[int, float]] = {}
        for arc, (tail, head) in zip(flow, self._arcs(), strict=True):
            rows.setdefault(tail, {})[arc] = 1
            rows.setdefault(head, {})[arc] = -1
        for node, terms in rows.items():
            net = (node == self._request.source) - (node == self._request.destination)
            self._row(net, net, terms)

    def _arcs(self) -> Iterator[tuple[int, ...]]:
        return (way for link in self._view.graph.edges for way in (link.ends, link.ends[::-1]))

    def solve(self, seconds: float) -> str:
        """SCIP is quicker without presolving and cuts, but then fails now and again."""
        for parameters in (_QUICK, ""):
            self._solver = solver = self._ortools.ModelSolverHelper("scip")
            solver.set_time_limit_in_seconds(seconds)
            solver.set_solver_specific_parameters(
                parameters + "limits/gap = 0\nmisc/catchctrlc = FALSE"
            )
            solver.solve(self._model)
            status = str(solver.status().name)
            if status in ("OPTIMAL", "FEASIBLE", "INFEASIBLE"):
                return status
            if solver.wall_time() >= seconds:
                return "TIME_LIMIT"
        return status

    def choice(self) -> Choice:
        view, request = self._view, self._request
        working, backup = self._path(self._x), self._path(self._y)
        estimate = sum(working_cost(link, request.bandwidth) for link in working.links)
        estimate += sum(cost_to_protect_path(view, request, working.links, k) for k in backup.links)
        return Choice(working, backup, estimate)

    def _path(self, flow: list[int]) -> Directive:
        values = self._solver.variable_values()
        weights = [1 if values[arc] + values[arc + 1] > 0.5 else inf for arc in flow[::2]]
        _, path = self._view.graph.lightest(
            self._request.source, self._request.destination, weights
        )
        assert path is not None
        return path
