"""The `exact` algorithm against a search of every pair of paths."""

import random

import pytest

from gmplslab.labs.experiments.studies.model import Model
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import Request
from tests.topology.support import disjoint_pairs, small_network


@pytest.mark.parametrize("protect", [Protect.LINK, Protect.NODE, Protect.SRLG])
def test_exact_finds_a_pair_in_an_empty_network_whenever_there_is_one(protect):
    traps = 0
    for seed in range(500):
        rng = random.Random(seed)
        plan = small_network(rng, rng.randint(6, 13), rng.randint(3, 6))
        ends = map(plan.addresses.get, rng.sample(plan.network.nodes, 2))
        model, request = Model(plan), Request(*ends, 1, protect)
        exists = bool(disjoint_pairs(plan, request))
        assert bool(model.ask("exact", request).route) == exists, seed
        traps += exists and not model.ask("wpf", request).route
    assert traps > 5
