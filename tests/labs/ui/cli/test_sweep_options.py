"""The options of `sweep`, and what it does in a folder of release 0.1.0."""

import csv
import json
from pathlib import Path

import pytest

from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.experiments.studies import batch
from gmplslab.labs.experiments.studies.runs import Run
from gmplslab.labs.experiments.studies.sweep import Sweep
from gmplslab.topology.io.trace import read_trace
from tests.compatibility.outputs import unpack
from tests.support import cli, cli_json

RELEASED = Path(__file__).parents[3] / "compatibility/releases/0.1.0/files"
OLD_SWEEP = "sweep", "lab.yaml", "--loads", "4", "--seeds", "1", "--requests", "8", "--workers", "1"


@pytest.fixture
def old(tmp_path):
    unpack(RELEASED, tmp_path)
    return tmp_path


def rows(folder):
    return list(csv.DictReader((folder / "sweep/results.csv").read_text().splitlines()))


@pytest.mark.slow
def test_an_old_folder_keeps_its_runs_beside_those_with_a_warm_up(old):
    journal = old / "sweep/runs.jsonl"
    kept, released = journal.read_text(), rows(old)[0]
    assert "goes on with --warm-up 0" in cli(*OLD_SWEEP, cwd=old).stderr
    assert journal.read_text() == kept and rows(old)[0]["warm_up"] == "0"

    cli(*OLD_SWEEP, "--warm-up", "auto", cwd=old)
    both = journal.read_text()
    assert both.startswith(kept) and json.loads(both.removeprefix(kept))["warm_up"] == 50
    assert rows(old)[0]["warm_up"] == "50"

    assert "warning" not in cli(*OLD_SWEEP, "--warm-up", "0", "--intervals", "0,8", cwd=old).stderr
    modelled, simulated = rows(old)
    assert journal.read_text() == both
    assert list(modelled.items())[: len(released)] == list(released.items())
    steps = [answer[0] for answer in json.loads(kept.splitlines()[0])["answers"]["wpf"]]
    assert 0 < float(modelled["request_blocking"]) == 1 - steps.count("") / 8
    assert simulated["aggregation"] == "clique"


@pytest.mark.slow
def test_another_sweep_in_an_old_folder_gets_the_warm_up_even_after_one_without(old):
    other = *OLD_SWEEP, "--loads", "3"
    cli(*other, "--warm-up", "0", cwd=old)
    assert cli_json(*other, cwd=old)["runs"][0]["warm_up"] == 40


def test_a_later_version_still_finds_the_first_releases_runs(old, monkeypatch):
    monkeypatch.setattr(batch, "version", lambda _: "9.0")
    tasks = [(batch.HashedLab.read(str(old / "lab.yaml")), Run("wpf", 4.0, 1, 8, 0.0))]
    study = Sweep(tasks[0][0], [tasks[0][1]], seeds=1)
    (combination,), held = study.execute(old / "sweep", batch.Workers(1), lambda *_: None)
    assert held == 1 and combination.runs[0]["version"] == "0.1.0"
    assert batch.was_begun_by_first_release(tasks, old / "sweep")


@pytest.mark.slow
def test_a_sweep_replays_the_trace_that_generate_writes_with_the_same_options(old):
    shared = "--requests", "40", "--holding", "20", "--anywhere"
    cli("generate", "trace", "lab.yaml", *shared, "--rate", "0.25", "-o", "t.csv", cwd=old)
    network = load_plan(old / "lab.yaml").network
    trace = read_trace(old / "t.csv", network)
    assert list(trace) == Run("wpf", 5, 1, 40, holding=20, anywhere=True).trace(network)
    assert {demand.source for demand in trace} - set(network.borders)
    (swept,) = cli_json(*OLD_SWEEP, *shared, "--loads", "5", "--warm-up", "0", cwd=old)["runs"]
    run = cli_json("run", "lab.yaml", "--trace", "t.csv", "--model", "--crankbacks", "0", cwd=old)
    assert (swept["holding"], swept["anywhere"]) == (20, True)
    assert 0 < swept["request_blocking"] == run["request_blocking"] != run["blocking"]
    assert swept["blocking"] == run["blocking"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--warm-up -1", "--warm-up takes auto or a number of requests"),
        ("--warm-up 10%", "not '10%'"),
        ("--loads 1e308", "--warm-up auto would take more than 1000000 requests"),
        ("--precision 0", "--precision takes percentage points"),
        ("--precision nan", "--precision takes percentage points"),
        ("--max-seeds 9", "--max-seeds limits --precision"),
        ("--precision 1 --seeds 9 --max-seeds 8", "--max-seeds 8 is below the 9 seeds"),
        ("--holding 0", "--holding must be from"),
        ("--holding inf", "give --loads inf"),
        ("--bandwidths 1,,3", "--bandwidths: cannot read bandwidth ''"),
        ("--bandwidths OC-3:0.5", "the weight in 'OC-3:0.5' must be a whole number"),
    ],
)
def test_a_bad_value_gets_a_clear_error_before_anything_is_written(options, message, tmp_path):
    assert message in cli("sweep", "trap", *options.split(), cwd=tmp_path, status=2).stderr
    assert not list(tmp_path.iterdir())
