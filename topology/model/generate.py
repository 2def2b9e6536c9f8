"""Seeded multi-domain networks in which every link can be protected."""

import random
from math import atan2, dist

from gmplslab.topology.errors import InputError
from gmplslab.topology.model.limits import MOST_NODES
from gmplslab.topology.model.network import Network, TopologyLink

_CHORDS = 0.5  # for each node, which makes the mean degree 3


def generate(
    domains: int, nodes: int, borders: int, seed: int = 0, inner: int = 192, outer: int = 192
) -> Network:
    """`nodes` and `borders` are totals, spread evenly. `inner` and `outer` are capacities.

    A domain is a ring of random points with chords between near ones. The domains form a ring too,
    and the borders that are left over join random other domains.
    """
    if not 0 < domains * 3 <= nodes <= MOST_NODES:
        raise InputError(
            f"{domains} domains need from {3 * domains} to {MOST_NODES} nodes, not {nodes}"
        )
    if not (borders == 0 if domains == 1 else 2 * domains <= borders <= nodes):
        wanted = "0" if domains == 1 else f"from {2 * domains} to {nodes}"
        raise InputError(f"the borders of {domains} domains must number {wanted}, not {borders}")
    chance = random.Random(seed)
    members = [
        [f"d{d + 1}/n{n + 1}" for n in range(_share(nodes, domains, d))] for d in range(domains)
    ]
    pairs = [(*pair, inner) for names in members for pair in _mesh(names, chance)]
    gates = [chance.sample(names, _share(borders, domains, d)) for d, names in enumerate(members)]
    pairs += [(*pair, outer) for pair in _joints(gates, chance)] if borders else []
    links = (TopologyLink(number, (a, b), units) for number, (a, b, units) in enumerate(pairs, 1))
    name = f"random-{domains}-{nodes}-{borders}-{seed}"
    return Network(name, tuple(name for names in members for name in names), tuple(links))


def _share(total: int, parts: int, index: int) -> int:
    return total // parts + (index < total % parts)


def _mesh(names: list[str], chance: random.Random) -> list[tuple[str, str]]:
    points = [(chance.uniform(-1, 1), chance.uniform(-1, 1)) for _ in names]
    points.sort(key=lambda point: atan2(*point))
    size = len(names)
    joined = {(min(at, (at + 1) % size), max(at, (at + 1) % size)) for at in range(size)}
    for a in chance.sample(range(size), int(size * _CHORDS)):
        others = chance.sample(range(size), min(size, 12))
        free = [b for b in others if b != a and (min(a, b), max(a, b)) not in joined]
        if free:
            b = min((dist(points[a], points[b]), b) for b in free)[1]
            joined.add((min(a, b), max(a, b)))
    return [(names[a], names[b]) for a, b in sorted(joined)]


def _joints(gates: list[list[str]], chance: random.Random) -> list[tuple[str, str]]:
    pairs = [(gates[d - 1][0], own[1]) for d, own in enumerate(gates)]
    left = [(d, gate) for d, own in enumerate(gates) for gate in own[2:]]
    chance.shuffle(left)
    while left:
        d, gate = left.pop()
        partner = next((entry for entry in left if entry[0] != d), None)
        if partner:
            left.remove(partner)
        pairs.append((gate, partner[1] if partner else chance.choice(gates[d - 1])))
    return pairs
