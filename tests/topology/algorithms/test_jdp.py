"""JDP against a search of every pair of directive paths."""

from fractions import Fraction
from math import inf

import pytest

from gmplslab.topology.algorithms.interface import RequestBlocked
from gmplslab.topology.algorithms.jdp import Jdp
from gmplslab.topology.model.state import PhysicalLink
from tests.topology.support import loaded_model, simple_paths


def objective(view, d, working, backup, nu, mu):
    """The objective of the program (P), with eq. 6, 13 and 14 written out."""

    def beta(e, other):
        if not isinstance(e, PhysicalLink):
            return 0
        reserved = other.backup_reserved if other.number else view.largest_backup_along(other)
        extra = min(max(0, e.worst_spill + d - reserved), d)
        return inf if e == other or extra > other.residual else other.hops * extra

    alpha = sum(e.hops * d if e.residual >= d else inf for e in working)
    betas = sum(max(beta(e, other) for e in working) for other in backup)
    return alpha + betas + nu * len(working) + mu * len(backup)


@pytest.mark.parametrize(("mu", "divisor"), [("1/N", 1), ("1/2N", 2), ("1/N^2", None)])
def test_jdp_is_the_minimum_of_its_program(mu, divisor):
    outcomes = set()
    for seed in range(100 * (divisor or 0), 100 * (divisor or 0) + 100):
        _, model, request = loaded_model(seed, lambda plan: plan.network.borders)
        view, d = model.view(request), request.bandwidth
        arcs = 2 * len(view.links)
        weights = Fraction(1, arcs), Fraction(1, arcs * (divisor or arcs))
        every = simple_paths(
            view.links, lambda link: link.ends, request.source, request.destination
        )
        best = min((objective(view, d, p, q, *weights) for p in every for q in every), default=inf)
        try:
            choice = Jdp(mu=mu)(view, request)
            assert objective(view, d, choice.working.links, choice.backup.links, *weights) == best
        except RequestBlocked:
            assert best == inf, seed
        outcomes.add(best == inf)
    assert outcomes == {True, False}


def test_jdp_falls_back_on_wpf_with_a_note_when_the_solver_times_out():
    _, model, request = next(
        found
        for seed in range(99)
        if (found := loaded_model(seed, lambda p: p.network.borders))[1].ask("wpf", found[2]).route
    )
    assert model.ask("jdp", request).note == ""
    timed_out = model.ask("jdp,seconds=0.000001", request)
    assert timed_out.route and "did not finish in 1e-06 s, so wpf was used" in timed_out.note
