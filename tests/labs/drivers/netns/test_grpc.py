"""A daemon's API, through the generated stubs."""

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

import gmplslab
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.api.v1.node_pb2_grpc import NodeStub
from tests.support import RING, cli_json


@pytest.fixture(scope="module")
def channels(namespaces, tmp_path_factory):
    lab_file = tmp_path_factory.mktemp("grpc") / "ring.yaml"
    lab_file.write_text(RING)
    with gmplslab.start(lab_file) as lab:
        nodes = cli_json("status", "--lab", lab.name)["nodes"]
        channels = {n["name"]: grpc.insecure_channel(f"unix:{n['socket']}") for n in nodes}
        yield channels
        for channel in channels.values():
            channel.close()


@pytest.fixture
def source(channels):
    return NodeStub(channels["w/a"])


def test_a_daemon_serves_health_checks_and_reflection(channels):
    check = health_pb2_grpc.HealthStub(channels["w/x"]).Check
    for service in ("", "gmplslab.v1.Node"):
        status = check(health_pb2.HealthCheckRequest(service=service)).status
        assert status == health_pb2.HealthCheckResponse.SERVING
    reflected = ProtoReflectionDescriptorDatabase(channels["w/x"])
    assert "gmplslab.v1.Node" in reflected.get_services()
    assert reflected.FindFileContainingSymbol("gmplslab.v1.Node").package == "gmplslab.v1"


def test_a_connection_shows_in_reservations_and_events(channels, source):
    events = source.WatchEvents(api.WatchEventsRequest(), timeout=60)
    events.initial_metadata()
    request = api.ConnectRequest(id="mine", destination="e/b", bandwidth=3)
    connection = source.Connect(request).connection
    assert list(connection.working.nodes) == ["10.1.0.1", "10.1.0.2", "10.1.0.3", "10.2.0.3"]
    assert source.Connect(request).connection == connection
    assert list(source.ListConnections(api.ListConnectionsRequest()).connections) == [connection]

    link = NodeStub(channels["w/x"]).ListLinks(api.ListLinksRequest()).links[0]
    assert [(r.connection, list(r.slots)) for r in link.reservations] == [("mine", [0, 1, 2])]
    backup = NodeStub(channels["e/x"]).ListLinks(api.ListLinksRequest()).links[0]
    assert (backup.backup, list(backup.reservations[0].risks)) == (3, [1, 2, 6])

    source.Disconnect(api.DisconnectRequest(id="mine"))
    assert next(e for e in events if e.HasField("connection")).connection == connection
    assert next(e for e in events if e.HasField("released")).released == "mine"
    events.cancel()


@pytest.mark.parametrize(
    ("node", "fields", "code"),
    [
        ("w/a", {"bandwidth": 0}, "INVALID_ARGUMENT"),
        ("w/a", {"bandwidth": 2**31}, "INVALID_ARGUMENT"),
        ("w/a", {"router": "magic"}, "INVALID_ARGUMENT"),
        ("w/a", {"id": "x" * 65}, "INVALID_ARGUMENT"),
        ("w/a", {"destination": "10.1.0.1"}, "INVALID_ARGUMENT"),
        ("w/a", {"destination": "nowhere"}, "NOT_FOUND"),
        ("w/a", {"protect": "moat"}, "INVALID_ARGUMENT"),
        ("w/a", {"router": "sci"}, "INVALID_ARGUMENT"),
        ("w/a", {"route": api.Route()}, "INVALID_ARGUMENT"),
        ("w/x", {}, "NOT_FOUND"),
    ],
)
def test_a_bad_request_gets_its_status_code(channels, node, fields, code):
    request = api.ConnectRequest(**{"destination": "w/b", "bandwidth": 1} | fields)
    with pytest.raises(grpc.RpcError) as error:
        NodeStub(channels[node]).Connect(request)
    assert error.value.code().name == code


def test_disconnecting_an_unknown_connection_is_not_found(source):
    with pytest.raises(grpc.RpcError) as error:
        source.Disconnect(api.DisconnectRequest(id="none"))
    assert error.value.code() is grpc.StatusCode.NOT_FOUND
