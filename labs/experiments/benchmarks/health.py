"""Starts the lab of a benchmark, and reports a daemon that dies during it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.drivers.netns.client import LiveLab
from gmplslab.labs.drivers.netns.launcher import launch


class DaemonDied(LabError):
    """A daemon died during a benchmark, so that benchmark's samples have no meaning."""


@contextmanager
def healthy_lab(plan: Plan) -> Iterator[LiveLab]:
    """Run a lab for the block. If a daemon has died by its end, raise DaemonDied.

    That replaces any other error of the block, which the death may have caused.
    """
    with closing(launch(plan, None)) as driver:
        try:
            yield driver
        except Exception:
            require_all_running(driver)
            raise
        require_all_running(driver)


def require_all_running(driver: LiveLab) -> None:
    if dead := sorted(driver.dead()):
        log = driver.directory.log(dead[0]).read_text(errors="replace").strip()
        last = log.rpartition("\n")[2]
        why = f"the log of {dead[0]} ends with: {last}" if last else "the log gives no cause"
        raise DaemonDied(f"the daemon of {', '.join(dead)} died; {why}")
