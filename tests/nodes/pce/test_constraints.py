"""A guest's paths under constraints, against brute force and hand-worked examples."""

from collections import Counter
from itertools import combinations, product
from random import Random

import pytest

from gmplslab.topology.model.network import Network, TopologyLink
from tests.nodes.pce.outsider import (
    BY_NODE,
    BY_SRLG,
    A,
    B,
    Outsider,
    bandwidth,
    fibre,
    interface,
    iro,
    item,
    links,
    message,
    metric,
    node,
    request,
    svec,
    words,
    xro,
)
from tests.support import network_of

NODES = "a/1", "a/2", "a/3", "b/1", "b/2", "b/3", "c/1", "c/2"
SPINE = (0, 1), (1, 2), (3, 4), (4, 5), (6, 7), (0, 3), (0, 6), (2, 7), (0, 2), (3, 5)


def random_network(random):
    """The spine connects each domain. No added link makes a/2 or b/2 a border."""
    pairs = [(NODES[a], NODES[b]) for a, b in SPINE]
    allowed = [p for p in combinations(NODES, 2) if p[0][0] == p[1][0] or not {"a/2", "b/2"} & {*p}]
    pairs += random.sample(allowed, 4)
    made = (
        TopologyLink(number, ends, random.choice([2, 3, 3]), ("duct",) * (number % 4 == 1))
        for number, ends in enumerate(pairs, 1)
    )
    return Network("test", NODES, tuple(made))


def simple_paths(network, path, destination):
    """Each path is a list in which nodes and links alternate."""
    if path[-1] == destination:
        yield path
        return
    for link in network.links:
        for near, far in (link.ends, link.ends[::-1]):
            if near == path[-1] and far not in path:
                yield from simple_paths(network, [*path, link, far], destination)


def random_request(random, client, network, number):
    """A request's bytes, its bandwidth, and every path that would satisfy it alone."""
    source = random.choice(NODES[:3])
    destination = random.choice([each for each in NODES if each != source])
    others = [each for each in (*NODES, *network.links) if each not in (source, destination)]
    included, excluded = (random.sample(others, random.choice([0, 0, 1, 2])) for _ in range(2))
    units, bound = random.choice([1, 2, 2, 3]), random.choice([3, 4, 5, 9])

    def subobject(part):
        if part in NODES:
            return node(client.address[part])
        return fibre(part.number, at=client.address[random.choice(part.ends)])

    def is_allowed(path):
        return (
            [part for part in path if part in included] == included
            and not any(part in path for part in excluded)
            and len(path) // 2 <= bound
            and all(link.capacity >= units for link in path[1::2])
        )

    objects = bandwidth(units), metric(random.choice([2, 3]), bound, bound=1)
    objects += iro(*map(subobject, included)), xro(*map(subobject, excluded))
    data = request(number, *objects, ends=client.ends(source, destination))
    return data, units, list(filter(is_allowed, simple_paths(network, [source], destination)))


def go_together(paths, units, flags):
    load = Counter()
    for path, own in zip(paths, units, strict=True):
        load.update(dict.fromkeys(path[1::2], own))
    for a, b in combinations(paths, 2):
        common_nodes = {*a[::2]} & {*b[::2]} - ({a[0], a[-1]} & {b[0], b[-1]})
        in_duct = all(any(link.srlg for link in path[1::2]) for path in (a, b))
        if flags and {*a[1::2]} & {*b[1::2]}:
            return False
        if (flags & BY_NODE and common_nodes) or (flags & BY_SRLG and in_duct):
            return False
    return all(total <= link.capacity for link, total in load.items())


@pytest.mark.parametrize("seed", range(3))
def test_the_paths_are_the_shortest_that_brute_force_finds(seed):
    random, outcomes = Random(seed), Counter()
    client = Outsider(0, network := random_network(random))
    while outcomes.total() < 50:
        numbers, flags = (
            range(1, random.choice([1, 2, 2, 3]) + 1),
            random.choice([0, 0, 1, 2, 4, 6]),
        )
        asked = [random_request(random, client, network, number) for number in numbers]
        data, units, choices = zip(*asked, strict=True)
        if asked[1:] and not all(choices):
            continue
        valid = [
            [[link.number for link in path[1::2]] for path in paths]
            for paths in product(*choices)
            if go_together(paths, units, flags)
        ]
        answers = client.ask(svec(flags, *numbers), *data)
        found = [answers[number] for number in numbers]
        if valid:
            assert found in valid
            assert sum(map(len, found)) == min(sum(map(len, paths)) for paths in valid)
        else:
            assert found == [None] * len(asked)
        outcomes[bool(valid)] += 1
    assert min(outcomes[True], outcomes[False]) >= 5


@pytest.mark.parametrize(
    ("objects", "routes"),
    [
        ((svec(1, 1, 2), svec(1, 3, 4), *map(request, (1, 2, 3, 4))), [[1], [2], [1], [2]]),
        ((svec(1, 1, 2), svec(1, 2, 3), *map(request, (1, 2, 3))), [[1], [2], [1]]),
        ((svec(1, 1, 2, 3), *map(request, (1, 2, 3))), [[1], [2], [3]]),
        ((svec(0, 1, 2), request(1), request(2)), [[1], [1]]),
        ((svec(0, 1, 2), request(1, bandwidth(30)), request(2, bandwidth(30))), [[1], [2]]),
        ((svec(0, 1, 2), request(1, bandwidth(49)), request(2)), [None, [1]]),
        ((svec(1, 1, 2), request(1, xro(fibre(1), fibre(2))), request(2)), [[3], [1]]),
    ],
    ids=["two", "overlapping", "three", "no flags", "too full", "one fails", "own xro"],
)
def test_svecs(objects, routes):
    assert Outsider(0).ask(*objects) == dict(enumerate(routes, 1))


def test_an_svec_without_flags_needs_all_its_requests():
    (error,) = Outsider(0).say(message(3, svec(0, 1, 2), request(1)))
    assert (error.error_type, error.request_ids, error.missing) == (7, (1,), (2,))


#: b/x and b/y are the core nodes on two ways across b.
CROSSING = network_of("a/1 b/1", "b/1 b/x", "b/x b/2", "b/1 b/y", "b/y b/2", "b/2 c/1", "a/1 a/x")


@pytest.mark.parametrize("secret", ["", "s"])
def test_an_xro_or_an_iro_names_a_link_by_the_addresses_that_ospf_gives_it(secret):
    client = Outsider(0, secret=secret)
    for objects, route in (
        (xro(interface("64.0.5")), [2]),
        (xro(interface("64.0.6"), interface("64.0.9")), [3]),
        (xro(interface("64.0.6", is_loose=1)), [2]),
        (xro(interface("96.0.1", is_loose=1)), [1]),
        (iro(interface("64.0.13")), [3]),
        (iro(interface("64.0.14")), [3]),
        (iro(interface("64.0.9"), interface("64.0.10")), [2]),
        (iro(interface("64.0.17")), None),
    ):
        assert client.ask(request(1, objects)) == {1: route}


def test_an_xro_names_a_node_by_the_address_of_an_interface_even_if_that_is_down():
    client = Outsider(0, network_of("a/1 c/1", "a/1 c/1", "c/1 b/1", "a/1 d/1", "d/1 b/1"))
    client.lab.cut("L1")
    ends = client.ends("a/1", "b/1")
    assert client.ask(request(1, xro(interface("64.0.6")), ends=ends)) == {1: [2, 3]}
    assert client.ask(request(1, xro(interface("64.0.6", attribute=1)), ends=ends)) == {1: [4, 5]}


def test_a_reply_has_the_metrics_that_were_asked_for():
    client = Outsider(0, CROSSING)
    metrics = metric(2, computed=1), metric(3, 9, bound=1, computed=1), metric(1)
    (answer,) = client.say(message(3, request(1, *metrics, ends=client.ends("a/1", "c/1"))))
    assert answer.replies[0].metrics == ((2, 4), (3, 4))


@pytest.mark.parametrize("more", [b"", metric(2)], ids=["algorithm", "search"])
def test_no_path_says_which_end_is_unknown(more):
    client = Outsider(0, CROSSING)
    core, stranger = client.address["b/x"], 0xC0000201
    reasons = {
        (A, B + 99): 2,
        (A, stranger): 2,
        (A + 99, B): 4,
        (stranger, A + 99): 6,
        (A, core): 0,
    }
    for ends, reason in reasons.items():
        asked = request(1, bandwidth(49), more, ends=item(4, words(*ends)))
        (reply,) = client.say(message(3, asked))[0].replies
        assert (reply.routes, reply.reason) == ((), reason)


def test_a_search_that_reaches_its_limit_says_that_the_pce_is_unavailable(monkeypatch):
    monkeypatch.setattr("gmplslab.topology.algorithms.constrained.MOST_STEPS", 2)
    (answer,) = Outsider(0).say(message(3, svec(1, 1, 2, 3), *map(request, (1, 2, 3))))
    assert [(reply.routes, reply.reason) for reply in answer.replies] == [((), 1)] * 3


def test_a_confidential_lab_honours_an_xro_and_refuses_waypoints_inside_a_domain():
    client = Outsider(0, CROSSING, secret="s")
    ends, x = client.ends("a/1", "c/1"), node(client.address["b/x"])
    assert client.ask(request(1, xro(x), ends=ends))[1]
    assert client.ask(request(1, xro(x, fibre(4)), ends=ends)) == {1: None}
    assert client.ask(request(1, iro(node(B)), ends=ends))[1]
    assert client.ask(request(1, iro(x), ends=ends)) == {1: None}


def test_a_border_expands_its_own_path_keys():
    client = Outsider(0, CROSSING, secret="s")
    (answer,) = client.say(message(3, request(1, ends=client.ends("a/x", "c/1"))))
    ours, theirs = (hop.key for hop in answer.replies[0].routes[0] if hop.key)

    def expanded(key, pce):
        holder = item(16, bytes([64, 8]) + key.to_bytes(2) + words(pce))
        (reply,) = client.say(message(3, request(2, ends=holder, flags=0x100)))[0].replies
        return list(map(links, reply.routes)), reply.reason

    assert expanded(*ours) == ([[7]], 0)
    assert expanded(*theirs) == expanded(ours[0] ^ 1, A) == ([], 16)
