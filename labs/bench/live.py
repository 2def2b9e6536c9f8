"""A running lab: its set-ups, outages, memory and idle load."""

import random
import re
import time
from collections import defaultdict, deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

from gmplslab.labs.bench.figures import Measure, Sample, Settings, percentile
from gmplslab.labs.errors import LabError
from gmplslab.labs.lab import Lab
from gmplslab.labs.live import control
from gmplslab.labs.live.client import LiveLab
from gmplslab.labs.live.launcher import launch
from gmplslab.labs.plan import Plan
from gmplslab.labs.results import Connection
from gmplslab.labs.workload import random_requests, usual_ends
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import dotted

_HELD = 20  # connections that stay up while set-ups are timed
_AT_ONCE = 4  # clients, for sustained set-ups
_PROBED = 2  # connections at a time: more streams would take the processors from the nodes
_IDLE_CONNECTIONS, _IDLE_SECONDS = 200, 30
_SETUP = Measure("set-up, request to both LSPs up", "ms", 30)
_SLOWEST = Measure("set-up, 99th percentile", "ms", 100)


def _requests(plan: Plan, seed: int, count: int) -> Iterator[tuple[str, str, int]]:
    return islice(random_requests(usual_ends(plan.network), seed), count)


def _with(plan: Plan, **timing: float) -> Plan:
    return replace(plan, timing=replace(plan.timing, **timing))  # type: ignore[arg-type]


def setups(settings: Settings) -> Iterator[Sample]:
    for seed in range(settings.repeats):
        with closing(launch(settings.plan, None)) as driver:
            lab, held, times = Lab(driver), deque[Connection](), []
            for request in _requests(settings.plan, seed, settings.requests):
                if isinstance(answer := lab.connect(*request), Connection):
                    times.append(answer.setup_ms)
                    held.append(answer)
                if len(held) > _HELD:
                    lab.disconnect(held.popleft())
            if not times:
                raise LabError("every request was blocked, so there is no set-up time to report")
            yield from ((_SETUP, value) for value in times)
            yield _SLOWEST, percentile(0.99)(times)
            yield Measure("memory a node (PSS)", "MB", 10), megabytes_a_node(driver)
            yield (
                Measure("sustained set-ups, immediate updates", "/s", 10, is_floor=True),
                _rate(driver, seed, settings.requests),
            )
        with closing(launch(_with(settings.plan, update_interval=1), None)) as driver:
            _rate(driver, seed, settings.requests, release=True)  # as warm as the other lab
            yield (
                Measure("sustained set-ups, updates each second", "/s", 50, is_floor=True),
                _rate(driver, seed, 2 * settings.requests),
            )


def _rate(driver: LiveLab, seed: int, count: int, *, release: bool = False) -> float:
    """Of STS-1 connections that come up, until their updates have been acknowledged."""

    def connect(request: tuple[str, str, int]) -> bool:
        asked = api.ConnectRequest(
            destination=dotted(driver.plan.addresses[request[1]]), bandwidth=1
        )
        (answer,) = driver.ask(request[:1], asked, api.ConnectResponse)
        if release and answer.HasField("connection"):
            driver.ask(
                request[:1], api.DisconnectRequest(id=answer.connection.id), api.DisconnectResponse
            )
        return answer.HasField("connection")

    started = time.perf_counter()
    with ThreadPoolExecutor(_AT_ONCE) as clients:
        made = sum(clients.map(connect, _requests(driver.plan, seed + 100, count)))
    driver.settle()
    return made / (time.perf_counter() - started)


def outages(settings: Settings) -> Iterator[Sample]:
    """Connections between random borders are made until one fibre carries enough of them."""
    with closing(launch(_with(settings.plan, wait_to_restore=0), None)) as driver:
        lab, chance = Lab(driver), random.Random(0)
        for request in _requests(settings.plan, 0, 3 * settings.repeats):
            if isinstance(lone := lab.connect(*request), Connection):
                measure = Measure("outage of a lone connection", "ms", 50, max)
                yield from (
                    (measure, gap) for gap in _gaps(lab, [lone], chance.choice(lone.working.links))
                )
                lab.disconnect(lone)
        on_link: defaultdict[str, list[Connection]] = defaultdict(list)
        requests = random_requests(usual_ends(settings.plan.network), 1)
        for source, destination, _ in islice(requests, 20 * _HELD):
            if isinstance(made := lab.connect(source, destination, 1), Connection):
                for link in made.working.links:
                    on_link[link].append(made)
            if crowded := next(
                (link for link, crowd in on_link.items() if len(crowd) == _HELD), None
            ):
                break
        else:
            return
        crowd = on_link[crowded]
        for size, target in ((_HELD, 50), (100, None)):
            for model in chance.choices(crowd, k=10 * (size - len(crowd))):
                if len(crowd) == size:
                    break
                made = lab.connect(model.source, model.destination, 1)
                if isinstance(made, Connection) and crowded in made.working.links:
                    crowd.append(made)
            measure = Measure(
                f"outage with {len(crowd)} connections on the fibre", "ms", target, max
            )
            for at in range(0, len(crowd), len(crowd) // 10):
                yield from ((measure, gap) for gap in _gaps(lab, crowd[at : at + _PROBED], crowded))


def _gaps(lab: Lab, probed: list[Connection], link: str) -> list[float]:
    with lab.probing(probed) as probes:
        lab.cut(link)
    if not all(probe.passing for probe in probes):
        raise LabError(f"not every connection on {link} was restored")
    lab.repair(link)
    while any(connection.activated for connection in lab.connections()):
        lab.wait(0.1)
    return [probe.outage_ms or probe.longest_pause_ms for probe in probes]  # a pause may hide it


def idle(settings: Settings) -> Iterator[Sample]:
    with closing(launch(settings.plan, None)) as driver:
        _rate(driver, 0, _IDLE_CONNECTIONS)
        for _ in range(settings.repeats):
            before = _processor_seconds(driver)
            time.sleep(_IDLE_SECONDS)
            share = (_processor_seconds(driver) - before) / _IDLE_SECONDS
            yield (
                Measure(f"idle, with {_IDLE_CONNECTIONS} connections", "% of a core", 5),
                100 * share,
            )


def churn(settings: Settings) -> Iterator[Sample]:
    """10,000 connects and as many disconnects, with updates each second."""
    with closing(launch(_with(settings.plan, update_interval=1), None)) as driver:
        for thousand in range(10):
            _rate(driver, thousand, 1000, release=True)
            if thousand in (0, 4, 9):
                yield (
                    Measure(f"memory a node after {thousand + 1},000 connections", "MB", 10),
                    megabytes_a_node(driver),
                )


def _processes(driver: LiveLab) -> list[Path]:
    status = control.ask_supervisor(driver.directory, "status")
    pids = [status["supervisor"], status["first"], *(node["pid"] for node in status["nodes"])]
    return [Path(f"/proc/{pid}") for pid in pids]


def _processor_seconds(driver: LiveLab) -> float:
    threads = (file for process in _processes(driver) for file in process.glob("task/*/schedstat"))
    return sum(int(file.read_text().split()[0]) for file in threads) / 1e9


def megabytes_a_node(driver: LiveLab) -> float:
    """The proportional set size of all the lab's processes, the supervisor's included."""
    rollups = "".join((process / "smaps_rollup").read_text() for process in _processes(driver))
    kilobytes = sum(map(int, re.findall(r"^Pss: +(\d+) kB", rollups, re.MULTILINE)))
    return kilobytes * 1024 / 1e6 / len(driver.plan.addresses)


def large(settings: Settings) -> Iterator[Sample]:
    """1,000 nodes in 20 domains, with 100 borders and updates every 10 s."""
    from gmplslab.topology.generate import generate

    plan, started = _with(Plan(generate(20, 1000, 100)), update_interval=10), time.perf_counter()
    with closing(launch(plan, None)) as driver:
        yield (
            Measure("1,000 nodes: start to converged routing", "s", 60),
            time.perf_counter() - started,
        )
        lab, seed = Lab(driver), 0
        while len(made := lab.connections()) < 500:
            _rate(driver, seed := seed + 1, 500 - len(made))
        report = lab.audit()
        if not report.ok:
            raise LabError(f"the audit of 500 connections failed: {report.problems[0]}")
        yield (
            Measure("1,000 nodes: memory with 500 connections", "GB", 10),
            megabytes_a_node(driver),
        )
        with lab.probing(made[:1]) as probes:
            lab.cut(made[0].working.links[0])
        if not probes[0].passing:
            raise LabError(f"{made[0].id} was not restored")
        yield Measure("1,000 nodes: outage of a restored connection", "ms"), probes[0].outage_ms
