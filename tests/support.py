"""What several test modules use: small labs, the command line, and waiting on conditions."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gmplslab.labs.core.lab import Lab
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.drivers.sim.simulator import Simulator
from gmplslab.topology.model.network import Network, TopologyLink

ROOT = Path(__file__).parent.parent
GMPLSLAB = [sys.executable, "-P", "-m", "gmplslab"]
# Linux writes a TCP checksum of 0 as 0xffff, its equal, which tshark frowns on.
BROKEN = (
    '(_ws.malformed || _ws.expert.severity == "Error" || _ws.expert.group == "Checksum")'
    " && !(tcp.checksum == 0xffff)"
)

# Three fibres join the two domains, and each domain's borders meet at its core node.
#
#        L1  a ---L7--- a  L4
#   hub -L2- b ---L8--- b -L5- hub
#        L3  c ---L9--- c  L6
#         west          east
LADDER = """\
name: ladder
domains:
  west: {capacity: OC-48, links: [[a, hub], [b, hub], [c, hub]]}
  east: {capacity: OC-48, links: [[a, hub], [b, hub], [c, hub]]}
links:
  - [west/a, east/a, OC-48]
  - [west/b, east/b, OC-48]
  - [west/c, east/c, OC-48]
"""

# One ring through two domains: w/a - w/x - w/b - e/b - e/x - e/a - w/a.
RING = """\
name: ring
domains:
  w: {capacity: OC-12, links: [[a, x], [x, b]]}
  e: {capacity: OC-12, links: [[a, x], [x, b]]}
links:
  - [w/a, e/a, OC-12]
  - [w/b, e/b, OC-12]
"""


def network_of(*links, capacity=48):
    """From links written "d/a d/b" or "d/a d/b 12", numbered from 1."""
    rows = [link.split() for link in links]
    nodes = dict.fromkeys(node for row in rows for node in row[:2])
    made = (
        TopologyLink(number, (row[0], row[1]), int(row[2]) if row[2:] else capacity)
        for number, row in enumerate(rows, 1)
    )
    return Network("test", tuple(nodes), tuple(made))


def simulated(network, capture=None, **plan):
    """A simulator and the Lab around it."""
    simulator = Simulator(Plan(network, **plan), capture)
    return simulator, Lab(simulator)


def standing(lab):
    """For each connection, the path that carries it and whether it is protected."""
    return [(connection.active, connection.protected) for connection in lab.connections()]


def carries(lab, connection):
    probe = lab.probe(connection, 0.01)
    return 0 < probe.received == probe.sent


def unavailable(reason):
    """Skip the test, except in CI, where everything must be there."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def need_tool(name):
    if not shutil.which(name):
        unavailable(f"{name} is not installed")


def shared_file(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"other people's {name} is not beside the checkout")
    return path


def cli(*arguments, status=0, prefix=(), **options):
    done = subprocess.run(
        [*prefix, *GMPLSLAB, *map(str, arguments)], capture_output=True, text=True, **options
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def cli_json(*arguments, **options):
    return json.loads(cli(*arguments, "--json", **options).stdout)


def wait_for(condition, seconds=60):
    """The first true value of `condition`. The limit only keeps a broken test from hanging."""
    start = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - start
        assert waited < seconds, "the condition never came true"
        time.sleep(0.01 + waited / 5)  # asking takes the cores from the lab
    return value


def tshark(capture, *fields, where):
    """One list of field values for each packet that matches `where`."""
    need_tool("tshark")
    where = f"({where}) && !icmp"  # the kernel quotes what is sent to a daemon that has ended
    command = ["tshark", "-r", str(capture), "-N", "n", "-Y", where, "-T", "fields"]
    command += ["-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE"]
    command += ["-o", "nameres.use_external_name_resolver:FALSE"]
    command += [part for field in fields for part in ("-e", field)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.split("\t") for line in output.splitlines()]


def lab_processes(runtime):
    """The live processes of the labs under `runtime`: forks keep the supervisor's command line."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            command = (process / "cmdline").read_bytes()
        except OSError:
            continue
        if b"netns.supervisor" in command and os.fsencode(runtime) in command:
            found.append(int(process.name))
    return found
