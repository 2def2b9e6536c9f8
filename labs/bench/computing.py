"""Route computation, and the simulator."""

import multiprocessing
import resource
import time
from collections.abc import Iterator
from itertools import islice

from gmplslab.labs.bench.figures import Measure, Sample, Settings
from gmplslab.labs.lab import Lab
from gmplslab.labs.plan import Plan
from gmplslab.labs.sim.simulator import Simulator
from gmplslab.labs.study.model import Model
from gmplslab.labs.workload import random_requests, usual_ends
from gmplslab.topology.generate import generate
from gmplslab.topology.routing.state import Request

_TARGETS = {"wpf": 2, "jdp": 50, "sci": 100, "exact": None}  # ms
_HELD = 80


def routing(settings: Settings) -> Iterator[Sample]:
    """Both steps, with no messages, on a network that holds the latest requests."""
    plan = settings.plan
    for router, target in _TARGETS.items():
        model, tickets = Model(plan), list[int]()
        requests = random_requests(usual_ends(plan.network), 0)
        for a, b, units in islice(requests, settings.repeats * settings.requests):
            offer = model.ask(router, Request(plan.addresses[a], plan.addresses[b], units))
            tickets.append(model.book(offer))
            if len(tickets) > _HELD:
                model.release(tickets.pop(0))
            if offer.route:
                yield Measure(f"route computation, {router}", "ms", target), offer.seconds * 1000


def simulator(settings: Settings) -> Iterator[Sample]:
    for seed in range(settings.repeats):
        _, rate, _ = _simulated(settings.plan, settings.requests, seed)
        yield Measure("simulator, with all messages", "requests/s", 100, is_floor=True), rate


def huge(settings: Settings) -> Iterator[Sample]:
    """1,000 requests, with 20 domains and 40 borders. Each size has a process of its own."""
    for nodes in (1000, 10_000):
        with multiprocessing.get_context("fork").Pool(1) as pool:
            start, rate, megabytes = pool.apply(
                _simulated, (Plan(generate(20, nodes, 40)), 1000, 0, 1)
            )
        yield Measure(f"simulator, {nodes:,} nodes: start", "s"), start
        yield Measure(f"simulator, {nodes:,} nodes: 1,000 requests", "s"), 1000 / rate
        yield Measure(f"simulator, {nodes:,} nodes: peak memory", "MB"), megabytes


def _simulated(plan: Plan, requests: int, seed: int, units: int = 0) -> tuple[float, float, float]:
    started = time.perf_counter()
    lab = Lab(Simulator(plan))
    converged = time.perf_counter()
    for a, b, drawn in islice(random_requests(usual_ends(plan.network), seed), requests):
        lab.connect(a, b, units or drawn)
    rate = requests / (time.perf_counter() - converged)
    return converged - started, rate, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
