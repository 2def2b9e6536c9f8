import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gmplslab.labs.drivers.netns import control, registry
from tests.support import LADDER, RING, unavailable

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--seeds", default="0:12", help="FIRST:END of the fault runs' seeds")
    parser.addoption("--quick", action="store_true", help="leave out real labs and slow tests")


def is_slow(item):
    needs_machine = {"namespaces", "browser"} & set(item.fixturenames)
    return needs_machine or item.get_closest_marker("slow")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes seconds of processor, so --quick leaves it out")


def pytest_collection_modifyitems(config, items):
    """The longest files start first, so that no worker is left to finish one alone."""
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=list(filter(is_slow, items)))
        items[:] = [item for item in items if not is_slow(item)]
    first = [
        "test_europe5_live",
        "test_frr",
        "test_reproduce",
        "test_compatibility",
        "test_sweep",
        "test_failures",
        "test_cli",
    ]
    ranks = {name: rank for rank, name in enumerate(first)}
    items.sort(key=lambda item: ranks.get(item.path.stem, len(first)))


def pytest_generate_tests(metafunc):
    if metafunc.function.__name__.startswith("test_a_fault_run"):
        seeds = range(*map(int, metafunc.config.getoption("seeds").split(":")))
        metafunc.parametrize("seed", seeds)


def _private_runtime():
    """Tests never see the user's own labs. The path is short, as sockets need."""
    directory = Path(tempfile.mkdtemp(prefix="gl-"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GMPLSLAB_RUNTIME_DIR", str(directory))
        patch.delenv("GMPLSLAB_LAB", raising=False)
        yield directory
        for lab in registry.running():
            control.stop(lab)
    shutil.rmtree(directory)


runtime = pytest.fixture(_private_runtime, name="runtime")
session_runtime = pytest.fixture(_private_runtime, scope="session", autouse=True)


@pytest.fixture(scope="session")
def namespaces():
    flags = "-n" if os.geteuid() == 0 else "-Urn"
    if subprocess.run(["unshare", flags, "true"], capture_output=True).returncode:
        unavailable("this user cannot make network namespaces")


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def ring(write):
    return write("ring.yaml", RING)


@pytest.fixture
def ladder(write):
    return write("ladder.yaml", LADDER)
