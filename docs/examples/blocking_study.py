"""Plots blocking against load for two routing algorithms, in the simulator.

Usage: python blocking_study.py [REQUESTS]

It prints a table and writes blocking.png. Each point is one short run with one seed. For means with
confidence intervals, start from `gmplslab sweep`.
"""

import heapq
import random
import sys

import matplotlib.pyplot as plt

import gmplslab

LAB = "shared"
ALGORITHMS = {"wpf": "shared backups (wpf)", "dedicated": "dedicated backups"}
LOADS = (1, 2, 4, 8)  # Erlang: the mean number of connections, if none were blocked


def blocking(algorithm: str, load: float, requests: int) -> float:
    """The percentage of Poisson requests for one STS-1 that the lab blocks."""
    rng = random.Random(1)  # every algorithm gets the same requests
    releases: list[tuple[float, str]] = []
    now, blocked = 0.0, 0
    with gmplslab.simulate(LAB, router=algorithm) as lab:
        west = [border for border in lab.borders if border.startswith("west/")]
        east = [border for border in lab.borders if border.startswith("east/")]
        for _ in range(requests):
            now += rng.expovariate(load)
            holding_time = rng.expovariate(1)
            while releases and releases[0][0] <= now:
                lab.disconnect(heapq.heappop(releases)[1])
            answer = lab.connect(rng.choice(west), rng.choice(east), "STS-1")
            if isinstance(answer, gmplslab.Blocked):
                blocked += 1
            else:
                heapq.heappush(releases, (now + holding_time, answer.id))
    return 100 * blocked / requests


def main(requests: int) -> None:
    figure, axes = plt.subplots(figsize=(6, 3.5), layout="constrained")
    print("algorithm  Erlang  blocked, %")
    for algorithm, label in ALGORITHMS.items():
        percentages = [blocking(algorithm, load, requests) for load in LOADS]
        for load, percentage in zip(LOADS, percentages, strict=True):
            print(f"{algorithm:<9}  {load:>6}  {percentage:>10.1f}")
        axes.plot(LOADS, percentages, marker="o", label=label)
    axes.set(xlabel="offered load, Erlang", ylabel="blocked requests, %", ylim=(0, None))
    axes.set_title(f"Blocking in the lab '{LAB}', {requests} requests a point")
    axes.legend()
    figure.savefig("blocking.png", dpi=150)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
