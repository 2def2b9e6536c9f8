"""All that the page can ask of a lab, real or simulated."""

import threading
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gmplslab.labs.core.driver import Driver
from gmplslab.labs.core.errors import LabError
from gmplslab.labs.core.lab import Lab, cut_under_traffic
from gmplslab.labs.ui.web.layout.atlas import lay_out
from gmplslab.labs.ui.web.layout.labels import FONT_SIZE
from gmplslab.labs.ui.web.page import aggregated, pools
from gmplslab.labs.ui.web.page.board import Board
from gmplslab.labs.ui.web.page.mirror import Mirror
from gmplslab.labs.ui.web.page.tally import Tally
from gmplslab.labs.ui.web.palette import PALETTE
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.topology.model.network import domain_of, update_bound


class Desk:
    """It does one thing at a time, so that nothing here delays a probe that measures an outage."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._lab = Lab(driver)
        self._turn = threading.RLock()
        self._mirror = Mirror(driver)
        self._risks = pools.risk_names(driver.plan)
        self.board = Board()
        self.tally = Tally(self.board, self._turn)
        plan = driver.plan
        self._atlas = asdict(lay_out(plan.network)) | {
            "name": driver.name,
            "palette": asdict(PALETTE),
            "font_size": FONT_SIZE,
            "speakers": plan.speakers,
            "router": plan.router,
            "bound": update_bound(map(domain_of, plan.speakers)),
        }
        self.refresh(plan.network.nodes)

    def refresh(
        self, nodes: Iterable[str], blocked: Iterable[tuple[str, api.Blocked]] = ()
    ) -> None:
        with self._turn:
            for source, request in blocked:
                self._mirror.note_blocked(source, request)
            self._mirror.refresh(nodes)
            self.board.post("state", self._mirror.to_json())

    def atlas(self) -> dict[str, Any]:
        return self._atlas

    def view(self, border: str) -> dict[str, Any]:
        with self._turn:
            return aggregated.view_of(self._driver, border)

    def holders(self, link: str) -> dict[str, Any]:
        plan = self._driver.plan
        with self._turn:
            report = self._mirror.report_of(plan.network.find_link(link))
        if report is None:
            raise LabError(f"the daemons at both ends of {link} are not running")
        return pools.holders(plan, self._risks, report)

    def connect(
        self, source: str, destination: str, bandwidth: str, router: str = "", protect: str = "link"
    ) -> dict[str, Any]:
        with self._turn:
            answer = self._lab.connect(
                source, destination, bandwidth, router=router or None, protect=protect
            )
            self.refresh([answer.source])
        return asdict(answer) | {"key": f"{answer.id}@{answer.source}"}

    def disconnect(self, connection: str) -> dict[str, Any]:
        with self._turn:
            self._lab.disconnect(connection)
        return {"id": connection, "state": "released"}

    def cut(self, link: str) -> dict[str, Any]:
        fibre = self._driver.plan.network.find_link(link)
        with self._turn:
            probes = cut_under_traffic(self._driver, [fibre])
            self.refresh(fibre.ends)
        return {"id": fibre.id, "probes": list(map(asdict, probes))}

    def repair(self, link: str) -> dict[str, Any]:
        with self._turn:
            return asdict(self._lab.repair(link))

    def capture(self) -> Path:
        if self.tally.path is None:
            raise LabError("the lab has no capture; start one with `gmplslab capture start`")
        return self.tally.path

    def flow(self, connection: str) -> str:
        from gmplslab.labs.packets import flow

        with self._turn:
            return flow.page(self.capture(), connection)
