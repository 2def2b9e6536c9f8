"""The helpers that the protocols share."""

from hypothesis import given
from hypothesis import strategies as st
from scapy.utils import checksum

from gmplslab.proto.common import internet_checksum


@given(st.binary() | st.sampled_from([b"\0\0", b"\xff\xff", b"\xff\xff\xff\xff"]))
def test_the_internet_checksum_is_scapys(data):
    assert internet_checksum(data) == checksum(data)
