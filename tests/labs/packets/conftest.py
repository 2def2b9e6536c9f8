"""A capture that the tests of `flow` and of the Wireshark plug-in share."""

import pytest

import gmplslab
from tests.support import RING


@pytest.fixture(scope="session")
def ring_capture(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flow")
    (folder / "ring.yaml").write_text(RING.replace("x", "<b>"))
    with gmplslab.simulate(
        folder / "ring.yaml", router="exact", capture=folder / "c.pcapng"
    ) as lab:
        lab.connect("w/a", "e/b", 3)
        lab.connect("e/b", "w/a", 1)
        lab.wait(100)
        lab.cut(lab.connections()[0].working.links[1])
    return folder / "c.pcapng"
