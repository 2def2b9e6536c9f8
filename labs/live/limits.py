"""What a lab needs of the machine, checked before anything starts."""

import resource

from gmplslab.labs.errors import LabError
from gmplslab.topology.errors import InputError
from gmplslab.topology.network import Network

_SPARE_FILES = 64
_BRIDGE_PORTS = 1023


def ensure_open_files(network: Network) -> None:
    """Raise this process's limit as far as the lab needs. Its children inherit that.

    The supervisor holds a namespace and a process for each node, and a command a socket.
    """
    needed = 2 * len(network.nodes) + _SPARE_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft >= needed:
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, max(hard, needed)))
    except (ValueError, OSError):
        raise LabError(
            f"{len(network.nodes)} nodes need {needed} open files, but the hard limit is {hard}; "
            f"raise it (`ulimit -Hn`, or nofile in /etc/security/limits.conf) to {needed} or more"
        ) from None


def check_bridges(network: Network) -> None:
    sizes = {f"domain {name}": len(members) for name, members in network.domains.items()}
    for bridge, size in (sizes | {"the network between borders": len(network.borders)}).items():
        if size > _BRIDGE_PORTS:
            raise InputError(
                f"{bridge} has {size} nodes, but a Linux bridge has {_BRIDGE_PORTS} ports; "
                "split it, or use the simulator"
            )
