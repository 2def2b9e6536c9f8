"""SONET's formats, against values worked out by hand from RFC 4606."""

import pytest

from gmplslab.proto.common import Malformed
from gmplslab.proto.switching.sonet import SonetCodec


def test_time_slots_are_suklm_labels():
    assert SonetCodec().labels((0, 2, 3, 47)) == [0x00011000, 0x00013000, 0x00021000, 0x00103000]


@pytest.mark.parametrize("label", [0x00001000, 0x00010000, 0x00014000])
def test_a_label_that_names_no_sts1_is_malformed(label):
    with pytest.raises(Malformed):
        SonetCodec().read_labels([label])


@pytest.mark.parametrize(
    ("spec_type", "spec", "units"),
    [
        (4, "05 00 0000 0000 0001 00000000 00000000", 1),  # STS-1
        (4, "05 00 0000 0007 0002 00000000 00000000", 14),  # 2 x STS-1-7v
        (4, "06 01 0004 0000 0001 00000000 00000000", 12),  # STS-12c
        (4, "01 00 0000 0000 0001 00000000 00000000", None),  # VT1.5
        (4, "05 00 0000 0000 0001", None),  # cut short
        (5, "05 00 0000 0000 0001 00000000 00000000", None),  # G.709
    ],
)
def test_a_generalized_bandwidth_is_counted_in_sts1(spec_type, spec, units):
    assert SonetCodec().read_generalized_bandwidth(spec_type, bytes.fromhex(spec)) == units
