"""The names and settings of routing algorithms."""

import pytest

from gmplslab.topology.algorithms.catalogue import find_algorithm


@pytest.mark.parametrize("name", ["jdp,nu=-1", "jdp,lambda=1", "jdp,seconds=0", "wpf,nu=1"])
def test_a_bad_setting_is_refused(name):
    with pytest.raises(ValueError, match=r"jdp|wpf"):
        find_algorithm(name)
