"""SCI against a search of every pair of paths."""

import pytest

from gmplslab.topology.model.risks import Protect
from gmplslab.topology.model.state import Request
from tests.topology.support import disjoint_pairs, loaded_model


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
