"""Outside PCEP clients and controllers. Their bytes are written from the RFCs."""

import sys
from itertools import product

import pytest
from scapy.layers.inet import IP, TCP
from scapy.utils import wrpcap

import gmplslab
from gmplslab.labs.core import queries
from gmplslab.proto.pcep.messages import PCErr
from tests.nodes.pce.outsider import (
    ACTIVE,
    CREATE,
    DELEGATE,
    END_OF_SYNC,
    ERO,
    OC3,
    REMOVE,
    SYNC,
    A,
    B,
    Outsider,
    association,
    bandwidth,
    fibre,
    interface,
    iro,
    item,
    links,
    lsp,
    message,
    metric,
    node,
    opening,
    request,
    srp,
    svec,
    tlv,
    words,
    xro,
)
from tests.support import cli, network_of, tshark

ENDS = words(0) + tlv(39, words(A)) + tlv(39, words(B))  # the body of a generalized END-POINTS
REOPTIMISE = 8  # the R flag of RP


def sts(components):
    """SONET traffic parameters (RFC 4606, 2.1)."""
    return words(5 << 24, components << 16 | 1, 0, 0)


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


@pytest.mark.parametrize(
    ("forward", "reverse", "routes"), [(48, 0, 1), (49, 0, 0), (1, 48, 1), (1, 49, 0)]
)
def test_a_gmpls_request_with_generalized_end_points_and_sonet_bandwidth(forward, reverse, routes):
    ends = item(4, ENDS + tlv(42, bytes([5, 100, 0, 0])), 5)
    back = sts(reverse) if reverse else b""
    sonet = item(5, words(16 << 16 | len(back), 4 << 24) + sts(forward) + back, 3)
    (answer,) = Outsider(0).say(message(3, request(1, sonet, ends=ends)))
    assert len(answer.replies[0].routes) == routes


@pytest.mark.parametrize(
    ("flags", "data", "error"),
    [
        (5, message(3, request(1, tlvs=tlv(28, words(1)))), (21, 1)),
        (5, message(3, request(1, iro(node(B, length=16)))), (4, 1)),
        (5, message(3, request(1, iro(*[node(B)] * 256))), (29, 1)),
        (5, message(3, request(1, xro(*[fibre(1)] * 1025))), (29, 1)),
        (5, message(3, svec(0, *range(1, 18)), *map(request, range(1, 18))), (29, 1)),
        (5, message(3, request(1, item(9, words(0, 0, 0, 1 << 8)))), (4, 1)),
        (5, message(3, request(1, item(9, bytes(16) + tlv(44, words(8 << 16, 0))))), (10, 25)),
        (5, message(3, request(1, item(9, bytes(16) + tlv(44, words(0, 8 << 16))))), (10, 26)),
        (5, message(3, request(1, item(9, bytes(16) + tlv(44, words(16, 0))))), (10, 27)),
        (5, message(3, request(1, item(34, words(9, 0)))), (4, 1)),
        (5, message(3, item(34, words(9, 0)), request(1)), (4, 1)),
        (5, message(3, svec(0, 1), metric(7, 9, bound=1), request(1)), (4, 4)),
        (5, message(3, request(1, metric(12, 9, bound=1))), (4, 4)),
        (5, message(3, request(1, item(21, words(2 << 16)))), (4, 4)),
        (5, message(3, request(1, bandwidth(-1))), (4, 4)),
        (5, message(3, request(1, flags=3 << 15)), (4, 9)),
        (5, message(3, request(1, ends=item(4, ENDS + tlv(43, words(2, 1)), 5))), (4, 8)),
        (5, message(3, request(1, ends=item(4, ENDS + tlv(42, words(0x01010800)), 5))), (4, 8)),
        (5, message(3, request(1, item(5, words(16 << 16 | 16, 4 << 24) + sts(1), 3))), (10, 24)),
        (5, message(3, request(1, association(0, kind=4))), (26, 11)),
        (5, message(10, lsp(1, 0, b"x"), association(0, kind=63), ERO), (26, 11)),
        (5, message(12, CREATE[4:], association(0, kind=8)), (26, 11)),
        (5, message(12, CREATE[4:], association(1)), (26, 10)),
        (5, message(3, request(1, association(0)), request(2, association(1, 8))), (26, 6)),
        (5, message(3, request(1, association(0), association(1))), (26, 6)),
        (
            5,
            message(10, *(lsp(n, 0, b"x") + association(n % 2, 2 * n) + ERO for n in (1, 4))),
            (26, 6),
        ),
        (5, message(10, lsp(1, 0, b"x" * 8192), ERO), (20, 1)),
        (5, message(10, lsp(0, ids=False)), (6, 9)),
        (5, message(10, lsp(9, REMOVE)), (6, 9)),
        (5, message(11, srp(1), lsp(9, DELEGATE)), (6, 9)),
        (5, message(12, srp(1), lsp(0, 0, b"x", ids=False)), (6, 9)),
        (5, message(12, srp(1), lsp(0, 0, b"x", ids=False), ERO), (6, 3)),
        (4, message(10, lsp(1, DELEGATE, b"x"), ERO), (19, 1)),
        (4, message(11, srp(1), lsp(9, DELEGATE), ERO), (19, 1)),
        (0, message(11, srp(1), lsp(9, DELEGATE), ERO), (19, 2)),
        (5, message(3, item(11, words(1, 1, 2)), request(1)), (7, 0)),
        (5, message(3, request(0)), (8, 0)),
        (5, message(3, request(1, xro(interface("96.0.1")))), (4, 1)),
        (5, message(3, request(1, iro(interface("96.0.2")))), (4, 1)),
        (5, message(3, request(1, OC3, flags=REOPTIMISE)), (6, 2)),
        (5, message(3, request(1, item(17, words(1) + fibre(1)))), (4, 4)),
        (5, message(3, request(1, item(7, fibre(2)))), (4, 1)),
        (5, message(3, request(1, OC3, item(8, fibre(2)), flags=REOPTIMISE)), (4, 1)),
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
    ("excluded", "routes"),
    [
        (fibre(1), [[2]]),
        (fibre(1, is_loose=1), [[2]]),
        (fibre(3, 1), []),
        (fibre(3, 1, is_loose=1), [[1]]),
    ],
)
def test_an_xro_excludes_a_link_or_its_node(excluded, routes):
    (answer,) = Outsider(0).say(message(3, request(1, item(17, words(0) + excluded))))
    assert list(map(links, answer.replies[0].routes)) == routes


def test_a_bad_request_does_not_swallow_a_good_one():
    error, answer = Outsider(0).say(message(3, request(1), request(2, iro(node(B, length=16)))))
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


def routes_in(updates):
    return [(entry.plsp, links(entry.ero)) for update in updates for entry in update.lsps]


@pytest.mark.parametrize(
    "later",
    [lsp(1, DELEGATE) + ERO, lsp(1, DELEGATE) + ERO + OC3, srp(1) + lsp(1, DELEGATE) + ERO + OC3],
    ids=["bare", "bandwidth", "answer"],
)
def test_a_delegated_lsp_keeps_its_xro_and_its_a_flag_until_a_report_replaces_them(later):
    client, excluded = Outsider(1), xro(fibre(1))
    (update,) = client.say(message(10, lsp(1, DELEGATE, b"x"), ERO, excluded) + END_OF_SYNC)
    assert routes_in([update]) == [(1, [2])] and update.lsps[0].is_shut_down
    assert client.received[-1].endswith(excluded)
    assert client.say(message(10, later)) == []
    client.lab.cut("L2")
    assert routes_in(client.say()) == [(1, [3])]
    client.lab.cut("L3")
    assert client.say() == []
    (update,) = client.say(message(10, lsp(1, DELEGATE | ACTIVE), ERO, OC3, xro()))
    assert routes_in([update]) == [(1, [1])] and not update.lsps[0].is_shut_down
    assert client.received[-1].endswith(OC3)


@pytest.mark.parametrize(
    ("first", "other", "replacement"),
    [
        (iro(fibre(1)), OC3, iro()),
        (metric(3, 1, bound=1), OC3, metric(3, 2, bound=1)),
        (bandwidth(49), xro(), bandwidth(0)),
    ],
    ids=["iro", "bound", "bandwidth"],
)
def test_a_report_replaces_only_the_classes_that_it_lists(first, other, replacement):
    client = Outsider(1, network_of("a/1 b/1", "a/1 c/1", "c/1 b/1"))
    client.lab.cut("L1")
    report = lsp(1, DELEGATE, b"x") + ERO
    assert client.say(message(10, report, first) + END_OF_SYNC) == []
    assert client.say(message(10, report, other)) == []
    assert routes_in(client.say(message(10, report, replacement))) == [(1, [2, 3])]


def test_a_partners_route_may_be_reported_by_interface_addresses():
    working = lsp(1, 0, b"w") + association(0) + item(7, interface("64.0.6"))
    backup = lsp(2, DELEGATE, b"p") + association(1) + ERO
    assert routes_in(Outsider(1).say(message(10, working, backup) + END_OF_SYNC)) == [(2, [2])]


@pytest.mark.parametrize("earlier", [b"", message(10, lsp(1, 0, b"x"), ERO)], ids=["new", "known"])
def test_the_error_for_a_vendor_object_in_a_report_has_that_object(earlier):
    client, vendor = Outsider(1), item(34, words(9, 77))
    report = message(10, lsp(1, DELEGATE, b"x"), ERO, OC3, vendor)
    assert client.say(earlier + report) == [PCErr(4, 1, plsp=1)]
    assert vendor in client.received[-1]


def test_show_guests_counts_every_error_and_lists_them_in_order():
    client, refused = Outsider(1), association(0, kind=4)
    client.say(message(3, request(1, refused)) + message(3, request(2, refused), request(0)))
    client.say(message(10, lsp(1), ERO) + message(3, request(3, bandwidth(-1))))
    (guest,) = queries.guests(client.simulator)
    assert list(guest["errors"].items()) == [("4/4", 1), ("8/0", 1), ("10/8", 1), ("26/11", 2)]


def test_the_largest_of_several_bandwidths_counts():
    def sonet(units):
        return item(5, words(16 << 16, 4 << 24) + sts(units), 3)

    client = Outsider(0)
    for first, second in product((bandwidth, sonet), repeat=2):
        for a, b, route in (1, 49, None), (49, 1, None), (48, 48, [1]):
            assert client.ask(request(1, first(a), second(b))) == {1: route}


def test_the_r_flag_is_accepted_without_a_bandwidth_or_with_an_optional_rro():
    client = Outsider(0)
    for objects in b"", OC3 + item(8, fibre(2), p=0):
        assert client.ask(request(1, objects, flags=REOPTIMISE)) == {1: [1]}


@pytest.mark.parametrize(
    ("attributes", "before", "after"),
    [
        (b"", [(1, [1])], [(1, [2, 3])]),
        (iro(fibre(3)), [(1, [2, 3])], []),
        (metric(3, 1, bound=1), [(1, [1])], []),
        (
            bandwidth(1) + metric(2, 0, bound=1) + item(8, fibre(1)) + bandwidth(9),
            [(1, [2, 3])],
            [],
        ),
        (bandwidth(9) + item(8, fibre(1)), [(1, [2, 3])], []),
    ],
    ids=["none", "iro", "bound", "intended bandwidth", "actual bandwidth"],
)
def test_a_delegated_lsp_keeps_its_constraints_after_a_cut(attributes, before, after):
    client = Outsider(1, network_of("a/1 b/1 3", "a/1 c/1", "c/1 b/1"))
    report = message(10, lsp(1, DELEGATE, b"x"), ERO, attributes)
    assert routes_in(client.say(report + END_OF_SYNC)) == before
    client.lab.cut("L1")
    assert routes_in(client.say()) == after


def test_an_association_lasts_until_a_report_removes_it():
    client = Outsider(1)
    working = lsp(1, 0, b"w") + association(0) + item(7, fibre(1))
    backup = lsp(2, DELEGATE, b"p") + association(1) + ERO
    assert routes_in(client.say(message(10, working, backup) + END_OF_SYNC)) == [(2, [2])]
    assert client.say(message(10, lsp(2, DELEGATE), ERO)) == []
    left = message(10, lsp(2, DELEGATE), association(1, remove=1), ERO)
    assert routes_in(client.say(left)) == [(2, [1])]


def test_a_delegation_that_cannot_be_honoured_is_returned_and_the_lsp_is_kept():
    client = Outsider(1)
    report = message(10, lsp(1, DELEGATE, b"x"), ERO, item(9, words(0, 0, 0, 1 << 8)))
    error, update = client.say(report + END_OF_SYNC)
    assert error == PCErr(4, 1, plsp=1) and client.reported() == ["x"]
    assert [(entry.delegate, entry.ero) for entry in update.lsps] == [(False, ())]


def test_a_protection_type_must_match_that_of_an_earlier_request():
    client = Outsider(0)
    assert client.ask(request(1, association(0, kind=8))) == {1: [1]}
    assert client.say(message(3, request(2, association(1)))) == [PCErr(26, 6, (2,))]


def test_objects_without_the_p_flag_that_cannot_be_honoured_are_passed_over():
    optional = (
        item(34, words(9, 0), p=0),
        item(9, words(1, 0, 0, 1 << 8), p=0),
        metric(12, 0, 1, p=0),
    )
    assert Outsider(0).ask(request(1, *optional)) == {1: [1]}


def test_each_entry_of_a_report_or_a_pcinitiate_stands_alone():
    peer, refused = Outsider(5), association(0, kind=4)
    entries = (lsp(n, 0, b"%d" % n) + refused * (n == 2) + ERO for n in (1, 2, 3))
    assert peer.say(message(10, *entries)) == [PCErr(26, 11, plsp=2)]
    assert peer.reported() == ["1", "3"]
    bad = srp(4) + lsp(0, 0, b"bad") + ERO + bandwidth(float("nan"))
    heard = peer.say(message(12, bad, CREATE[4:], srp(6)))
    assert [m for m in heard if isinstance(m, PCErr)] == [PCErr(4, 4, srp=4), PCErr(6, 8, srp=6)]
    assert [c.id for c in peer.lab.connections()] == ["gold"]


def initiate(*route, more=b""):
    return message(12, srp(5), lsp(0, 0, b"gold", ids=False), item(7, b"".join(route)), more)


#: a/1 - b/1 twice, then b/1 - b/2 twice, and a way round through a/2. b/3 hangs from b/2.
DETOUR = network_of(*["a/1 b/1"] * 2, *["b/1 b/2"] * 2, "a/1 a/2", "a/2 b/1", "b/2 b/3")
A2, B2, B3 = A + 1, B + 1, B + 2


@pytest.mark.parametrize(
    ("data", "routes"),
    [
        (initiate(fibre(2), fibre(4, at=B2)), [[2, 4], [1, 3]]),
        (initiate(fibre(2, at=A), fibre(4), node(B2)), [[2, 4], [1, 3]]),
        (initiate(node(A), node(A2), node(B)), [[5, 6], [1]]),
        (initiate(node(A2), node(B2, is_loose=1)), [[5, 6, 3], [1, 4]]),
        (initiate(more=item(4, words(0, B)) + iro(node(A2))), [[5, 6], [1]]),
        (initiate(fibre(2), node(B3, is_loose=1)), [[2, 3, 7]]),
        (initiate(fibre(2), node(B3, is_loose=1), more=association(0)), None),
        (initiate(node(A2), node(B2)), None),
        (initiate(fibre(3)), None),
        (initiate(fibre(2), more=bandwidth(49)), None),
        (initiate(fibre(2), bytes([3, 8, 0, 2]) + words(1 << 16)), None),
        (initiate(node(A2), node(B), more=metric(3, 1, bound=1)), None),
        (initiate(node(B2)), None),
        (initiate(node(B2), more=item(4, words(A, B2))), None),
        (initiate(node(B)), [[1], [2]]),
        (initiate(node(B2, is_loose=1)), [[1, 3], [2, 4]]),
        (initiate(interface("64.0.10")), [[2], [1]]),
        (initiate(interface("64.0.9"), interface("64.0.10"), node(B2)), [[2, 3], [1, 4]]),
        (initiate(interface("64.0.26", is_loose=1)), [[5, 6], [1]]),
        (initiate(interface("64.0.26")), None),
        (initiate(interface("64.0.10", length=31), node(B2)), None),
        (initiate(interface("96.0.2"), node(B)), None),
    ],
    ids=range(22),
)
def test_a_pcinitiate_gets_the_route_that_it_brings_or_an_error(data, routes):
    controller = Outsider(5, DETOUR)
    (answer,) = controller.say(data)
    if routes:
        assert [links(entry.ero) for entry in answer.lsps] == routes
    else:
        assert answer == PCErr(24, 1, srp=5)
    assert len(controller.lab.connections()) == bool(routes) and controller.lab.audit().ok


def test_a_controller_that_has_returned_a_delegation_can_neither_update_nor_delete():
    controller = Outsider(5)
    working = controller.say(message(12, CREATE[4:], association(0)))[0].lsps[0]
    assert working.association.group == (7, A)
    (report,) = controller.say(message(11, srp(6), lsp(working.plsp), ERO))
    assert [(entry.srp, entry.delegate) for entry in report.lsps] == [(6, False)] * 2
    update = message(11, srp(7), lsp(working.plsp, DELEGATE), ERO)
    delete = message(12, srp(7, remove=1), lsp(working.plsp))
    assert controller.say(update + delete) == [PCErr(19, 1, (), 7, working.plsp)] * 2


@pytest.mark.parametrize("first", [END_OF_SYNC, message(3, request(1)), message(10, ERO)])
def test_a_client_that_sets_the_i_flag_is_sent_no_reports(first):
    client = Outsider(5, first=first)
    client.lab.connect("a/1", "b/1", 1)
    assert 10 not in [heard.type for heard in client.greeting + client.say()]


def test_a_pcinitiate_without_the_a_flag_is_set_up():
    controller = Outsider(5)
    (report,) = controller.say(CREATE)
    assert [(entry.is_shut_down, entry.operation) for entry in report.lsps] == [
        (False, 2),
        (False, 1),
    ]


def test_a_controller_that_has_sent_a_pcinitiate_keeps_its_role_after_a_pcreq():
    peer = Outsider(5)
    peer.say(CREATE + message(3, request(1)))
    peer.lab.connect("a/1", "b/1", 1)
    assert [m.lsps[0].name for m in peer.say()] == ["c1"]


@pytest.mark.parametrize("late", [END_OF_SYNC, message(3, request(1))], ids=["PCRpt", "PCReq"])
def test_a_client_that_starts_late_is_sent_no_more_reports_until_it_acts_as_a_controller(late):
    peer = Outsider(5)
    peer.say(late)
    peer.lab.connect("a/1", "b/1", 1)
    assert peer.say() == []
    reports = [(m.lsps[0].name, m.lsps[0].sync) for m in peer.say(CREATE)]
    assert reports == [("c1", True), ("", False), ("gold", False)]


def test_what_waits_for_a_computation_is_limited(monkeypatch):
    monkeypatch.setattr("gmplslab.nodes.pce.guests.requests.MOST_PENDING", 1)
    monkeypatch.setattr("gmplslab.nodes.pce.guests.controller.MOST_ROUTING", 1)
    peer = Outsider(5)
    for _ in range(2):
        replies = [answer.replies[0] for answer in peer.say(message(3, request(1), request(2)))]
        assert [(r.id, r.reason, len(r.routes)) for r in replies] == [(2, 1, 0), (1, 0, 1)]
    both = (srp(n) + lsp(0, 0, b"%d" % n) + item(7, fibre(n)) for n in (1, 2))
    synchronised, error, *_ = peer.say(message(12, *both))
    assert (synchronised.lsps[0].plsp, error) == (0, PCErr(19, 6, srp=2))


def test_tshark_reads_the_answers(tmp_path):
    peer, vendor = Outsider(5), item(34, words(9, 0))
    plsp = peer.say(CREATE)[0].lsps[0].plsp
    peer.received.clear()
    for data in (
        message(12, srp(6, remove=1), lsp(plsp)),
        message(3, request(1, metric(2, computed=1), flags=0x80)),
        message(3, request(2, ends=item(4, words(A, B + 9)))),
        message(3, request(3, vendor)),
        message(3, svec(0, 4, 5), request(4)),
        message(10, lsp(1, DELEGATE, b"x"), ERO, xro(fibre(1))) + END_OF_SYNC,
    ):
        peer.say(data)
    frames = [
        IP() / TCP(sport=4189, dport=6100 + number, flags="PA") / data
        for number, data in enumerate(peer.received)
    ]
    wrpcap(str(tmp_path / "a.pcap"), frames)
    fields = {
        "pcep.obj.srp.flags.remove": ["1,1", "", "", "", "", "0"],
        "pcep.obj.metric.metric_value": ["", "1", "", "", "", ""],
        "pcep.obj.of.code": ["", "1", "", "", "", ""],
        "pcep.no_path_tlvs.unk_dest": ["", "", "1", "", "", ""],
        "pcep.error.type": ["", "", "", "4", "7", ""],
        "pcep.vendor-information.enterprise-number": ["", "", "", "9", "", ""],
        "pcep.request_id": ["", "", "", "", "5", ""],
        "pcep.obj.lsp.flags.administrative": ["1,1", "", "", "", "", "0"],
        "_ws.expert.message": [""] * 6,
    }
    rows = tshark(tmp_path / "a.pcap", *fields, where="pcep")
    assert dict(zip(fields, map(list, zip(*rows, strict=True)), strict=True)) == fields
