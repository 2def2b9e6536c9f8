"""How routing updates grow with the network."""

import json
import subprocess
import sys
from dataclasses import replace
from itertools import islice
from math import log

import pytest

from gmplslab.labs.core.lab import Lab
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.core.workload import random_requests
from gmplslab.labs.drivers.sim.simulator import Simulator
from gmplslab.labs.experiments.studies import scaling
from gmplslab.labs.experiments.studies.runs import QUIET, message_totals
from gmplslab.labs.experiments.studies.scaling_point import (
    UpdateScheme,
    as_one_domain,
    fit_with_interval,
    measure,
)
from gmplslab.topology.errors import InputError
from tests.support import cli, cli_json

TREE, CLIQUE, SINGLE_DOMAIN = UpdateScheme
SMALL = "--borders", "6,8", "--nodes", "16,20", "--real-up-to", "0"


@pytest.fixture(scope="module")
def study():
    return scaling.study_two_domains((8, 16), requests=4)


def test_a_real_labs_capture_and_the_simulator_count_alike(namespaces):
    real, simulated = (
        measure(scaling.network_with(8), "exact", 5, simulated=s) for s in (False, True)
    )
    assert replace(real, simulated=True) == simulated


def test_the_counts_agree_with_the_nodes_own_counters():
    network = scaling.two_domains(8)
    simulator = Simulator(Plan(network, "wpf", QUIET))
    before = message_totals(simulator)
    for request in islice(random_requests(network.borders, 1), 3):
        Lab(simulator).connect(*request)
    after, point = message_totals(simulator), measure(network, "wpf", 3, simulated=True)
    assert sum(point.updates) == after["updates"] - before["updates"]
    assert sum(point.bytes) == after["updates_bytes"] - before["updates_bytes"]


def test_a_single_domain_sends_each_link_of_both_paths_to_every_other_former_border():
    network = scaling.two_domains(8)
    plan = as_one_domain(network, "wpf")
    assert (len(plan.network.domains), len(plan.speakers)) == (1, 8)
    connection = Lab(Simulator(plan)).connect(*next(random_requests(plan.speakers, 1)))
    links = len(connection.working.links) + len(connection.backup.links)
    point = measure(network, "wpf", 1, simulated=True, scheme=SINGLE_DOMAIN)
    assert (point.domain_lsas, point.lsas) == ([7 * links], [0])


def test_a_plan_keeps_its_extra_borders_and_rejects_unknown_ones():
    plan = as_one_domain(scaling.two_domains(4), "wpf")
    assert Plan.from_json(json.loads(json.dumps(plan.to_json()))).speakers == plan.speakers
    with pytest.raises(InputError, match="all/x cannot act as a border"):
        replace(plan, extra_borders=("all/x",))


@pytest.mark.slow
def test_two_domains_are_hard_enough_for_the_clique_to_break_a_bound_but_not_in_packets(study):
    assert study.share_of_bound(CLIQUE, "updates") <= 1 < study.share_of_bound(CLIQUE, "lsas")
    assert all(study.share_of_bound(TREE, unit) <= 1 for unit in ("updates", "lsas", "lsa_bytes"))


def test_the_ratio_to_a_single_domain_compares_means_at_each_size(study):
    point = study.series[TREE][0]
    ours, single = (replace(point, updates=counts) for counts in ([10, 20], [5, 5, 5]))
    compared = scaling.TwoDomainStudy({TREE: [ours], SINGLE_DOMAIN: [single]})
    assert compared.ratios_to_single_domain(TREE, "updates") == {8: 3}


def test_an_exponents_interval_follows_from_those_of_the_means(study):
    point = study.series[TREE][0]
    points = replace(point, borders=8, bytes=[9, 11]), replace(point, borders=16, bytes=[40, 40])
    found = fit_with_interval(points, "borders", "bytes")
    # The first mean is 10 ± 12.706, which is Student's t for one degree of freedom.
    assert (found.mean, found.margin) == pytest.approx((2, 1.2706 / log(2)))


@pytest.mark.slow
def test_a_study_repeats_exactly_and_compares_only_up_to_the_size_given():
    first, second = (
        scaling.study_two_domains((4, 6, 8), requests=2, judged=CLIQUE, compare_up_to=0)
        for _ in range(2)
    )
    assert first == second
    assert [len(first.series[scheme]) for scheme in UpdateScheme] == [2, 3, 2]


@pytest.mark.parametrize(("aggregation", "status"), [("tree", 0), ("clique", 1)])
@pytest.mark.slow
def test_scale_passes_the_tree_and_fails_the_clique(tmp_path, aggregation, status):
    options = "--two-domains", "8,16", "--requests", "4", "--aggregation", aggregation
    result = cli_json("scale", *SMALL, *options, "-o", tmp_path, status=status)
    assert (result["ok"], result["exceeded"]) == (not status, ["LSAs", "bytes"] * status)
    assert list(result["two_domains"]) == ["tree", "clique", "single_domain"]
    assert "Two domains: LSAs,clique" in (tmp_path / "scaling.csv").read_text()


@pytest.mark.slow
def test_scale_exits_1_if_a_request_breaks_the_bound_in_packets(tmp_path):
    tight = (
        "from gmplslab.labs.experiments.studies import scaling_point; "
        "scaling_point.update_bound = lambda _: 3; import gmplslab.__main__"
    )
    done = subprocess.run(
        [sys.executable, "-c", tight, "scale", *SMALL, "--requests", "2", "-o", tmp_path],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, "EXCEEDS its bound in packets." in done.stdout) == (1, True)


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--two-domains", "16", "two or more sizes in --two-domains"),
        ("--two-domains", "2,8", "needs 4 or more, not 2"),
        ("--two-domains", "8,99999999", "--two-domains: 2 domains need"),
        ("--aggregation", "star", "tree or clique, not 'star'"),
    ],
)
def test_scale_names_bad_input(tmp_path, option, value, cause):
    assert cause in cli("scale", *SMALL, option, value, "-o", tmp_path, status=2).stderr
