"""europe5 as a real lab: cuts and concurrent requests, checked with probe packets."""

import random
from itertools import islice

import pytest

import gmplslab
from gmplslab.labs.core import queries
from gmplslab.labs.core.workload import random_requests
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.api.v1.node_pb2_grpc import NodeStub
from gmplslab.topology.model.network import domain_of
from tests.support import wait_for

pytestmark = pytest.mark.usefixtures("namespaces")


def wait_until_protected(lab):
    """Wait until all connections are protected, and return them."""

    def protected():
        connections = lab.connections()
        return all(c.protected for c in connections) and connections

    return wait_for(protected)


@pytest.fixture(scope="module")
def europe5(namespaces):
    with gmplslab.start("europe5", wait_to_restore=0) as lab:
        for request in islice(random_requests(lab.borders, 1), 20):
            assert lab.connect(*request)
        yield lab


def test_every_working_link_of_europe5_is_cut_in_turn_and_all_traffic_is_restored(europe5):
    lab = europe5
    connections = lab.connections()
    links = sorted({link for c in connections for link in c.working.links})
    assert len(links) > 30
    for link in links:
        affected = [c for c in connections if link in c.working.links]
        assert lab.cut(link).state == "down"
        assert {c.id for c in lab.connections() if c.active == "backup"} == {c.id for c in affected}
        with lab.probing(affected) as after:
            pass
        assert all(0 < probe.received == probe.sent for probe in after), link
        lab.repair(link)
        connections = wait_until_protected(lab)
    assert lab.audit().ok


def test_no_daemon_of_europe5_knows_a_link_inside_another_domain(europe5):
    ends = {link.id: set(map(domain_of, link.ends)) for link in europe5.links()}
    for node in europe5.nodes:
        known = [
            ends[a["link"]] for a in queries.lsdb(europe5._driver, node)["lsas"] if "link" in a
        ]
        assert all(domains == {domain_of(node)} for domains in known if len(domains) == 1)


def test_200_concurrent_requests_pass_the_audit_and_carry_traffic(europe5):
    chance, driver = random.Random(2), europe5._driver
    calls = []
    for number in range(100):
        ends = chance.sample(europe5.borders, 2)
        for source, end in (ends, ends[::-1]):
            request = api.ConnectRequest(id=f"{number} {source}", destination=end, bandwidth=12)
            calls.append(NodeStub(driver.channel(source)).Connect.future(request))
    assert {call.result().WhichOneof("outcome") for call in calls} == {"connection", "blocked"}
    assert europe5.audit().problems == ()
    with europe5.probing(europe5.connections()) as probes:
        pass
    assert all(probe.received == probe.sent for probe in probes)
