"""The lower bounds on blocking, against brute force and Erlang's B formula."""

import random
from collections import Counter
from decimal import Decimal
from itertools import combinations, product

import pytest

from gmplslab.labs.core.workload import poisson_trace
from gmplslab.labs.experiments.studies.blocking_bound import BlockingBounds, most_carried
from gmplslab.labs.experiments.studies.cuts import narrow_cuts
from gmplslab.topology.io.trace import Demand
from gmplslab.topology.model.network import Network, TopologyLink
from gmplslab.topology.model.state import Request
from tests.topology.support import disjoint_pairs, small_network


def parallel(*capacities):
    links = (TopologyLink(n, ("a/x", "b/y"), size) for n, size in enumerate(capacities, 1))
    network = Network("parallel", ("a/x", "b/y"), tuple(links))
    return BlockingBounds(network, network.nodes)


def least_blocked(plan, demands):
    """The least blocked bandwidth, over every choice of requests and of their two paths."""
    best = sum(demand.bandwidth for demand in demands)

    def fits(present):
        working, backup = Counter(), Counter()
        for demand, path, spare in present:
            working.update(dict.fromkeys(path, demand.bandwidth))
            backup.update(dict.fromkeys(product(path, spare), demand.bandwidth))
        return all(used <= link.capacity for link, used in working.items()) and all(
            working[link] + moved <= link.capacity for (_, link), moved in backup.items()
        )

    def search(left, held, blocked):
        nonlocal best
        if blocked >= best or not left:
            best = min(best, blocked)
            return
        (demand, pairs), *rest = left
        held = [each for each in held if each[0].time + each[0].duration > demand.time]
        for path, spare, _ in pairs:
            if fits(present := [*held, (demand, path, spare)]):
                search(rest, present, blocked)
        search(rest, held, blocked + demand.bandwidth)

    def pairs(demand):
        ends = plan.addresses[demand.source], plan.addresses[demand.destination]
        return disjoint_pairs(plan, Request(*ends, demand.bandwidth))

    search([(demand, pairs(demand)) for demand in demands], [], 0)
    return best


def test_no_choice_of_requests_and_paths_beats_the_bound_on_a_trace():
    outcomes = Counter()
    for seed in range(60):
        plan = small_network(random.Random(seed), size=4, extra=2)
        nodes = plan.network.nodes
        demands = poisson_trace(nodes, 5, 4, 1, seed, (2, 4))
        offered = sum(demand.bandwidth for demand in demands)
        bound = offered * BlockingBounds(plan.network, nodes).on_trace(demands)
        best = least_blocked(plan, demands)
        assert bound <= best + 1e-4, seed
        outcomes[
            "nothing blocked" if not best else "tight" if bound > best - 1e-4 else "loose"
        ] += 1
    assert outcomes["tight"] > outcomes["loose"] > 0


def test_the_bound_on_a_trace_blocks_one_long_connection_for_two_short_ones():
    # If the link of 10 fails, 2 + 2 are left. Blocking 3 of the first request's 4 makes room.
    times = (0, 4, 10), (1, 3, 2), (3, 3, 2), (10, 4, 1)
    demands = [Demand(Decimal(at), "a/x", "b/y", size, Decimal(held)) for at, size, held in times]
    assert parallel(10, 2, 2).on_trace(demands) == pytest.approx(3 / 14, abs=1e-6)


def test_a_single_link_can_carry_no_protected_connection():
    assert parallel(48).on_trace([Demand(Decimal(0), "a/x", "b/y", 1, None)]) == 1
    assert parallel(48).in_steady_state(5, (1, 3)) == 1


def test_every_cut_is_a_real_one_and_every_division_of_a_few_ends_is_tried():
    for seed in range(20):
        network = small_network(random.Random(seed)).network
        ends, real = network.nodes[:4], set()
        for size in range(len(network.nodes)):
            for side in map(set, combinations(network.nodes, size)):
                sizes = [k.capacity for k in network.links if len(side & set(k.ends)) == 1]
                real.add((frozenset(side & set(ends)), sum(sorted(sizes)[:-1])))
        found = {(cut.side, cut.capacity) for cut in narrow_cuts(network, ends)}
        assert len(found) == 2**3 - 1 and found <= real


@pytest.mark.parametrize(("load", "erlang_b"), [(7, 0.078741), (10, 0.214582), (20, 0.537963)])
def test_the_steady_bound_of_ten_protected_circuits_is_erlang_b(load, erlang_b):
    assert parallel(10, 10).in_steady_state(load, (1,)) == pytest.approx(erlang_b, abs=2e-6)


@pytest.mark.parametrize("load", [1, 4, 12])
def test_no_rule_for_admission_carries_more_than_the_bound(load):
    """Value iteration finds the best rule for connections of 1 and 3 units on a link of 7."""
    states = [(a, b) for a in range(8) for b in range(3) if a + 3 * b <= 7]
    value, rate = dict.fromkeys(states, 0.0), load + 8

    def drift(a, b):
        def gain(state):
            return value.get(state, value[a, b]) - value[a, b]

        starts = max(gain((a + 1, b)), 0) + max(gain((a, b + 1)), 0)
        return a + 3 * b + load / 2 * starts + a * gain((a - 1, b)) + b * gain((a, b - 1))

    for _ in range(400):
        value = {state: value[state] + drift(*state) / rate for state in states}
    best = drift(0, 0)
    assert best - 1e-6 <= most_carried(load, (1, 3), 7) <= 1.1 * best
