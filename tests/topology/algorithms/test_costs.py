"""The paper's cost equations, on hand-worked examples."""

from math import inf

import pytest

from gmplslab.topology.algorithms import costs
from gmplslab.topology.model.state import AggregatedView, Border, Request, VirtualLink
from tests.topology.support import fibre


def view_with(largest_backup):
    return AggregatedView({1: Border("d/1", 1), 2: Border("d/2", 1)}, [], {1: largest_backup})


def beta(view, backup, working, bandwidth):
    return costs.cost_to_protect_path(view, Request(1, 2, bandwidth), [working], backup)


def test_equation_6():
    assert costs.working_cost(VirtualLink((1, 2), hops=4, residual=3), 3) == 12
    assert costs.working_cost(VirtualLink((1, 2), hops=4, residual=2), 3) == inf
    assert costs.working_cost(fibre(residual=3), 3) == 3


# The cases of eq. 13, 14 and 16, for B_max = 5 and d = 3.
CASES = [
    (8, 0, 0),  # B_max + d <= B: free, even on a full link
    (6, 2, 2),  # B_max + d > B > B_max: the difference
    (6, 1, inf),
    (5, 3, 3),  # B_max >= B: all of d
    (0, 3, 3),
    (5, 2, inf),
]


@pytest.mark.parametrize(("reserved", "residual", "per_hop"), CASES)
def test_equations_13_14_and_16(reserved, residual, per_hop):
    working, view = fibre(9, spill=5), view_with(reserved)
    assert beta(view, VirtualLink((1, 2), 4, residual), working, 3) == 4 * per_hop
    link = fibre(residual=residual, reserved=reserved)
    assert beta(view_with(99), link, working, 3) == per_hop
    assert costs.backup_cost(link, reserved, 5, 3) == per_hop


def test_a_link_cannot_protect_itself_and_a_virtual_link_is_free_to_protect():
    view = view_with(0)
    assert beta(view, fibre(), fibre(), 1) == inf
    assert beta(view, fibre(residual=0), VirtualLink((1, 2), 1, 1), 1) == 0


def test_equation_9_takes_the_maximum_over_the_working_links():
    working = [fibre(7, spill=0), VirtualLink((1, 2), 3, 9), fibre(8, spill=4)]
    assert (
        costs.cost_to_protect_path(view_with(0), Request(1, 2, 3), working, fibre(reserved=5)) == 2
    )
