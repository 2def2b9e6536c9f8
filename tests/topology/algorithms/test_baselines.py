"""SCI and priced SCI against a search of every pair of paths."""

import random

import pytest

from gmplslab.labs.experiments.studies.runs import Run
from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import Request
from tests.topology.support import disjoint_pairs, loaded_model, small_network


@pytest.mark.parametrize("protect", [Protect.LINK, Protect.NODE, Protect.SRLG])
def test_sci_is_the_minimum_of_expression_1(protect):
    outcomes = set()
    for seed in range(300):
        plan, model, request = loaded_model(seed, lambda plan: plan.network.nodes)
        request, costs = (
            Request(request.source, request.destination, request.bandwidth, protect),
            [],
        )
        for working, backup, risks in disjoint_pairs(plan, request):
            taken = [(model.ledgers[link.number], request.bandwidth) for link in working]
            for ledger in (model.ledgers[link.number] for link in backup):
                worst = max(ledger.load_by_risk.get(risk, 0) for risk in risks)
                taken.append((ledger, max(0, worst + request.bandwidth - ledger.backup_reserved)))
            if all(units <= ledger.residual for ledger, units in taken):
                costs.append(sum(units for _, units in taken))
        assert model.ask("sci", request).cost == min(costs, default=0), seed
        outcomes.add(bool(costs))
    assert outcomes == {True, False}


def price(ledger, taken):
    """The price of docs/exact.md, at the link's utilisation halfway through taking that much."""
    return 100 * (1 + 10 * (1 - (ledger.residual - taken / 2) / ledger.capacity) ** 3)


def priced_pair(model, bandwidth, working, backup, risks):
    """The pair's price and its bandwidth, or None if it does not fit."""
    total, units = 0, 0
    for ledger in (model.ledgers[number] for number in working):
        if bandwidth > ledger.residual:
            return None
        total, units = total + int(price(ledger, bandwidth)), units + bandwidth
    for ledger in (model.ledgers[number] for number in backup):
        worst = max(ledger.load_by_risk.get(risk, 0) for risk in risks)
        added = max(0, worst + bandwidth - ledger.backup_reserved)
        if added > ledger.residual:
            return None
        total += 1 + int(price(ledger, added) * (0.02 + 0.6 * added / bandwidth))
        units += added
    return total, units


@pytest.mark.parametrize("protect", [Protect.LINK, Protect.NODE, Protect.SRLG])
def test_priced_sci_takes_the_pair_with_the_least_price(protect):
    outcomes = set()
    for seed in range(100):
        plan, model, request = loaded_model(seed, lambda plan: plan.network.nodes)
        request = Request(request.source, request.destination, request.bandwidth, protect)
        fitting = {}
        for *paths, risks in disjoint_pairs(plan, request):
            numbers = tuple(tuple(link.number for link in path) for path in paths)
            if found := priced_pair(model, request.bandwidth, *numbers, risks):
                fitting[numbers] = found
        offer = model.ask("sci-priced", request)
        assert bool(offer.route) == bool(fitting), seed
        if offer.route:
            total, units = fitting[tuple(offer.route.working.ids), tuple(offer.route.backup.ids)]
            assert total == min(fitting.values())[0], seed
            assert offer.cost == offer.estimated_cost == units
            outcomes.add("dearer" if units > model.ask("sci", request).cost else "as cheap")
        else:
            outcomes.add("blocked")
    assert outcomes == {"dearer", "as cheap", "blocked"}


def test_priced_sci_gives_the_same_answers_in_the_simulator_as_in_the_model():
    network = small_network(random.Random(3), extra=6).network
    modelled, simulated = (
        Run("sci-priced", 4, 1, 30, simulated=simulated, anywhere=True, mix=(1, 3))(network)
        for simulated in (False, True)
    )
    assert modelled["answers"] == simulated["answers"]
    assert 0 < modelled["blocking"] < 1
