"""A GMPLS/PCEP emulator. The names here are the whole public API; docs/python.md describes them.

import gmplslab

with gmplslab.start("europe5") as lab:
    connection = lab.connect("eon/Madrid", "garr/RM-18", "OC-3")
"""

from gmplslab.labs.errors import LabError, NamespacesForbidden
from gmplslab.labs.lab import Lab
from gmplslab.labs.opening import open_running, simulate, start
from gmplslab.labs.results import Audit, Blocked, Connection, Link, Path, Probe
from gmplslab.topology.errors import GmplslabError, InputError

__all__ = [
    "Audit",
    "Blocked",
    "Connection",
    "GmplslabError",
    "InputError",
    "Lab",
    "LabError",
    "Link",
    "NamespacesForbidden",
    "Path",
    "Probe",
    "open_running",
    "simulate",
    "start",
]
