"""What crosses between domains, in real captures."""

import dataclasses
from itertools import islice

import pytest

import gmplslab
from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.core.workload import random_requests
from gmplslab.labs.packets.dissect import dissect
from gmplslab.labs.packets.frames import parse_frame
from gmplslab.labs.packets.reader import CaptureFile
from gmplslab.nodes.base.config import domain_in
from gmplslab.proto.ospf import te
from gmplslab.proto.ospf.messages import Lsa
from gmplslab.proto.pcep.messages import PathReply
from tests.support import BROKEN, carries, tshark

LAB = """\
domains:
  west: {capacity: 9, links: [[start, wcore1], [wcore1, a], [start, wcore2], [wcore2, b]]}
  mid: {capacity: 9, links: [[a, mcore1], [mcore1, c], [b, mcore2], [mcore2, d], [mcore1, mcore2]]}
  east: {capacity: 9, links: [[c, ecore1], [ecore1, end], [d, ecore2], [ecore2, end]]}
links: [[west/a, mid/a, 9], [west/b, mid/b, 9], [mid/c, east/c, 9], [mid/d, east/d, 9]]
"""
LINK_FIELDS = {"link", "excluded", "risks", "working", "backup", "lists", "loads"}


def link_ids(value, name=""):
    if isinstance(value, Lsa):
        yield from link_ids(te.read(value))
    elif isinstance(value, PathReply) and not value.routes:
        return  # a table of costs
    elif dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
        for field in getattr(value, "_fields", None) or [f.name for f in dataclasses.fields(value)]:
            yield from link_ids(getattr(value, field), field)
    elif isinstance(value, tuple | frozenset):
        for item in value:
            yield from link_ids(item[0] if name == "loads" else item, name)
    elif name in LINK_FIELDS:
        yield value


def leaks(plan, capture, watched="core"):
    """What is said outside a domain of its core nodes, but for the connections' own ends."""
    cores = [node for node in plan.network.nodes if watched in node]
    found = set()
    for datagram in (parse_frame(frame.data) for frame in CaptureFile(capture).frames()):
        for node in cores:
            address = plan.addresses[node]
            if {domain_in(datagram.source), domain_in(datagram.destination)} != {
                domain_in(address)
            }:
                found |= {("address", node)} if address.to_bytes(4) in datagram.payload else set()
                found |= {("name", node)} if node.encode() in datagram.payload else set()
    inner = {k.number: plan.addresses[k.ends[0]] for k in plan.network.links if not k.joins_domains}
    for seen in dissect(CaptureFile(capture).frames()):
        for link in inner.keys() & set(link_ids(seen.message)):
            if {domain_in(seen.sender), domain_in(seen.receiver)} != {domain_in(inner[link])}:
                found.add(("link", link))
    return found


@pytest.mark.parametrize(
    ("router", "confidential"), [("exact", True), ("wpf", True), ("wpf", False)]
)
@pytest.mark.slow
def test_no_core_node_is_shown_to_another_domain(namespaces, write, tmp_path, router, confidential):
    file, capture = write("lab.yaml", LAB), tmp_path / "c.pcapng"
    options = {"router": router, "confidential": confidential, "wait_to_restore": 0}
    with gmplslab.start(file, capture=capture, **options) as lab:
        made = [
            lab.connect("west/start", "east/end", 3),
            lab.connect("east/end", "west/start", 1, protect="node"),
        ]
        assert "mid/mcore1" in made[0].working.nodes
        lab.cut("mid/mcore1", "mid/c")
        lab.restart("mid/a")
        lab.restart("west/a")
        assert all(carries(lab, c) for c in made) and lab.audit().ok
        lab.repair("mid/mcore1", "mid/c")
        for connection in made:
            lab.disconnect(connection)
    kinds = {kind for kind, _ in leaks(load_plan(file), capture)}
    assert kinds == (set() if confidential else {"address", "link"})
    assert ("name", "mid/a") in leaks(load_plan(file), capture, "mid/a")  # a border's does travel
    assert tshark(capture, "frame.number", where=BROKEN) == []
    assert (
        bool(tshark(capture, "frame.number", where="rsvp.ero_rro_subobjects.path_key"))
        == confidential
    )


@pytest.mark.parametrize("router", ["wpf", "exact"])
@pytest.mark.slow
def test_routes_and_sharing_are_the_same_as_in_the_open(router):
    found = []
    for confidential in (False, True):
        with gmplslab.simulate("usa3", router=router, confidential=confidential) as lab:
            for request in islice(random_requests(lab.nodes, 1), 40):
                lab.connect(*request)
            report = lab.audit()
            assert report.ok and report.backup < 0.7 * report.dedicated_backup
            found.append((lab.connections(), lab.links()))
    assert found[0] == found[1]


# The shortest ways from a to b and from b to c both pass the hub.
HUB = """\
domains:
  ends: {nodes: [s]}
  far: {nodes: [t, stub], links: [[t, stub, 3]]}
  mid:
    capacity: 3
    links: [[a, hub], [b, hub], [c, hub], [a, u], [u, v], [v, b], [b, w], [w, x], [x, c]]
links: [[ends/s, mid/a, 3], [mid/c, far/t, 3], [ends/s, far/t, 3], [mid/b, far/stub, 3]]
"""
DETOUR = """\
def through_b(view, request):
    def path(*names):
        named = {frozenset(map(view.name_of, k.ends)): k for k in view.links}
        return [named[frozenset(pair)] for pair in zip(names, names[1:])]

    detour = path("ends/s", "mid/a", "mid/b", "mid/c", "far/t")
    return (detour, None) if str(request.protect) == "none" else (path("ends/s", "far/t"), detour)
"""


@pytest.mark.parametrize("protect", ["none", "link"])
@pytest.mark.parametrize("crankbacks", [0, 1])
def test_a_loop_behind_path_keys_is_refused_and_routed_round(write, protect, crankbacks):
    router = f"{write('detour.py', DETOUR)}:through_b"
    options = {"router": router, "confidential": True, "crankbacks": crankbacks}
    with gmplslab.simulate(write("hub.yaml", HUB), **options) as lab:
        answer = lab.connect("ends/s", "far/t", 1, protect=protect)
        if crankbacks:
            detour = answer.working if protect == "none" else answer.backup
            assert detour.nodes[1:-1] == tuple(f"mid/{node}" for node in "auvbwxc")
            assert answer.setup_ms < 1000  # in virtual time: nothing had to time out
        else:
            assert "routing loop" in answer.reason
            assert not any(link.working or link.backup for link in lab.links())
        assert lab.audit().problems == ()
