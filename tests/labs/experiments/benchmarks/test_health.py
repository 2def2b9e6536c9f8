"""A daemon that dies during a benchmark."""

import pytest
from typer.testing import CliRunner

from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.experiments.benchmarks import health, setups
from gmplslab.labs.ui.cli.commands import application

pytestmark = pytest.mark.usefixtures("namespaces", "runtime")


def test_bench_names_a_dead_daemon_and_prints_no_figure(ring, monkeypatch):
    measure = setups.megabytes_a_node

    def kill_first(driver):
        driver.kill("e/x", forwarding=False)
        return measure(driver)

    monkeypatch.setattr(setups, "megabytes_a_node", kill_first)
    words = ["bench", str(ring), "--only", "setups", "--requests", "1", "--json"]
    done = CliRunner().invoke(application(words), words)
    assert done.exit_code == 1 and '"figures": []' in done.stdout
    assert "setups has no figures: the daemon of e/x died" in done.stderr


def test_a_death_that_no_measurement_met_is_reported_with_its_log(ring):
    with (
        pytest.raises(health.DaemonDied, match="the log of w/x ends with: MemoryError"),
        health.healthy_lab(load_plan(ring)) as driver,
    ):
        driver.kill("w/x", forwarding=False)
        driver.directory.log("w/x").write_text("Traceback\nMemoryError\n")
