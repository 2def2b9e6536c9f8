"""Generates random multi-domain networks, from a seed, in which every link can be protected."""

import random
from math import atan2, dist

from gmplslab.topology.errors import InputError
from gmplslab.topology.model.limits import MOST_NODES
from gmplslab.topology.model.network import Network, TopologyLink

_CHORDS_PER_NODE = 0.5  # with the ring, this gives a mean degree of 3


def generate(
    domains: int, nodes: int, borders: int, seed: int = 0, inner: int = 192, outer: int = 192
) -> Network:
    """Return a network with these totals of nodes and borders, spread evenly over the domains.

    Each domain is a ring of random points, with chords between near ones. The domains also form a
    ring, and their remaining borders are linked to other domains at random. `inner` is the capacity
    of links inside domains, and `outer` that of links between them.
    """
    if not 0 < domains * 3 <= nodes <= MOST_NODES:
        raise InputError(
            f"{domains} domains need from {3 * domains} to {MOST_NODES} nodes, not {nodes}"
        )
    if not (borders == 0 if domains == 1 else 2 * domains <= borders <= nodes):
        wanted = "0" if domains == 1 else f"from {2 * domains} to {nodes}"
        raise InputError(f"the borders of {domains} domains must number {wanted}, not {borders}")
    rng = random.Random(seed)
    members = [
        [f"d{d + 1}/n{n + 1}" for n in range(_share(nodes, domains, d))] for d in range(domains)
    ]
    pairs = [(*pair, inner) for names in members for pair in _domain_links(names, rng)]
    border_nodes = [
        rng.sample(names, _share(borders, domains, d)) for d, names in enumerate(members)
    ]
    pairs += [(*pair, outer) for pair in _inter_domain_links(border_nodes, rng)] if borders else []
    links = (TopologyLink(number, (a, b), units) for number, (a, b, units) in enumerate(pairs, 1))
    name = f"random-{domains}-{nodes}-{borders}-{seed}"
    return Network(name, tuple(name for names in members for name in names), tuple(links))


def _share(total: int, parts: int, index: int) -> int:
    """Return the size of part `index`, when `total` is divided as evenly as possible."""
    return total // parts + (index < total % parts)


def _domain_links(names: list[str], rng: random.Random) -> list[tuple[str, str]]:
    points = [(rng.uniform(-1, 1), rng.uniform(-1, 1)) for _ in names]
    points.sort(key=lambda point: atan2(*point))
    size = len(names)
    joined = {(min(at, (at + 1) % size), max(at, (at + 1) % size)) for at in range(size)}
    for a in rng.sample(range(size), int(size * _CHORDS_PER_NODE)):
        others = rng.sample(range(size), min(size, 12))
        free = [b for b in others if b != a and (min(a, b), max(a, b)) not in joined]
        if free:
            b = min((dist(points[a], points[b]), b) for b in free)[1]
            joined.add((min(a, b), max(a, b)))
    return [(names[a], names[b]) for a, b in sorted(joined)]


def _inter_domain_links(border_nodes: list[list[str]], rng: random.Random) -> list[tuple[str, str]]:
    pairs = [(border_nodes[d - 1][0], own[1]) for d, own in enumerate(border_nodes)]
    spare = [(d, border) for d, own in enumerate(border_nodes) for border in own[2:]]
    rng.shuffle(spare)
    while spare:
        d, border = spare.pop()
        partner = next((entry for entry in spare if entry[0] != d), None)
        if partner:
            spare.remove(partner)
        pairs.append((border, partner[1] if partner else rng.choice(border_nodes[d - 1])))
    return pairs
