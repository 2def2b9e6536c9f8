"""The supervisor's children: the PID namespace's first process, and a daemon for each node.

When that first process dies, the kernel kills every other in the namespace. It dies with the
supervisor, so nothing outlives the supervisor, however it ends.
"""

import os
import select
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.drivers.netns import heap, kernel
from gmplslab.labs.drivers.netns.channel import wait_readable
from gmplslab.labs.drivers.netns.registry import LabDirectory

_READY = 4  # bytes: a daemon's router id
_PARTING_TIME = 2  # seconds that borders get to close their PCEP sessions
_START_TIME = 60  # seconds of silence after which a starting daemon counts as hung


@dataclass
class Process:
    pid: int
    handle: int  #: a pidfd, readable once the process has ended
    status: int | None = None

    def signal(self, number: int) -> None:
        if self.status is None:
            with suppress(ProcessLookupError):
                signal.pidfd_send_signal(self.handle, number)

    def reap(self) -> None:
        if self.status is None:
            self.status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
            os.close(self.handle)


class Daemons:
    def __init__(self, directory: LabDirectory) -> None:
        self._directory = directory
        self._epoch = time.monotonic()
        self.by_node: dict[str, Process] = {}
        self.loss = 0.0  #: the share of packets that a daemon started now is to drop
        alive, self._alive_while_open = os.pipe()
        self.first = _fork(lambda: _keep_namespace(alive), keep=[alive])
        os.close(alive)

    def start(self, namespaces: dict[str, int], progress: Callable[[int], None]) -> "Gate":
        """Fork these daemons and wait until all listen. They speak once the gate is opened."""
        gate = Gate()
        if not self.by_node:
            heap.settle()
        for node, namespace in namespaces.items():
            try:
                self.by_node[node] = self._fork_daemon(node, namespace, gate)
            except OSError as error:
                raise LabError(f"node {node} failed to start: fork: {error.strerror}") from None
        poller = select.poll()
        by_handle = {self.by_node[node].handle: node for node in namespaces}
        for watched in (gate.arrivals, *by_handle):
            poller.register(watched, select.POLLIN)
        waiting = {self._directory.plan.addresses[node]: node for node in namespaces}
        while waiting:
            events = poller.poll(_START_TIME * 1000)
            if not events:
                raise LabError(f"node {next(iter(waiting.values()))} failed to start: it hangs")
            for handle, _ in events:
                if handle in by_handle:
                    raise self.failure(by_handle[handle])
                del waiting[int.from_bytes(os.read(gate.arrivals, _READY))]
                progress(len(namespaces) - len(waiting))
        return gate

    def failure(self, node: str) -> LabError:
        """The error for a node whose daemon ended during the start."""
        process = self.by_node[node]
        process.reap()
        status = process.status or 0
        log = self._directory.log(node)
        said = log.read_text(errors="replace").strip() if log.exists() else ""
        if status < 0:
            why = f"it was killed by {signal.Signals(-status).name}"
        else:
            why = said.rpartition("\n")[2] or f"it exited with status {status}"
        return LabError(f"node {node} failed to start: {why}")

    def part(self, nodes: Iterable[str]) -> None:
        """Ask these daemons to end, and give them a moment."""
        processes = [self.by_node[node] for node in nodes]
        deadline = time.monotonic() + _PARTING_TIME
        for process in processes:
            process.signal(signal.SIGTERM)
        for process in processes:
            if process.status is None:
                wait_readable(process.handle, deadline - time.monotonic())

    def kill(self) -> None:
        self.first.signal(signal.SIGKILL)
        for process in (*self.by_node.values(), self.first):  # the first can only end last
            process.reap()

    def _fork_daemon(self, node: str, namespace: int, gate: "Gate") -> Process:
        import asyncio

        from gmplslab.nodes.daemon.daemon import Daemon

        directory = self._directory
        config = directory.plan.configs[node]
        is_restart = node in self.by_node

        async def serve() -> None:
            daemon = Daemon(config, self._epoch)
            daemon.impair(self.loss)
            arrive = partial(gate.arrive, config.router_id)
            await daemon.run(directory.socket(node), arrive, is_restart=is_restart)
            os._exit(0)  # winding gRPC down would only delay the lab's end

        def run() -> None:
            with directory.log(node).open("a") as log:
                os.dup2(log.fileno(), 1)
                os.dup2(log.fileno(), 2)
            kernel.enter(namespace, kernel.Namespace.NET)
            kernel.name_process(node)
            asyncio.run(serve())

        return _fork(run, keep=[namespace, *gate.child_ends])


class Gate:
    """Holds the daemons back until all of them listen, so that no first packet is lost."""

    def __init__(self) -> None:
        self.arrivals, self._announce = os.pipe()
        self._opened, self._closed_while_open = os.pipe()
        self.child_ends = self._announce, self._opened

    async def arrive(self, router_id: int) -> None:
        os.write(self._announce, router_id.to_bytes(_READY))
        os.read(self._opened, 1)  # blocks the loop too, so that no request comes before the start

    def open(self) -> None:
        for end in (self._closed_while_open, self.arrivals, *self.child_ends):
            os.close(end)


@contextmanager
def meanwhile(work: Callable[[], None], keep: list[int]) -> Iterator[None]:
    """A child does `work` during the block, on another core. A LabError of its own is raised."""

    def run() -> None:
        try:
            work()
        except LabError as error:
            os.write(theirs, str(error).encode())
        else:
            os._exit(0)

    ours, theirs = os.pipe()
    child = _fork(run, keep=[theirs, *keep])
    os.close(theirs)
    with os.fdopen(ours) as pipe:
        try:
            yield
            said = pipe.read()
        except BaseException:
            child.signal(signal.SIGKILL)
            raise
        finally:
            child.reap()
    if child.status:
        raise LabError(said or "the wiring was interrupted")


def _fork(run: Callable[[], None], keep: list[int]) -> Process:
    """The child keeps only the standard descriptors and `keep`, and never returns."""
    if pid := os.fork():
        return Process(pid, os.pidfd_open(pid))
    try:
        signal.set_wakeup_fd(-1)
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)
        first = 3
        for kept in [*sorted(keep), 2**31 - 1]:
            os.closerange(first, kept)
            first = kept + 1
        run()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def _keep_namespace(alive: int) -> None:
    """A bare interpreter reads until the supervisor, which holds the pipe's other end, is gone."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # reaps what `exec` commands leave behind
    os.dup2(alive, 0)
    waiting = "open('/proc/self/comm', 'w').write('gmplslab-init'); open(0).read()"
    os.execv(sys.executable, [sys.executable, "-P", "-S", "-c", waiting, *sys.orig_argv[1:]])
