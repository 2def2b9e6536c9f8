"""The programs of docs/examples/ and the worked example of docs/concepts.md.

All use the lab `shared`: two stars, west and east, joined by the OC-3 fibres L7, L8 and L9.
The outside node needs another lab, and is in test_example_node.py.
"""

import ast
import re
import runpy
import subprocess
import sys

import pytest

import gmplslab
from tests.support import ROOT, cli, cli_json

EXAMPLES = ROOT / "docs/examples"
VIA_B = "west/a > west/hub > west/b > east/b > east/hub > east/a"
VIA_C = "west/a > west/hub > west/c > east/c > east/hub > east/a"


def run(example, *arguments, cwd):
    command = [sys.executable, EXAMPLES / example, *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.py")), ids=lambda file: file.name)
def test_an_example_imports_only_the_public_api(example):
    nodes = list(ast.walk(ast.parse(example.read_text())))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {a.name for node in nodes if isinstance(node, ast.Import) for a in node.names}
    ours = {module for module in modules if module.startswith("gmplslab")}
    assert ours and ours <= {
        "gmplslab",
        "gmplslab.packets",
        "gmplslab.routing",
        "gmplslab.proto.api.v1",
    }


@pytest.mark.slow
def test_the_study_prints_each_point_and_draws_a_plot(tmp_path):
    done = run("blocking_study.py", "1", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    # One request always fits in the empty network.
    assert [line.split() for line in done.stdout.splitlines()[1:]] == [
        [algorithm, load, "0.0"] for algorithm in ("wpf", "dedicated") for load in "1248"
    ]
    assert (tmp_path / "blocking.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_study_blocks_nothing_when_idle_and_less_with_sharing_when_full():
    blocking = runpy.run_path(str(EXAMPLES / "blocking_study.py"))["blocking"]
    assert blocking("wpf", 1e-9, 10) == 0  # each connection ends before the next request
    # No connection ends. Dedicated protection takes 2 of the 9 units between the domains, so 4
    # connections fit. With sharing, two fibres must carry all when the third fails, so at most 6.
    assert blocking("dedicated", 1e9, 20) == 80
    assert 70 <= blocking("wpf", 1e9, 20) < 80


@pytest.mark.slow
def test_the_routing_algorithm_avoids_its_border(tmp_path):
    done = run("avoid_border.py", cwd=tmp_path)
    expected = [f"wpf backup: {VIA_B}", f"avoid_border backup: {VIA_C}"]
    assert done.stdout.splitlines() == expected, done.stderr
    with gmplslab.simulate("shared", router=f"{EXAMPLES}/avoid_border.py:route") as lab:
        assert lab.connect("west/b", "east/b", 1).step == "inter-domain"


def test_the_grpc_client_connects_releases_and_reports_blocking(namespaces, runtime, tmp_path):
    cli("up", "shared")
    done = run("grpc_client.py", "west/a", "east/a", cwd=tmp_path)
    expected = ["working: west/a > east/a", f"backup:  {VIA_B}"]
    assert done.stdout.splitlines() == expected, done.stderr
    assert cli_json("show", "connections") == []
    # This fills L7. Both paths of the next request would then have to leave west/a by L1.
    cli("connect", "west/a", "east/a", "--bw", "OC-3")
    done = run("grpc_client.py", "west/a", "east/a", cwd=tmp_path)
    assert done.returncode == 1 and done.stderr.startswith("blocked at the intra-domain step")


def test_the_worked_example_of_shared_backup():
    page = (ROOT / "docs/concepts.md").read_text()
    rows = re.findall(r"^\| c\d: `(\S+)` to `(\S+)` \| (.*) \|$", page, re.M)
    assert len(rows) == 3
    with gmplslab.simulate("shared") as lab:
        for source, destination, cells in rows:
            bandwidth, working, if_l7, if_l9, reserved, cost = cells.split(" | ")
            connection = lab.connect(source, destination, bandwidth)
            assert (connection.working.links, connection.cost) == ((working,), int(cost))
            links = {link.id: link for link in lab.links()}
            found = links["L7"].working, links["L9"].working, links["L8"].backup
            assert found == (int(if_l7), int(if_l9), int(reserved))
        lab.cut("L7")
        states = [(c.active, c.backup.state) for c in lab.connections()]
        assert states == [("backup", "ready"), ("working", "short"), ("backup", "ready")]
