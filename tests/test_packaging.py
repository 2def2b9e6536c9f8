"""Installed outside the checkout, the package runs the demo."""

import json
import shutil
import subprocess
import sys
import sysconfig

import pytest

import gmplslab
from tests.support import ROOT, need_tool


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree's files, committed to a new repository."""
    need_tool("git")
    copy = tmp_path_factory.mktemp("source") / "gmplslab"
    shutil.copytree(ROOT, copy, symlinks=True, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    git = "git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-C", copy
    for command in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        run(*git, *command)
    return copy


@pytest.mark.parametrize(("form", "lab", "n"), [("wheel", "europe5", 2), ("git", "shared", 1)])
def test_the_installed_demo_runs(namespaces, repository, tmp_path, form, lab, n):
    pip = sys.executable, "-m", "pip"
    source = f"git+file://{repository}"
    if form == "wheel":
        run(*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, repository)
        (source,) = tmp_path.glob("*.whl")
    # A new environment that borrows only the dependencies, so that the test needs no network.
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    (site,) = tmp_path.glob("venv/lib/*/site-packages")
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    run(python, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "-I", source)

    assert run(python, "-c", "import gmplslab; print(gmplslab.__file__)", cwd=site).startswith(
        str(site)
    )
    assert not (site / "proto").exists()
    command = tmp_path / "venv/bin/gmplslab", "demo", lab, "--requests", n, "--json"
    report = json.loads(run(*command, cwd=tmp_path))
    assert (report["lab"], report["simulated"], report["audit"]["connections"]) == (lab, False, n)


def test_the_public_api_is_what_the_manual_lists():
    manual = (ROOT / "docs/python.md").read_text()
    methods = [name for name in vars(gmplslab.Lab) if not name.startswith("_")]
    assert [name for name in (*gmplslab.__all__, *methods) if f"`{name}" not in manual] == []
