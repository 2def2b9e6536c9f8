"""Sets up a connection through the gRPC API of its source, prints its paths, and releases it.

Usage, while a lab runs: python grpc_client.py SOURCE DESTINATION
"""

import json
import subprocess
import sys

import grpc

from gmplslab.proto.api.v1 import node_pb2, node_pb2_grpc


def main(source: str, destination: str) -> None:
    # The API identifies a node by its router id. `status` gives each node's id and socket.
    command = [sys.executable, "-m", "gmplslab", "status", "--json"]
    status = subprocess.run(command, stdout=subprocess.PIPE)
    report = json.loads(status.stdout)
    if status.returncode:
        sys.exit(report["error"])
    nodes = {node["name"]: node for node in report["nodes"]}
    names = {node["router_id"]: name for name, node in nodes.items()}
    for name in (source, destination):
        if name not in nodes:
            sys.exit(f"the lab has no node {name}")

    with grpc.insecure_channel("unix:" + nodes[source]["socket"]) as channel:
        ingress = node_pb2_grpc.NodeStub(channel)
        request = node_pb2.ConnectRequest(
            id="example",
            destination=nodes[destination]["router_id"],
            bandwidth=3,  # STS-1 units, so an OC-3
        )
        answer = ingress.Connect(request, timeout=30)
        if answer.HasField("blocked"):
            sys.exit(f"blocked at the {answer.blocked.step} step: {answer.blocked.reason}")
        print("working:", " > ".join(names[node] for node in answer.connection.working.nodes))
        print("backup: ", " > ".join(names[node] for node in answer.connection.backup.nodes))
        ingress.Disconnect(node_pb2.DisconnectRequest(id=request.id), timeout=30)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
