"""How routing updates grow with the network."""

import subprocess
import sys

from gmplslab.labs.experiments.studies import scaling
from tests.support import cli_json


def test_a_real_labs_capture_and_the_simulators_counters_count_alike(namespaces):
    real, simulated = (
        scaling.measure(scaling.network_with(8), "exact", 5, simulated=s) for s in (False, True)
    )
    assert (real.updates, real.bytes) == (simulated.updates, simulated.bytes)


def test_scale_exits_1_if_a_request_breaks_the_bound(tmp_path):
    small = (
        "--borders",
        "6,8",
        "--nodes",
        "16,20",
        "--requests",
        "2",
        "--real-up-to",
        "0",
        "-o",
        tmp_path,
    )
    assert cli_json("scale", *small)["ok"]
    tight = (
        "from gmplslab.labs.experiments.studies import scaling; "
        "scaling.update_bound = lambda _: 3; import gmplslab.__main__"
    )
    done = subprocess.run(
        [sys.executable, "-c", tight, "scale", *small], capture_output=True, text=True
    )
    assert (done.returncode, "EXCEEDS" in done.stdout) == (1, True)
