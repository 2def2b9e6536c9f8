import pytest

from gmplslab.proto.common import Protocol
from gmplslab.proto.display import describe
from gmplslab.proto.dissection import dissect_message


@pytest.mark.parametrize(
    ("protocol", "message", "field", "number", "named"),
    [
        (
            Protocol.RSVP,
            "10030000ff000014 000c0601 0a000001 00010002",
            "value",
            2,
            "2 (bandwidth unavailable)",
        ),
        (Protocol.RSVP, "10030000ff000014 000c0601 0a000001 0001007f", "value", 127, 127),
        (Protocol.RSVP, "10020000ff000010 00080801 00000012", "option", 18, "18 (shared explicit)"),
        (Protocol.PCEP, "2006000c 0d100008 00000301", "error_value", 1, "1 (unknown class)"),
        (Protocol.PCEP, "2007000c 0f100008 00000002", "reason", 2, "2 (dead timer)"),
    ],
)
def test_a_known_code_point_is_named_for_people_only(protocol, message, field, number, named):
    (record,) = dissect_message(protocol, bytes.fromhex(message)).parts
    assert describe(record, with_names=True)["objects"][0][field] == named
    assert describe(record)["objects"][0][field] == number
