"""Sweeps, their traces and their statistics."""

import csv
import json
import signal
import subprocess
import sys
from statistics import fmean, stdev

import pytest

from gmplslab.labs.core.workload import poisson_trace
from gmplslab.labs.experiments.studies.stats import Estimate, exponent
from tests.support import GMPLSLAB, cli, cli_json, wait_for

SWEEP = "sweep", "usa3", "--router", "wpf", "--router", "exact", "--loads", "99", "--requests", "50"
SWEEP += "--warm-up", "10"


def test_a_confidence_interval_is_students():
    estimate = Estimate.of([1, 2, 3])
    assert (estimate.mean, estimate.margin) == (2, pytest.approx(4.303 / 3**0.5))
    assert Estimate.of([0, 2] * 10 + [1]).margin == pytest.approx(2.086 / 21**0.5, rel=1e-3)
    assert exponent([(2, 12), (4, 48), (8, 192)]) == pytest.approx(2)


@pytest.mark.parametrize(
    ("degrees", "quantile"), [(1, 12.7062), (10, 2.2281), (11, 2.2010), (15, 2.1314), (120, 1.9799)]
)
def test_the_margin_uses_students_quantile_in_and_beyond_the_table(degrees, quantile):
    values = range(degrees + 1)
    standard_error = stdev(values) / len(values) ** 0.5
    assert Estimate.of(values).margin == pytest.approx(quantile * standard_error, rel=3e-4)


def test_a_trace_has_the_rate_and_holding_time_that_were_asked_for():
    demands = poisson_trace(["a", "b"], 5000, 0.25, 160, 1)
    assert float(demands[-1].time) / 5000 == pytest.approx(4, rel=0.05)
    assert fmean(d.duration for d in demands) == pytest.approx(160, rel=0.05)


@pytest.mark.slow
def test_generated_files_are_read_back_and_never_replace_others(tmp_path):
    sizes = "--domains", "3", "--nodes", "20", "--borders", "7"
    cli("generate", "network", *sizes, "-o", "n.yaml", cwd=tmp_path)
    found = cli_json("check", tmp_path / "n.yaml")
    assert (found["domains"], found["nodes"], found["borders"]) == (3, 20, 7)
    trace = "generate", "trace", "n.yaml", "--requests", "5", "--holding", "inf", "--anywhere"
    assert "--force" in cli(*trace, "-o", "n.yaml", cwd=tmp_path, status=2).stderr
    cli(*trace, "-o", "t.csv", cwd=tmp_path)
    run = "run", "n.yaml", "--trace", "t.csv", "--sim", "--router", "sci", "--update-interval", "4"
    assert cli_json(*run, cwd=tmp_path)["blocking"] == 0


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    cli(*SWEEP, "--workers", "1", "-o", folder)
    return (folder / "results.csv").read_text()


def test_results_carry_the_seed_the_version_and_the_labs_hash(expected):
    rows = list(csv.DictReader(expected.splitlines()))
    assert [row["seed"] for row in rows] == list("12345") * 2
    assert all(row["version"] and len(row["lab_sha256"]) == 64 for row in rows)
    assert len({row["mean_cost"] for row in rows}) == 10


@pytest.mark.slow
def test_a_killed_sweep_resumes_on_more_workers_with_the_same_results(expected, tmp_path):
    journal = tmp_path / "runs.jsonl"
    with subprocess.Popen([*GMPLSLAB, *SWEEP, "--workers", "1", "-o", tmp_path]) as sweep:
        wait_for(lambda: journal.exists() and b"\n" in journal.read_bytes())
        sweep.send_signal(signal.SIGKILL)
    kept = journal.read_text()
    journal.write_text(kept + '{"key": "torn')
    cli(*SWEEP, "--workers", "3", "-o", tmp_path)
    assert (tmp_path / "results.csv").read_text() == expected
    assert journal.read_text().startswith(kept) and len(journal.read_text().splitlines()) == 10 + 1


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_results(expected, tmp_path):
    dask, card = (sys.executable, "-m", "dask"), tmp_path / "scheduler.json"
    quiet = (
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        card,
    )
    cluster = [subprocess.Popen([*dask, "scheduler", "--port", "0", *quiet], cwd=tmp_path)]
    worker = (*dask, "worker", "--nthreads", "1", "--no-nanny", *quiet)
    try:
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        command = [*GMPLSLAB, *map(str, SWEEP), "--scheduler", address, "-o", tmp_path]
        cluster.append(sweep := subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        assert any("Waiting for workers" in line for line in sweep.stderr)
        cluster += [subprocess.Popen(worker, cwd=tmp_path) for _ in range(2)]
        assert "Traceback" not in sweep.communicate()[1] and sweep.returncode == 0
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert (tmp_path / "results.csv").read_text() == expected


@pytest.mark.slow
def test_a_router_starts_each_run_afresh_and_is_run_anew_when_its_helper_changes(ring, tmp_path):
    (tmp_path / "helper.py").write_text("left = [3]\n")
    (tmp_path / "mine.py").write_text(
        "from helper import left\n"
        "def few(view, request):\n"
        "    print('asked')\n"
        "    left[0] -= 1\n"
        "    return (view.cheapest(request, lambda k: 1), None) if left[0] >= 0 else None\n"
    )
    options = "--loads", "1", "--seeds", "2", "--requests", "2", "--warm-up", "1", "--workers", "1"
    sweep = "sweep", ring, "--router", "mine:few", "--protect", "none", *options
    assert [run["blocking"] for run in cli_json(*sweep, cwd=tmp_path)["runs"]] == [0, 0]
    (tmp_path / "helper.py").write_text("left = [-1]\n")
    assert [run["blocking"] for run in cli_json(*sweep, cwd=tmp_path)["runs"]] == [1, 1]


@pytest.mark.slow
def test_the_two_encodings_are_separate_runs_with_the_same_blocking(tmp_path):
    options = "--sim", "--loads", "5", "--seeds", "1", "--requests", "5", "--warm-up", "0"
    tree, clique = (
        cli_json("sweep", "trap", *options, "--aggregation", kind, "-o", tmp_path)["runs"][0]
        for kind in ("tree", "clique")
    )
    assert (tree["aggregation"], clique["aggregation"]) == ("tree", "clique")
    assert tree["blocking"] == clique["blocking"]
    assert tree["updates_bytes"] != clique["updates_bytes"]
