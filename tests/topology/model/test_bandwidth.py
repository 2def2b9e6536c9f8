import pytest

from gmplslab import InputError
from gmplslab.topology.model.bandwidth import parse_capacity, parse_request


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("OC-3", 3),
        ("oc3", 3),
        (" OC 12 ", 12),
        ("STM-1", 3),
        ("stm-0", 1),
        ("STM-64", 192),
        ("STS-3", 3),
        ("155M", 3),
        ("622 Mbit/s", 12),
        ("2.5 Gb/s", 48),
        ("10G", 192),
        ("40Gbps", 768),
        ("7", 7),
        (7, 7),
    ],
)
def test_sonet_rates_mean_the_same_as_request_and_as_capacity(text, units):
    assert parse_request(text) == parse_capacity(text) == units


def test_other_rates_round_up_as_a_request_and_down_as_a_capacity():
    # 1000 / 51.84 = 19.3
    assert (parse_request("1G"), parse_capacity("1G")) == (20, 19)


def test_a_rate_means_a_sonet_level_up_to_exactly_five_percent_above_it():
    # OC-3 is 155.52 Mb/s, and 5% more is 163.296.
    assert (parse_request("163.296M"), parse_request("163.297M")) == (3, 4)


@pytest.mark.parametrize(
    "text", ["", "0", "OC-0", "-3", "1.5", "fast", "1 GB/s", "2,5G", "nan", "9" * 5000, True]
)
def test_an_invalid_bandwidth_is_refused(text):
    with pytest.raises(InputError, match="bandwidth"):
        parse_request(text)


def test_a_capacity_below_one_unit_is_refused():
    with pytest.raises(InputError, match="less than one STS-1"):
        parse_capacity("10M")


def test_a_typing_error_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'OC-48'"):
        parse_request("0C-48")


def test_a_rate_without_a_unit_is_explained():
    with pytest.raises(InputError, match="a bare number counts STS-1 units"):
        parse_request("155000000")
