"""RFC 3477: unnumbered links. A test's name starts with its section."""

import pytest

from tests.conformance import build as b
from tests.conformance.build import NHOP, NODE, PHOP, TAIL, ero, if_index, ipv4, unnumbered


def test_4_1_the_interface_tlv_selects_one_of_parallel_links(bench):
    bench.terminate(hop=b.hop(PHOP, if_index(PHOP, 3)), ero=ero(ipv4(NODE)))
    assert bench.reserved() == {3: 1}


@pytest.mark.parametrize(
    "tlv",
    [if_index(PHOP, 77), if_index(PHOP, 2), if_index(b.STRANGER, 1), b.tlv(999, b"odd")],
    ids=["no link", "another neighbour's", "another router's", "a padded TLV of unknown type"],
)
def test_4_1_an_unknown_interface_gets_error_24_16_in_the_if_id_form(bench, tlv):
    assert bench.path_error(hop=b.hop(PHOP, tlv)) == (24, 16)
    spec = bench.sent[-1][b.ERROR_SPEC]
    assert (spec[3], spec[12:]) == (3, tlv)


@pytest.mark.parametrize("link", [2, 4])
def test_4_2_the_path_names_the_outgoing_interface(bench, link):
    hop = bench.forward(ero=ero(ipv4(NODE), unnumbered(NHOP, link), ipv4(TAIL)))[b.RSVP_HOP]
    assert (hop[3], hop[4:8], hop[12:]) == (3, b.words(NODE), if_index(NODE, link))


def test_4_the_ingress_writes_unnumbered_hops_with_zero_reserved_fields(bench):
    assert bench.request().one(b.PATH)[b.ERO] == ero(unnumbered(NHOP, 2), unnumbered(TAIL, 20))


def test_5_1_the_rro_records_the_unnumbered_interface(bench):
    assert bench.forward(rro=b.rro(ipv4(PHOP)))[b.RRO] == b.rro(unnumbered(NODE, 2), ipv4(PHOP))
