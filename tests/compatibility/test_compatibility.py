"""Holds the code to what each release offered, wrote and printed. README.md explains the data."""

import gzip
import json
import re
from pathlib import Path

import pytest
import yaml

from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.ui.web import cytoscape
from tests.compatibility import interface
from tests.compatibility.outputs import differences, fields, run, unpack
from tests.support import unavailable

RELEASES = sorted((Path(__file__).parent / "releases").iterdir())
PRINTED = {r: json.loads(gzip.decompress((r / "printed.json.gz").read_bytes())) for r in RELEASES}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)


def facts_of(release):
    return set((release / "interface.txt").read_text().splitlines())


def sessions_of(release):
    return json.loads((release / "fields.json").read_text())


@pytest.fixture
def folder(release, tmp_path):
    unpack(release / "files", tmp_path)
    return tmp_path


@each_release
def test_every_python_name_option_and_grpc_field_is_still_there(release):
    assert interface.broken(facts_of(release), interface.facts()) == []


@pytest.mark.parametrize(
    ("release", "line"),
    [pytest.param(r, line, id=f"{r.name} {line}") for r in RELEASES for line in PRINTED[r]],
)
@pytest.mark.slow
def test_a_released_file_gives_what_the_release_printed(release, line, folder):
    journal = folder / "sweep/runs.jsonl"
    runs = journal.read_text()
    is_run = line.startswith(("run", "scenario", "python"))
    assert list(differences(PRINTED[release][line], run(line, folder), measured=is_run)) == []
    assert journal.read_text() == runs, "the sweep repeated runs that its folder held"


@each_release
def test_an_imported_lab_keeps_its_positions(release, folder):
    domains = yaml.safe_load((folder / "imported.yaml").read_text())["domains"]
    written = {
        f"{name}/{node['name']}": tuple(node["position"])
        for name, domain in domains.items()
        for node in domain["nodes"]
    }
    assert written and load_plan(folder / "imported.yaml").network.positions == written


@each_release
@pytest.mark.parametrize("session", ["simulated", "real"])
@pytest.mark.slow
def test_every_json_field_and_exit_status_is_still_there(release, session, folder, request):
    if session == "real":
        request.getfixturevalue("namespaces")
        request.getfixturevalue("runtime")
    faults, lines = [], sessions_of(release)[session]
    is_web_left_out = not cytoscape.find_script() and lines.pop("web", None)
    for line, released in lines.items():
        output = run(line, folder)
        if output.get("status") != released["status"]:
            faults.append(f"{line}: it exited with {released['status']}, and now gives {output}")
        gone = set(released["fields"]) - fields(output["json"])
        faults += [f"{line}: {field} is gone" for field in sorted(gone)]
    assert faults == []
    if is_web_left_out:
        unavailable("the other commands passed, but `web` needs Cytoscape.js; run `npm install`")


@each_release
def test_the_records_cover_every_command_that_has_json(release):
    lines = [*PRINTED[release], *(line for s in sessions_of(release).values() for line in s)]
    commands = re.findall(r"^gmplslab (.+): --json is a flag$", "\n".join(facts_of(release)), re.M)
    assert commands
    assert [c for c in commands if not any(f"{line} ".startswith(f"{c} ") for line in lines)] == []
