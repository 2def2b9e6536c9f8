"""The init process of a lab's PID namespace. It keeps the lab's clock going.

Its first argument is the descriptor of the clock's memory. Its standard input is a pipe, and it
exits when the supervisor's end of that closes. It has no other work, so it is never late with a
tick, as the supervisor could be.
"""

import select
import sys

from gmplslab.nodes.daemon.clock import TICK, LabClock

if __name__ == "__main__":
    with open("/proc/self/comm", "w") as name:  # noqa: PTH123 (pathlib would add to its memory)
        name.write("gmplslab-init")
    clock = LabClock(int(sys.argv[1]))
    while not select.select([sys.stdin], [], [], TICK)[0]:
        clock.tick()
