"""Listens to every node's WatchEvents stream, and collects the nodes that sent events."""

import asyncio
import threading
from contextlib import suppress

import grpc

from gmplslab.labs.drivers.netns.client import CHANNEL_OPTIONS
from gmplslab.labs.drivers.netns.registry import LabDirectory
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.api.v1 import node_pb2_grpc

_RETRY = 0.3  # seconds


class EventWatcher:
    """Reads all the streams on one thread.

    A node also counts as changed when its stream ends or starts, since it has died or restarted.
    """

    def __init__(self, directory: LabDirectory) -> None:
        self._directory = directory
        self._changed = threading.Condition()
        self._nodes: set[str] = set()
        self._blocked: list[tuple[str, api.Blocked]] = []
        self._loop = asyncio.new_event_loop()
        self._stopping = asyncio.Event()
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=[self._run()], daemon=True
        )
        self._thread.start()

    def take(self, timeout: float) -> tuple[set[str], list[tuple[str, api.Blocked]]]:
        """The nodes that changed since the last call, and the requests that they blocked.

        If none has changed, wait up to `timeout` seconds for one.
        """
        with self._changed:
            self._changed.wait_for(lambda: self._nodes, timeout)
            taken = self._nodes, self._blocked
            self._nodes, self._blocked = set(), []
        return taken

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join()

    def _note_change(self, node: str, event: api.Event | None = None) -> None:
        with self._changed:
            self._nodes.add(node)
            if event and event.HasField("blocked"):
                self._blocked.append((node, event.blocked))
            self._changed.notify()

    async def _run(self) -> None:
        tasks = [asyncio.create_task(self._listen(n)) for n in self._directory.plan.daemons]
        await self._stopping.wait()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _listen(self, node: str) -> None:
        target = self._directory.grpc_target(node)
        while not self._stopping.is_set():
            async with grpc.aio.insecure_channel(target, CHANNEL_OPTIONS) as channel:
                call = node_pb2_grpc.NodeStub(channel).WatchEvents(api.WatchEventsRequest())
                with suppress(grpc.RpcError):
                    await call.initial_metadata()
                    self._note_change(node)
                    async for event in call:
                        self._note_change(node, event)
            self._note_change(node)
            await asyncio.sleep(_RETRY)
