"""Looking up the nodes of a network."""

import pytest

from gmplslab import InputError
from tests.support import network_of


def test_a_name_matches_in_any_case_unless_that_is_ambiguous():
    network = network_of("d/ab d/AB", "d/AB d/Zu\u0308rich")
    assert network.find("D/ZÜRICH") == "d/Zu\u0308rich"
    assert network.find("d/AB") == "d/AB"
    with pytest.raises(InputError, match="could be 'd/ab' or 'd/AB'"):
        network.find("d/Ab")
