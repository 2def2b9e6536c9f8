"""What a border tells an outside OSPF router. The lab is the ring of tests/support.py."""

from collections import Counter

import pytest

from gmplslab.labs.core import queries
from gmplslab.nodes.ospf.lsdb import compare
from gmplslab.proto.common import dotted
from gmplslab.proto.ospf import codec, te
from gmplslab.proto.ospf.messages import DBDescription, Hello, LsaKey, LSUpdate, OspfPacket
from gmplslab.topology.io.labfile import read_lab_file
from tests.nodes.ospf.outside_router import OutsideRouter
from tests.nodes.wire import Wire
from tests.support import simulated

ENDS = ("w/a", "w/b"), ("w/b", "e/b"), ("e/b", "e/a"), ("e/a", "w/a")


@pytest.fixture
def guest(wire):
    return OutsideRouter(wire.simulator, "w/a")


def both_ways(*widths):
    pairs = zip(ENDS, widths, strict=True)
    return sorted((*way, w) for ends, w in pairs for way in (ends, ends[::-1]) if w is not None)


def graph(guest):
    """Each link's unreserved bandwidth. Its far end is found by the remote address, as FRR does."""
    links, name = guest.links(), guest.simulator.plan.name
    owner = {lsa.interfaces[0]: router for router, lsa in links}
    assert len(owner) == len(links)
    assert all(owner[lsa.interfaces[1]] == lsa.content.peer for _, lsa in links)

    def free(link):
        is_fibre = isinstance(link, te.TeLink)
        return link.report.residual * link.report.up if is_fibre else link.residual

    return sorted(
        (name(dotted(router)), name(dotted(lsa.content.peer)), free(lsa.content))
        for router, lsa in links
    )


def shown(wire):
    return queries.guests(wire.simulator)[0]["ospf"]


def test_every_link_is_sent_both_ways_and_follows_reservations_and_cuts(wire, guest):
    guest.join()
    assert graph(guest) == both_ways(12, 12, 12, 12)
    connection = wire.lab.connect("w/a", "e/b", 3)
    assert graph(guest) == both_ways(9, 9, 9, 9)
    wire.lab.disconnect(connection)
    wire.lab.cut("L6")
    assert graph(guest) == both_ways(12, 0, 12, 12)


def test_a_dead_borders_links_are_withdrawn_until_it_is_back(wire, guest):
    guest.join()
    wire.lab.kill("e/b")
    wire.simulator.wait(1)
    assert graph(guest) == both_ways(12, None, None, 12)
    wire.lab.restart("e/b")
    assert graph(guest) == both_ways(12, 12, 12, 12)


def test_a_silent_borders_links_are_withdrawn_after_the_dead_interval(wire, guest):
    guest.join()
    wire.lose = lambda sender, receiver, message: sender == "e/b"
    wire.simulator.wait(41)
    assert graph(guest) == both_ways(12, None, None, 12)


def test_a_restarted_border_replaces_or_flushes_the_links_that_its_guest_still_holds(wire, guest):
    guest.join()
    wire.lab.connect("w/a", "e/b", 3)
    held = dict(guest.lsas)
    wire.lab.kill("e/b")
    wire.lab.restart("w/a")
    guest.join(holds=list(held.values()))
    assert graph(guest) == both_ways(9, None, None, 9)
    for key in (key for key, lsa in held.items() if te.describes_link(lsa)):
        assert compare(guest.lsas[key].header, held[key].header) > 0


def test_a_guest_adds_no_update_between_borders(ring):
    def updates(*, with_guest):
        wire = Wire(*simulated(read_lab_file(ring)))
        if with_guest:
            OutsideRouter(wire.simulator, "w/a").join()
        wire.lab.disconnect(wire.lab.connect("w/a", "e/b", 3))
        wire.lab.cut("L6")
        wire.lab.restart("e/a")
        return Counter(
            (sender, receiver, tuple((lsa.header.key, lsa.header.length) for lsa in body.lsas))
            for sender, receiver, body in wire.log
            if isinstance(body, LSUpdate) and receiver in wire.address
        )

    assert updates(with_guest=True) == updates(with_guest=False) != Counter()


def test_the_links_are_refreshed_before_they_age_out(wire, guest):
    guest.join()
    before = {key: lsa.header.sequence for key, lsa in guest.lsas.items()}
    wire.simulator.wait(1900)
    assert all(guest.lsas[key].header.sequence == number + 1 for key, number in before.items())


@pytest.mark.parametrize("mtu", [300, 1500, 9000])
def test_the_border_adopts_the_guests_mtu(wire, guest, mtu):
    guest.join(mtu)
    assert shown(wire) == {"router_id": "192.0.2.1", "state": "full", "problem": None}
    assert [body for body in guest.inbox if isinstance(body, DBDescription)][-1].mtu == mtu
    assert max(guest.sizes) <= mtu
    assert graph(guest) == both_ways(12, 12, 12, 12)


def test_a_guest_with_a_lower_router_id_is_offered_its_own_mtu(wire, guest):
    guest.id = 1
    guest.say(Hello(10, 40, (wire.address["w/a"],)))
    guest.say(DBDescription(576, True, True, True, 7))
    wire.simulator.wait(3)
    assert [body.mtu for body in guest.inbox if isinstance(body, DBDescription)] == [1500, 576]


def test_only_an_opaque_capable_guest_gets_opaque_lsas_and_none_of_another_link(wire, guest):
    capable, other = (OutsideRouter(wire.simulator, "w/a", number) for number in (2, 3))
    guest.join(opaque=False)
    capable.join()
    other.join(holds=[codec.make_lsa(LsaKey(t, 7, other.id), 1, bytes(4)) for t in (1, 9, 10, 11)])
    wire.lab.connect("w/a", "e/b", 3)
    assert [key.type for key in guest.lsas] == [1]
    assert [key.type for key in capable.lsas if key.router == other.id] == [1, 10, 11]
    assert shown(wire)["state"] == "full" and "opaque capability" in shown(wire)["problem"]


def hello(router=0xC0000201, area=0, designated=0, authentication=0):
    data = codec.encode(OspfPacket(router, area, Hello(1, 4, (), designated)))
    return data[:15] + bytes([authentication]) + data[16:]


@pytest.mark.parametrize(
    ("packet", "reason"),
    [
        (hello(area=1), "area 0.0.0.1"),
        (hello(designated=1), "broadcast"),
        (hello(authentication=1), "simple password"),
        (hello(authentication=2), "cryptographic"),
        (hello(router=0x0A010001), "10.1.0.1, is a border's"),
        (hello(), "do not list the border"),
    ],
    ids=["area", "network type", "password", "digest", "router id", "one way"],
)
def test_a_mismatch_is_shown_and_logged_once_until_it_is_corrected(wire, guest, packet, reason):
    for _ in range(10):
        guest.send(packet)
        wire.simulator.wait(1)
    assert reason in shown(wire)["problem"] and guest.reasons == [shown(wire)["problem"]]
    guest.join()
    assert (shown(wire)["state"], shown(wire)["problem"]) == ("full", None)


def test_an_mtu_above_the_borders_is_refused(wire, guest):
    guest.say(Hello(10, 40, (wire.address["w/a"],)))
    guest.say(DBDescription(65535, True, True, True, 7))
    assert shown(wire)["state"] == "exstart" and "MTU is 65535" in shown(wire)["problem"]
