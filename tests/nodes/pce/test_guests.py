"""Outside PCEP clients and controllers. Their bytes are written here from the RFCs."""

import struct
import sys

import pytest

import gmplslab
from gmplslab.nodes.base.config import GUESTS
from gmplslab.nodes.base.events import Received, StreamClosed, StreamOpened
from gmplslab.nodes.northbound import reports
from gmplslab.proto.common import Protocol
from gmplslab.proto.pcep import codec
from gmplslab.proto.pcep.messages import PCErr
from tests.support import cli, network_of, simulated

A, B = 0x0A010001, 0x0A020001  # a/1 and b/1, which three fibres join


def tlv(kind, value):
    return struct.pack("!HH", kind, len(value)) + value + bytes(-len(value) % 4)


def item(object_class, body, object_type=1):
    return struct.pack("!BBH", object_class, object_type << 4 | 2, len(body) + 4) + body


def words(*values):
    return struct.pack(f"!{len(values)}I", *values)


def message(kind, *objects):
    return struct.pack("!BBH", 0x20, kind, 4 + len(b"".join(objects))) + b"".join(objects)


def opening(flags):
    return message(
        1, item(1, bytes([0x20, 0, 0, 0]) + (tlv(16, words(flags)) if flags else b""))
    ) + message(2)


def request(number, *more, ends=None, tlvs=b""):
    return item(2, words(0, number) + tlvs) + (ends or item(4, words(A, B))) + b"".join(more)


def lsp(plsp, flags=0, name=b"", ids=True, path=1):
    tlvs = tlv(17, name) * bool(name) + tlv(18, words(A, path << 16 | 1, A, B)) * ids
    return item(32, words(plsp << 12 | flags) + tlvs)


def srp(number, remove=0):
    return item(33, words(remove, number))


def association(is_backup):
    return item(40, words(0, 1 << 16 | 7, A) + tlv(38, words(2 << 26 | is_backup)))


def fibre(link, attribute=0, is_loose=0):
    return bytes([4 | is_loose << 7, 12, 0, attribute]) + words(B, link)


DELEGATE, SYNC, REMOVE = 1, 2, 4
ERO, OC3 = item(7, b""), item(5, struct.pack("!f", 155.52e6 / 8))
END_OF_SYNC = message(10, lsp(0, ids=False), ERO)
CREATE = message(12, srp(5), lsp(0, 0, b"gold", ids=False), item(4, words(A, B)), ERO, OC3)


class Outsider:
    def __init__(self, flags):
        self.simulator, self.lab = simulated(network_of(*["a/1 b/1"] * 3))
        self.flags, self.inbox = flags, []
        send = self.simulator.control.send
        self.simulator.control.send = lambda sender, packet: (
            self.inbox.append(codec.decode(packet.data))
            if packet.receiver > GUESTS
            else send(sender, packet)
        )
        self.greeting = self.connect()

    def handle(self, event):
        self.simulator.carry_out(A, self.simulator.node("a/1").handle(event, self.simulator.now))

    def connect(self):
        self.handle(StreamClosed(GUESTS + 1))
        self.handle(StreamOpened(GUESTS + 1))
        return self.say(opening(self.flags))

    def say(self, data=b""):
        """A few bytes at a time, so that messages are both split and joined."""
        for at in range(0, len(data), 7):
            self.handle(Received(Protocol.PCEP, GUESTS + 1, data[at : at + 7]))
        self.lab.wait(1)
        heard, self.inbox = self.inbox, []
        return heard

    def reported(self):
        return [p.name for p in reports.guest(self.simulator.node("a/1").guests[GUESTS + 1]).lsps]


def links(route):
    return [hop.link for hop in route]


@pytest.mark.parametrize(
    "asked",
    [
        message(3, item(11, words(1, 1, 2)), request(1, OC3), request(2, OC3)),
        message(3, request(2, association(1)), request(1, association(0))),
    ],
    ids=["svec", "association"],
)
def test_a_client_asks_for_a_protected_pair(asked):
    (answer,) = Outsider(0).say(asked)
    assert [(reply.id, links(reply.routes[0])) for reply in answer.replies] == [(1, [1]), (2, [2])]


@pytest.mark.parametrize(("components", "routes"), [(48, 1), (49, 0)])
def test_a_gmpls_request_with_generalized_end_points_and_sonet_bandwidth(components, routes):
    ends = item(4, words(0) + tlv(39, words(A)) + tlv(39, words(B)), 5)
    sonet = item(5, words(16 << 16, 4 << 24, 5 << 24, components << 16 | 1, 0, 0), 3)
    (answer,) = Outsider(0).say(message(3, request(1, sonet, ends=ends)))
    assert len(answer.replies[0].routes) == routes


@pytest.mark.parametrize(
    ("flags", "data", "error"),
    [
        (5, message(3, request(1, tlvs=tlv(28, words(1)))), (21, 1)),
        (5, message(3, request(1, item(10, b""))), (4, 1)),
        (5, message(3, item(11, words(1, 1, 2)), request(1)), (7, 0)),
        (5, message(3, request(0)), (8, 0)),
        (5, message(3, request(1, item(9, words(1, 0, 0, 0)))), (4, 1)),
        (5, message(3, request(1, item(17, words(0) + b"\1\x08\n\2\0\0\x10\1"))), (4, 1)),
        (5, message(3, request(1, ends=item(4, bytes(32), 2))), (4, 2)),
        (5, message(3, request(1, item(40, words(0, 2 << 16, A)))), (26, 1)),
        (5, message(3, request(1, association(0)), request(2, association(0))), (26, 10)),
        (5, message(10, *(lsp(n, 0, b"x") + association(0) + ERO for n in (1, 2))), (26, 10)),
        (5, message(12, CREATE[4:], item(17, words(0) + fibre(1))), (4, 1)),
        (0, message(10, lsp(1, 0, b"x"), ERO), (19, 5)),
        (5, message(10, lsp(1, 0, b"x")), (6, 9)),
        (5, message(10, lsp(1), ERO), (10, 8)),
        (5, message(10, lsp(9, REMOVE), ERO), (19, 3)),
        (5, message(11, srp(1), lsp(9, DELEGATE), ERO), (19, 3)),
        (5, message(11, lsp(9, DELEGATE), ERO), (6, 10)),
        (5, message(12, srp(1, remove=1), lsp(9)), (19, 3)),
        (5, message(12, srp(1), lsp(9, 0, b"x")), (19, 8)),
        (5, message(12, srp(1), lsp(0, 0, b"x", ids=False), item(4, words(B, A))), (24, 1)),
        (5, message(12, srp(1), lsp(0, 0, b"x", ids=False), item(4, words(A, 77))), (24, 1)),
        (1, CREATE, (2, 0)),
    ],
)
def test_a_mistake_gets_the_rfcs_error_and_the_session_stays_up(flags, data, error):
    outsider = Outsider(flags)
    (answer,) = outsider.say(data)
    assert (answer.error_type, answer.error_value) == error
    assert outsider.say(message(3, request(9)))[0].replies[0].routes


def test_delegated_lsps_get_routes_and_new_ones_after_a_cut_and_a_resync_duplicates_nothing():
    client = Outsider(1)
    pair = [
        lsp(n, SYNC | DELEGATE, name) + association(n - 1) + ERO
        for n, name in ((1, b"w"), (2, b"p"))
    ]
    assert client.say(message(10, *pair, lsp(3, SYNC, b"own"), ERO)) == []
    (update,) = client.say(END_OF_SYNC)
    assert [(entry.plsp, links(entry.ero)) for entry in update.lsps] == [(1, [1]), (2, [2])]
    client.lab.cut("L2")
    assert [(e.plsp, links(e.ero)) for m in client.say() for e in m.lsps] == [(2, [3])]
    client.connect()
    assert client.reported() == ["w", "p", "own"]
    client.say(message(10, *pair) + END_OF_SYNC)
    assert client.reported() == ["w", "p"]


def test_a_pair_that_is_asked_for_in_two_messages_is_disjoint():
    client = Outsider(0)
    answers = [client.say(message(3, request(n + 1, association(n))))[0].replies[0] for n in (0, 1)]
    assert [(links(a.routes[0]), a.bidirectional) for a in answers] == [([1], False), ([2], False)]


@pytest.mark.parametrize(
    ("excluded", "routes"), [(fibre(1), [[2]]), (fibre(1, is_loose=1), [[1]]), (fibre(3, 1), [])]
)
def test_an_xro_excludes_a_link_or_its_node(excluded, routes):
    (answer,) = Outsider(0).say(message(3, request(1, item(17, words(0) + excluded))))
    assert list(map(links, answer.replies[0].routes)) == routes


def test_a_bad_request_does_not_swallow_a_good_one():
    error, answer = Outsider(0).say(message(3, request(1), request(2, item(10, b""))))
    assert (error, answer.replies[0].id) == (PCErr(4, 1, (2,)), 1)


def test_a_delegated_backup_avoids_a_working_path_that_is_not_delegated():
    working = lsp(1, 0, b"w") + association(0) + item(7, fibre(1))
    backup = lsp(2, DELEGATE, b"p") + association(1) + item(7, fibre(3))
    (update,) = Outsider(1).say(message(10, working, backup) + END_OF_SYNC)
    assert [(entry.plsp, links(entry.ero)) for entry in update.lsps] == [(2, [2])]


@pytest.mark.parametrize("first", [1, 2])
def test_an_lsp_that_is_being_moved_lasts_until_both_its_paths_are_removed(first):
    client = Outsider(1)
    client.say(message(10, *(lsp(5, 0, b"x", path=n) + ERO for n in (1, 2))))
    for path, left in ((first, ["x"]), (3 - first, [])):
        assert client.say(message(10, lsp(5, REMOVE, path=path), ERO)) == []
        assert client.reported() == left


def test_deleting_all_takes_a_connection_that_is_still_being_set_up():
    controller = Outsider(5)
    *_, gone = controller.say(CREATE + message(12, srp(6, remove=1), lsp(0, ids=False)))
    assert [(entry.srp, entry.remove) for entry in gone.lsps] == [(6, True)] * 2
    assert controller.lab.connections() == []


def test_a_controller_creates_follows_and_deletes_a_connection():
    controller = Outsider(5)
    assert controller.greeting[-1].lsps[0].plsp == 0
    (report,) = controller.say(CREATE)
    working, backup = report.lsps
    assert (working.srp, working.created, working.delegate, working.bandwidth) == (5, True, True, 3)
    assert (links(working.ero), links(backup.ero), backup.association.is_backup) == ([1], [2], True)
    assert controller.say(CREATE) == [PCErr(23, 1, (), 5)]
    controller.lab.cut("L1")
    assert [entry.operation for entry in controller.say()[-1].lsps] == [0, 2]

    controller.lab.restart("a/1")
    *_, synced, _ = controller.connect()
    assert [(e.plsp, e.sync, e.created) for e in synced.lsps] == [
        (e.plsp, True, True) for e in report.lsps
    ]
    assert [c.id for c in controller.lab.connections()] == ["gold"]
    (gone,) = controller.say(message(12, srp(6, remove=1), lsp(working.plsp, ids=False)))
    assert [(entry.srp, entry.remove) for entry in gone.lsps] == [(6, True)] * 2
    assert controller.lab.connections() == [] and controller.lab.audit().ok


def test_a_controller_cannot_delete_an_operators_connection():
    controller = Outsider(5)
    controller.lab.connect("a/1", "b/1", 1)
    plsp = controller.say()[0].lsps[0].plsp
    assert controller.say(message(12, srp(1, remove=1), lsp(plsp))) == [PCErr(19, 9, (), 1, plsp)]


def test_a_controller_in_a_real_guest_namespace(namespaces, runtime, write):
    script = (
        "import os, socket\n"
        "with socket.create_connection((os.environ['GMPLSLAB_BORDER'], 4189)) as stream:\n"
        f"    stream.sendall({opening(5) + CREATE!r})\n"
        "    heard = b''\n"
        "    while b'gold/backup' not in heard:\n"
        "        heard += stream.recv(999) or exit(1)\n"
    )
    file = write(
        "two.yaml", "domains: {a: {nodes: [n]}, b: {nodes: [n]}}\nlinks: [&l [a/n, b/n, 3], *l]"
    )
    with gmplslab.start(file) as lab:
        cli("attach", "a/n", "--", sys.executable, "-c", script)
        assert [c.id for c in lab.connections()] == ["gold"]
        assert "choose another --name" in cli("attach", "b/n", status=2).stderr
