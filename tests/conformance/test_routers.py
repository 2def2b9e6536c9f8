"""Real routers' MPLS messages get the error that RFC 2205, 3.10 gives for an unknown C-Type."""

from struct import unpack_from

import pytest

from tests.conformance import build as b
from tests.conformance.build import PHOP
from tests.conformance.parse import objects_in
from tests.support import shared_file


def captured(name):
    """The RSVP messages of a capture of Ethernet frames."""
    data, messages = shared_file(f"captures/{name}").read_bytes()[24:], []
    while data:
        end = 16 + unpack_from("<I", data, 8)[0]
        frame, data = data[16:end], data[end:]
        packet = frame[18:] if frame[12:14] == b"\x81\x00" else frame[14:]
        messages.append(packet[4 * (packet[0] & 0xF) : int.from_bytes(packet[2:4])])
    return messages


@pytest.mark.parametrize(
    ("index", "unknown"),
    [(0, (b.LABEL_REQUEST, 1)), (5, (b.SESSION, 13))],
    ids=["point to point", "point to multipoint"],
)
def test_an_mpls_path_gets_a_path_err(bench, index, unknown):
    path = captured("rsvp_session.pcap")[index]
    error = bench.send(PHOP, path).one(b.PATH_ERR, PHOP)
    assert error.error == (14, unknown[0] << 8 | unknown[1])
    for class_num in (b.SESSION, b.SENDER_TEMPLATE, b.SENDER_TSPEC):
        assert error[class_num] in objects_in(path)
    assert bench.holds_nothing()


def test_no_mpls_message_disturbs_an_lsp(bench):
    bench.set_up()
    for message in captured("rsvp_session.pcap"):
        assert {m.type for m in bench.send(PHOP, message).about_lsps()} <= {b.PATH_ERR, b.RESV_ERR}
    assert (bench.reserved(), bench.forwarding()) == ({1: 1, 2: 1}, {(1, 2), (2, 1)})


def test_a_router_s_hello_is_answered_once_its_checksum_is_right(bench):
    (hello,) = captured("rsvp_cap.pcap")
    assert not bench.send(PHOP, hello)
    answer = bench.send(PHOP, b.message(b.HELLO, hello[8:], ttl=1)).of(b.HELLO, PHOP)[0]
    assert answer.words(b.HELLO_OBJECT)[1] == int.from_bytes(objects_in(hello)[0][4:8])
