import pytest

from gmplslab.topology.io.labfile import read_lab_file
from tests.nodes.wire import Wire
from tests.support import simulated


@pytest.fixture
def wire(ring):
    """The ring of tests/support.py in the simulator, with a tap on its control network."""
    return Wire(*simulated(read_lab_file(ring)))
