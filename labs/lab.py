"""A lab as its user handles it, be it real or simulated."""

from typing import Self

from gmplslab.labs import queries
from gmplslab.labs.audit import audit
from gmplslab.labs.driver import Driver
from gmplslab.labs.results import Audit, Blocked, Connection, Link
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import dotted
from gmplslab.topology.bandwidth import parse_request
from gmplslab.topology.errors import InputError
from gmplslab.topology.routing.catalogue import check_protection, find_router


class Lab:
    """Get one from `start`, `simulate` or `open_running`.

    Each method returns once the lab has settled, so the next request is routed on fresh state.
    """

    def __init__(self, driver: Driver) -> None:
        self._driver = driver

    @property
    def name(self) -> str:
        return self._driver.name

    @property
    def nodes(self) -> tuple[str, ...]:
        return self._driver.plan.network.nodes

    @property
    def borders(self) -> tuple[str, ...]:
        return self._driver.plan.network.borders

    def connect(
        self,
        source: str,
        destination: str,
        bandwidth: str | int,
        *,
        router: str | None = None,
        protect: str = "link",
    ) -> Connection | Blocked:
        """Set up a protected connection between two border nodes."""
        driver, plan = self._driver, self._driver.plan
        source, destination = plan.network.find_ends(source, destination)
        units = parse_request(bandwidth)
        find_router(router or plan.router)
        check_protection(protect)
        request = api.ConnectRequest(
            id=driver.new_connection_id(),
            destination=dotted(plan.addresses[destination]),
            bandwidth=units,
            router=router or "",
        )
        (answer,) = driver.ask([source], request, api.ConnectResponse)
        driver.settle()
        if answer.HasField("connection"):
            return queries.connection_from(plan, answer.connection)
        return Blocked(
            id=request.id,
            source=source,
            destination=destination,
            bandwidth=units,
            step=answer.blocked.step,
            reason=plan.with_names(answer.blocked.reason),
        )

    def disconnect(self, connection: Connection | str) -> None:
        """Release a connection, given as it was returned or by its id."""
        if isinstance(connection, Blocked):
            raise InputError(f"request {connection.id} was blocked, so it holds nothing")
        if isinstance(connection, str):
            connection = queries.find_connection(self._driver, connection)
        request = api.DisconnectRequest(id=connection.id)
        self._driver.ask([connection.source], request, api.DisconnectResponse)
        self._driver.settle()

    def connections(self) -> list[Connection]:
        return queries.connections(self._driver)

    def links(self) -> list[Link]:
        return queries.links(self._driver)

    def audit(self) -> Audit:
        """Work out every reservation again from the connections, and try each single failure."""
        driver = self._driver
        driver.settle()
        return audit(driver.plan.network, queries.connections(driver), queries.link_ends(driver))

    def close(self) -> None:
        """End the lab and complete its capture. A lab from `open_running` runs on."""
        self._driver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
