"""Whole commands, as a shell would time them, and Mininet beside them."""

import json
import os
import secrets
import subprocess
import sys
import time
from collections.abc import Iterator

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.experiments.benchmarks.figures import Measure, Sample, Settings, Skipped
from gmplslab.topology.model.network import Network

_CALM = 2  # seconds in which the kernel frees the namespaces of whatever ran before
_SYSTEM_PYTHON = "/usr/bin/python3"  # where Debian installs Mininet
# `inited` keeps it from raising the host's limits. It runs in a network namespace of its own.
_MININET = """
import json, sys, time
started = time.perf_counter()
from mininet.net import Mininet
nodes, links = json.load(sys.stdin)
Mininet.inited = True
net = Mininet(controller=None)
hosts = [net.addHost(f"h{n}") for n in range(nodes)]
for a, b in links:
    net.addLink(hosts[a], hosts[b])
net.start()
up = time.perf_counter()
net.stop()
print(json.dumps([up - started, time.perf_counter() - up]))
"""


def commands(settings: Settings) -> Iterator[Sample]:
    name = f"bench-{secrets.token_hex(3)}"
    has_mininet = not os.geteuid() and all(map(os.path.exists, (_SYSTEM_PYTHON, "/usr/bin/mnexec")))
    for _ in range(settings.repeats):
        time.sleep(_CALM)
        up = _seconds("up", settings.lab, "--name", name)
        try:
            for _ in range(3):
                yield Measure("`show links`", "s", 0.4), _seconds("show", "links", "--lab", name)
                yield Measure("`--help`", "s", 0.2), _seconds("--help")
        finally:
            down = _seconds("down", "--lab", name)
        yield Measure("`up`, to converged routing", "s"), up
        yield Measure("`down`", "s"), down
        if has_mininet:
            time.sleep(_CALM)
            theirs = _mininet(settings.plan.network)
            yield Measure("Mininet's start", "s"), theirs[0]
            yield Measure("Mininet's stop", "s"), theirs[1]
            yield Measure("`up` over Mininet's start", "×", 0.75), up / theirs[0]
            yield Measure("`down` over Mininet's stop", "×", 0.25), down / theirs[1]
    if not has_mininet:
        raise Skipped("the comparison with Mininet needs root, and Debian's package mininet")


def _seconds(*words: str) -> float:
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-P", "-m", "gmplslab", *words], capture_output=True, text=True
    )
    if done.returncode:
        raise LabError(f"`{words[0]}` failed: {done.stderr.strip()}")
    return time.perf_counter() - started


def _mininet(network: Network) -> list[float]:
    places = {node: at for at, node in enumerate(network.nodes)}
    shape = json.dumps(
        [len(places), [[places[end] for end in link.ends] for link in network.links]]
    )
    apart = "unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"
    command = [*apart, _SYSTEM_PYTHON, "-c", _MININET]
    done = subprocess.run(command, input=shape, capture_output=True, text=True)
    if done.returncode:
        raise LabError(f"Mininet failed: {done.stderr.strip().splitlines()[-1:]}")
    return list(json.loads(done.stdout))
