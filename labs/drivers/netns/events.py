"""Follows the daemons' event streams, also across restarts, and describes each event in text."""

import threading
import time
from collections.abc import Iterator, Sequence
from queue import SimpleQueue
from typing import Any

import grpc

from gmplslab.labs.core import queries
from gmplslab.labs.core.errors import LabError, not_running
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.drivers.netns.client import LiveLab
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.api.v1.node_pb2_grpc import NodeStub
from gmplslab.topology.model.network import link_id

Event = dict[str, Any]
_RETRY = 0.3  # seconds


def past_events(driver: LiveLab, node: str) -> list[Event]:
    request = api.WatchEventsRequest(with_past=True, only_past=True)
    try:
        return [
            _describe(driver.plan, node, e)
            for e in NodeStub(driver.channel(node)).WatchEvents(request)
        ]
    except grpc.RpcError:
        raise not_running(node) from None


def events(driver: LiveLab, nodes: Sequence[str], *, with_past: bool = False) -> Iterator[Event]:
    """Subscribe to these nodes, and return an iterator of their events that ends with the lab.

    The subscriptions are active by the time this returns.
    """
    queue: SimpleQueue[Event | None] = SimpleQueue()
    ready = threading.Semaphore(0)

    def follow(node: str) -> None:
        request = api.WatchEventsRequest(with_past=with_past)
        while driver.directory.is_running():
            try:
                call = NodeStub(driver.channel(node)).WatchEvents(request)
                call.initial_metadata()
                ready.release()
                for event in call:
                    queue.put(_describe(driver.plan, node, event))
            except (grpc.RpcError, LabError):
                request.with_past = True  # include what a restarted daemon did before we reconnect
            time.sleep(_RETRY)
        ready.release()
        queue.put(None)

    for node in nodes:
        threading.Thread(target=follow, args=[node], daemon=True).start()
    for _ in nodes:
        ready.acquire()
    return iter(queue.get, None)


def _describe(plan: Plan, node: str, event: api.Event) -> Event:
    match kind := event.WhichOneof("kind"):
        case "connection":
            c = queries.connection_from(plan, event.connection)
            carried = f"on its {c.active} path" if c.active else "down"
            text = f"{c.id} is {carried}, {'protected' if c.protected else 'unprotected'}"
        case "blocked":
            text = f"{event.blocked.id} is blocked: {plan.with_names(event.blocked.reason)}"
        case "released":
            text = f"{event.released} is released"
        case "link":
            k = event.link
            text = (
                f"{link_id(k.number)} is {'up' if k.up else 'down'}: working {k.working}, backup "
                f"{k.backup}"
            )
        case _:
            peer = event.peer
            area = f" in area {peer.area}" if peer.HasField("area") else ""
            state = "up" if peer.up else "down"
            text = f"{peer.protocol} with {plan.name(peer.router_id)}{area} is {state}"
            text += f": {peer.reason}" if peer.reason else ""
    return {"time": round(event.time, 6), "node": node, "kind": kind, "text": text}
