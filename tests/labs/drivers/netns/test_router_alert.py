"""Which neighbour gets a message that an outside node sends with the Router Alert option."""

import random

import pytest

from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.drivers.netns.router_alert import NextHops
from gmplslab.proto.common import dotted, undotted
from tests.outside import PATH, A, B, C, P, X, hop, message, path, path_tear, route, sender, session

NOTIFY = 21


@pytest.fixture
def choose():
    hops = NextHops(load_plan("outside").configs["west/x"])
    return lambda data, to=P, by="domain": dotted(hops.choose(data, undotted(to), by))


def bare_path(link, *ero, tunnel=1):
    return message(PATH, session(P, tunnel), hop(link), route(20, ero), sender(1))


@pytest.mark.parametrize(
    ("data", "nhop"),
    [
        (bare_path(4, (A, 1)), C),  # the RSVP_HOP decides, so that c can reject the ERO
        (bare_path(99, (C, 4)), C),
        (bare_path(None, (C, 4)), C),
        (bare_path(None, (X, 4), (P, 6)), C),
        (bare_path(None, (P, 6), (C, 4)), A),  # nothing names one, so the first link is used
        (b"\x10\x01", A),
    ],
)
def test_a_path_goes_where_its_objects_say(choose, data, nhop):
    assert choose(data) == nhop


def test_a_fibre_or_a_neighbours_address_names_the_nhop(choose):
    assert choose(bare_path(1, (A, 1)), by="L4") == C
    assert choose(bare_path(None, tunnel=2), to=C) == C


def test_a_path_tear_follows_its_path(choose):
    choose(bare_path(None, (C, 4)))
    assert (choose(path_tear(P, None)), choose(path_tear(P, None, tunnel=2))) == (C, A)


def test_another_message_goes_to_its_destination_in_the_domain(choose):
    assert choose(message(NOTIFY, session(P, 1), sender(1)), to=B) == B


def test_a_damaged_message_is_still_delivered(choose):
    """An error here would end the supervisor, and the lab with it."""
    draw = random.Random(1)
    for _ in range(2000):
        data = bytearray(draw.choice([path([(C, 4), (P, 6)]), bare_path(None, (X, 4), (P, 6))]))
        for _ in range(draw.randint(1, 3)):
            data[draw.randrange(len(data))] = draw.choice([draw.randrange(16), draw.randrange(256)])
        assert choose(bytes(data)) in (A, C)
