"""Hand-worked connections, routed and signalled by the nodes themselves."""

import pytest

import gmplslab
from tests.support import network_of, simulated


def held(lab):
    return {
        link.id: (link.working, link.backup) for link in lab.links() if link.working or link.backup
    }


@pytest.fixture
def lab():
    # Each node is a domain. The backups of a-b and of c-d must both take x-y.
    #
    #     a ---L1--- b
    #    L3          L4
    #     x ---L5--- y
    #    L6          L7
    #     c ---L2--- d
    links = "a/a b/b", "c/c d/d", "a/a x/x", "b/b y/y", "x/x y/y", "x/x c/c", "y/y d/d"
    return simulated(network_of(*links, capacity=12))[1]


def test_connections_with_disjoint_working_paths_share_their_backup_bandwidth(lab):
    first, second = lab.connect("a/a", "b/b", 3), lab.connect("c/c", "d/d", 3)
    assert (first.backup.links, second.backup.links) == (("L3", "L5", "L4"), ("L6", "L5", "L7"))
    assert held(lab)["L5"] == (0, 3)
    assert (first.cost, second.cost) == (3 + 9, 3 + 6)
    assert (first.estimated_cost, second.estimated_cost) == (12, 9)
    report = lab.audit()
    assert (report.ok, report.working, report.backup, report.dedicated_backup) == (True, 6, 15, 18)


def test_connections_with_a_common_working_link_do_not_share(lab):
    first, second = lab.connect("a/a", "b/b", 3), lab.connect("b/b", "a/a", 3)
    assert held(lab) == {"L1": (6, 0), "L3": (0, 6), "L5": (0, 6), "L4": (0, 6)}
    assert (first.cost, second.cost) == (12, 12)


def test_a_shared_reservation_shrinks_to_what_the_others_need(lab):
    large = lab.connect("a/a", "b/b", 9)
    lab.connect("c/c", "d/d", 3)
    assert held(lab)["L5"] == (0, 9)
    lab.disconnect(large)
    assert held(lab) == {"L2": (3, 0), "L6": (0, 3), "L5": (0, 3), "L7": (0, 3)}


def test_a_request_blocked_between_domains_says_so_and_holds_nothing(lab):
    blocked = lab.connect("a/a", "b/b", 13)
    assert (blocked.step, blocked.reason) == ("inter-domain", "no working path has 13 STS-1 free")
    assert held(lab) == {}


def test_a_lone_link_between_domains_cannot_be_protected():
    _, lab = simulated(network_of("a/1 b/1"))
    blocked = lab.connect("a/1", "b/1", 1)
    assert blocked.step == "inter-domain"
    assert "needs link L1 (a/1 - b/1)" in blocked.reason


def test_wpf_walks_into_the_trap_and_holds_nothing():
    with gmplslab.simulate("trap") as lab:
        blocked = lab.connect("west/s", "east/t", "OC-3")
        assert blocked.step == "intra-domain"
        assert blocked.reason.startswith("no backup segment from mid/a to mid/d avoids the working")
        assert held(lab) == {}


def test_parallel_links_protect_each_other():
    _, lab = simulated(network_of("a/1 b/1", "a/1 b/1"))
    connection = lab.connect("a/1", "b/1", 1)
    assert (connection.working.links, connection.backup.links) == (("L1",), ("L2",))


def test_both_paths_may_map_the_same_virtual_link():
    _, lab = simulated(network_of("d/a d/b", "d/a d/x", "d/x d/b", "d/a e/a", "d/b f/b"))
    connection = lab.connect("d/a", "d/b", 1)
    assert connection.working.nodes == ("d/a", "d/b")
    assert connection.backup.nodes == ("d/a", "d/x", "d/b")


def test_a_border_routes_round_a_link_that_another_borders_connection_filled():
    short, long, spare = (
        ("d/a d/x 3", "d/x d/b"),
        ("d/a d/y", "d/y d/z", "d/z d/b"),
        ("e/a e/p", "e/p e/q", "e/q e/b"),
    )
    _, lab = simulated(network_of(*short, *long, *spare, "d/a e/a", "d/b e/b"))
    assert lab.connect("d/b", "e/a", 3).working.nodes == ("d/b", "d/x", "d/a", "e/a")
    assert lab.connect("d/a", "e/b", 3).working.nodes == ("d/a", "d/y", "d/z", "d/b", "e/b")
    assert lab.audit().ok
