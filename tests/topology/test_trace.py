from decimal import Decimal

import pytest

from gmplslab import InputError
from gmplslab.topology.files.trace import Demand, read_trace
from tests.support import network_of

NETWORK = network_of("w/a e/a", "w/a w/core")
HEADER = "time,source,destination,bandwidth,duration\n"
EXPECTED = [
    Demand(Decimal("0.52"), "e/a", "w/a", 12, None),
    Demand(Decimal(2), "w/a", "e/a", 3, Decimal("143.2")),
]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "2,w/a,e/a,OC-3,143.2\n0.52,e/a,w/a,12,\n",
        HEADER + "2,w/a,e/a,OC-3,143.2\n\n,,,,\n# a remark\n5.2e-1,E/A,W/A,622M",
        "\ufeffTime;Source;Destination;Bandwidth;Duration\r\n2;w/a;e/a;3;143,2\r\n0,52;e/a;w/a;12;",
        'My trace\n\n"note","duration","time","source","destination","bandwidth"\n'
        'x, 143.2 ,2,"w/a",e/a,3\ny,,0.52,e/a,w/a,12\n',
        HEADER.replace(",", "\t") + "2\tw/a\te/a\t3\t143.2\n0.52\te/a\tw/a\t12\tinf\n",
    ],
)
def test_requests_come_in_order_of_time_however_the_file_was_saved(write, text):
    assert read_trace(write("t.csv", text), NETWORK) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: the header lacks 'time'"),
        (HEADER.replace("bandwidth", "bandwith"), ":1: .*did you mean 'bandwidth'"),
        (HEADER + "\n1,w/a,e/aa,3,", ":3: there is no node 'e/aa'; did you mean 'e/a'"),
        (HEADER + "1,w/a,W/A,3,", ":2: source and destination are both w/a"),
        (HEADER + "-1,w/a,e/a,3,", ":2: time '-1' must be"),
        (HEADER + "1,w/a,e/a,3,nan", ":2: duration 'nan' must be"),
        (HEADER + '"1,234",w/a,e/a,3,', ":2: time '1,234' is ambiguous"),
        (HEADER + "1,w/a,e/a", ":2: bandwidth is empty"),
        (HEADER + "1,w/a,e/a,3,1,5", ":2: the row has 6 values"),
    ],
)
def test_an_error_names_the_line(write, text, message):
    with pytest.raises(InputError, match=r"t\.csv" + message):
        read_trace(write("t.csv", text), NETWORK)
