"""Finding the node that a user means."""

import pytest

from gmplslab.topology.errors import InputError
from gmplslab.topology.model.network import NodeNames

NAMES = NodeNames(["eon/Glasgow", "eon/Milan", "garr/Milan"])


def test_a_name_that_one_domain_has_needs_no_domain():
    assert NAMES.find("Glasgow") == NAMES.find("glasgow") == "eon/Glasgow"


def test_a_name_that_two_domains_have_is_refused_with_both():
    with pytest.raises(InputError, match="could be 'eon/Milan' or 'garr/Milan'"):
        NAMES.find("Milan")


def test_a_wrong_domain_is_not_passed_over():
    with pytest.raises(InputError, match="did you mean 'eon/Glasgow'"):
        NAMES.find("garr/Glasgow")
