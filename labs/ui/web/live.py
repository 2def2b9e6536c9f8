"""Joins the page to a running lab: its event streams, its capture, and its end."""

import os
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from gmplslab.labs.core.errors import LabError
from gmplslab.labs.drivers.netns import control
from gmplslab.labs.drivers.netns.client import LiveLab
from gmplslab.labs.ui.web.page.desk import Desk
from gmplslab.labs.ui.web.page.server import Server
from gmplslab.labs.ui.web.page.streams import Streams

_PATIENCE = 0.3  # seconds between looks at the lab itself
_PAUSE = 0.1  # seconds between refreshes, in which events gather


class LivePage:
    """With `record`, a lab that has no capture gets a private one for as long as this is open."""

    def __init__(self, lab: LiveLab, port: int = 0, *, record: bool = True) -> None:
        self._lab = lab
        self._directory = lab.directory
        self._supervisor = lab.directory.supervisor_pid
        self._capture: Path | None = None
        with ExitStack() as stack:
            stack.callback(lab.hang_up)
            self._desk = Desk(lab)
            server = Server(self._desk, port)
            stack.callback(lambda: server.close("page" if self._lab_runs() else "lab"))
            if record and self._directory.capture is None:
                path = self._directory.path / f"web-{os.getpid()}.pcapng"
                stack.callback(self._stop_recording, path)
                control.start_capture(self._directory, path)
            stack.callback(self._desk.tally.stop)
            self._follow_capture()
            self._streams = Streams(self._directory)
            stack.callback(self._streams.close)
            self._stack = stack.pop_all()
        self.url = server.url

    def follow(self) -> None:
        """Keep the page up to date, and return when the lab has ended."""
        stale: set[str] = set()
        while self._lab_runs():
            nodes, blocked = self._streams.take(_PATIENCE)
            stale |= nodes
            with suppress(LabError, OSError):  # something ended meanwhile; the next round sees it
                if stale:
                    self._desk.refresh(stale, blocked)
                    stale.clear()
                self._follow_capture()
            time.sleep(_PAUSE)

    def _lab_runs(self) -> bool:
        """A later lab of the same name has the same directory, but is not this one."""
        return self._directory.is_held() and self._directory.supervisor_pid == self._supervisor

    def _follow_capture(self) -> None:
        if (path := self._directory.capture) != self._capture:
            self._capture = path
            self._desk.tally.follow(path)

    def _stop_recording(self, path: Path) -> None:
        with suppress(LabError):
            if self._lab_runs() and self._directory.capture == path:
                control.stop_capture(self._directory)
        path.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()
