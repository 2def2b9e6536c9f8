"""The warm-up and the precision of a sweep, held to the formulas for a single link."""

import csv
from dataclasses import replace
from math import inf

import pytest

from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.core.lab import Lab
from gmplslab.labs.core.replay import replay
from gmplslab.labs.core.workload import auto_warm_up
from gmplslab.labs.drivers.sim.simulator import Simulator
from gmplslab.labs.experiments.studies.runs import Run
from gmplslab.labs.experiments.studies.sweep import Combination, Precision
from tests.support import cli, cli_json

SLOTS = 5
ONE_LINK = f"name: one\ndomains:\n  d:\n    capacity: {SLOTS}\n    links: [[a, b]]\n"


def erlang_b(slots, load):
    blocking = 1
    for slot in range(1, slots + 1):
        blocking = load * blocking / (slot + load * blocking)
    return blocking


def blocking_after(requests, slots, load):
    """The exact probability that a link blocks the request that follows so many others."""
    found = [1] + [0] * slots  # the probability that an arrival finds so many connections
    for _ in range(requests):
        left = [0, *found[:-2], found[-2] + found[-1]]
        reached = 0
        for busy in range(slots, -1, -1):  # the next event is an arrival, or else a release
            reached += left[busy]
            found[busy] = reached * load / (load + busy)
            reached -= found[busy]
    return found[slots]


@pytest.fixture
def sweep(write, tmp_path):
    lab = write("one.yaml", ONE_LINK)
    return "sweep", lab, "--protect", "none", "--workers", "1", "-o", tmp_path / "out"


def covers(row, expected, figure="blocking"):
    return abs(row[figure] - expected) <= row[f"{figure}_margin"]


def test_the_reference_formulas_give_hand_worked_values():
    assert erlang_b(2, 1) == pytest.approx(0.5 / 2.5)
    assert blocking_after(1, 1, 3) == pytest.approx(3 / 4)


@pytest.mark.parametrize(("slots", "load"), [(2, 0.1), (5, 5), (30, 20), (100, 80), (100, 180)])
def test_after_the_auto_warm_up_a_link_blocks_as_in_its_steady_state(slots, load):
    requests, steady = auto_warm_up(load), erlang_b(slots, load)
    assert blocking_after(requests, slots, load) == pytest.approx(steady, rel=1e-3)
    assert blocking_after(requests // 20, slots, load) < 0.9 * steady


def test_the_auto_warm_up_follows_its_stated_rule():
    assert [auto_warm_up(load) for load in (0.001, 40, inf)] == [11, 410, 0]
    assert auto_warm_up(40, holding=160, interval=256) == 410 + 64


@pytest.mark.slow
def test_a_sweep_gives_erlangs_b_but_not_without_its_warm_up_or_at_another_load(sweep):
    options = *sweep, "--bandwidths", "OC-1", "--requests", "15", "--holding", "7", "--seeds", "60"
    found = cli_json(*options, "--loads", "5", "--precision", "3", "--max-seeds", "200")
    (row,) = found["summary"]
    assert found["precision"] == {"points": 3, "max_seeds": 200, "reached": True}
    assert 60 < row["seeds"] == len(found["runs"]) < 200 and row["blocking_margin"] <= 0.03
    assert (row["warm_up"], row["requests"], row["request_blocking"]) == (60, 15, row["blocking"])
    assert covers(row, erlang_b(SLOTS, 5))
    assert not covers(row, erlang_b(SLOTS, 4)) and not covers(row, erlang_b(SLOTS, 6.25))
    (cold,) = cli_json(*options, "--loads", "5", "--warm-up", "0")["summary"]
    assert cold["blocking"] + cold["blocking_margin"] < erlang_b(SLOTS, 5)
    assert covers(cold, sum(blocking_after(n, SLOTS, 5) for n in range(15)) / 15)


@pytest.mark.slow
def test_a_mix_of_bandwidths_gives_both_blockings_of_kaufman_and_roberts(sweep):
    loads = {1: 1.5, 3: 0.5}  # Erlang, by bandwidth
    weights = [1]  # of the states with so many slots in use
    for used in range(1, SLOTS + 1):
        weights.append(sum(a * b * weights[used - b] for b, a in loads.items() if b <= used) / used)
    lost = {b: a * sum(weights[-b:]) / sum(weights) for b, a in loads.items()}
    of_requests, of_bandwidth = (lost[1] + lost[3]) / 2, (lost[1] + 3 * lost[3]) / 3
    options = "--loads", "2", "--bandwidths", "OC-3:2, 1:6", "--seeds", "10", "--requests", "300"
    found = cli_json(*sweep, *options)
    (row,) = found["summary"]
    assert covers(row, of_bandwidth) and not covers(row, of_requests)
    assert covers(row, of_requests, "request_blocking")
    assert found["runs"][0]["mix"] == "1:3,3"


@pytest.mark.slow
def test_a_precision_gives_the_same_runs_when_resumed_on_other_workers(sweep, tmp_path):
    options = *sweep, "--bandwidths", "1", "--loads", "5,inf", "--requests", "20"
    cli(*options, "--precision", "9", "--workers", "2", "-o", tmp_path / "whole")
    cli(*options, "--seeds", "17")  # more than the precision needs
    resumed = cli(*options, "--precision", "9")
    whole, out = ((tmp_path / name / "results.csv").read_text() for name in ("whole", "out"))
    loads = [row["load"] for row in csv.DictReader(whole.splitlines())]
    assert 5 == loads.count("") < loads.count("5.0") < 17
    assert out == whole and f"{len(loads)} of the {len(loads)} runs were in" in resumed.stderr
    assert "reached in 2 of 2 rows, with a limit of 100 seeds" in resumed.stdout


@pytest.mark.slow
def test_a_precision_that_is_not_reached_is_reported_with_its_limit(sweep):
    options = *sweep, "--bandwidths", "1", "--loads", "5,0.001", "--requests", "10"
    options += "--precision", "1", "--max-seeds", "6"
    done = cli(*options)
    assert "reached in 0 of 2 rows, with a limit of 6 seeds" in done.stdout
    assert done.stdout.splitlines()[3].split()[:5] == ["wpf", "0.001", "11", "6", "0.00"]
    assert "after 6 seeds blocking is known only to ±" in done.stderr
    assert "no request was blocked, which shows only that blocking is below 5%" in done.stderr
    found = cli_json(*options)
    assert found["precision"] == {"points": 1, "max_seeds": 6, "reached": False}
    assert [(r["seeds"], r["precision_reached"]) for r in found["summary"]] == [(6, False)] * 2


@pytest.mark.parametrize(("points", "seeds"), [(2, 5), (1.7, 7), (1e-300, 10)])
def test_a_round_adds_the_seeds_that_the_wider_interval_needs_but_at_most_doubles(points, seeds):
    runs = [{"blocking": 0.1, "request_blocking": n / 100} for n in range(5)]  # ± 1.963 points
    assert Precision(points, 100).seeds_for(Combination(Run("wpf", 1, 0, 100), runs)) == seeds


def test_every_figure_of_the_model_leaves_the_warm_up_out(ring):
    network = load_plan(ring).network
    whole = Run("wpf", 30, 1, 60, rivals=("dedicated",))
    longer, warm = whole(network), replace(whole, warm_up=25, requests=35)(network)
    assert warm["answers"] == {router: made[25:] for router, made in longer["answers"].items()}
    pairs = list(zip(longer["bandwidths"], longer["answers"]["wpf"], strict=True))[25:]
    costs = [cost for _, (step, cost, _) in pairs if not step]
    assert warm["mean_cost"] == pytest.approx(sum(costs) / len(costs))
    assert 0 < warm["request_blocking"] == (35 - len(costs)) / 35
    for step in ("inter-domain", "intra-domain", "signalling"):
        lost = sum(size for size, answer in pairs if answer[0] == step)
        assert warm[f"blocking_{step}"] == lost / sum(size for size, _ in pairs)


def test_spare_is_sampled_only_after_the_warm_up(ring):
    plan, run = load_plan(ring, crankbacks=0), Run("wpf", inf, 1, 1, warm_up=7, mix=(1,))
    simulator = Simulator(plan)
    assert any(list(replay(simulator, run.trace(plan.network))))
    audit = Lab(simulator).audit()
    assert run(plan.network)["spare"] == audit.backup / audit.working
    assert replace(run, warm_up=0, requests=8)(plan.network)["spare"] != run(plan.network)["spare"]


def test_the_messages_of_the_warm_up_and_of_the_rest_add_up_to_those_of_the_whole(ladder):
    network = load_plan(ladder).network
    whole, first, rest = (
        Run("wpf", 4, 1, requests, interval=30, warm_up=warm_up)(network)
        for warm_up, requests in ((0, 12), (0, 5), (5, 7))
    )
    assert rest["answers"]["wpf"] == whole["answers"]["wpf"][5:]
    for key in ("updates", "updates_bytes", "pcep", "pcep_bytes", "seconds"):
        assert first[key] and first[key] + rest[key] == pytest.approx(whole[key])
