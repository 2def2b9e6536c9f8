"""The quick form of the fuzzer: seeded, and without coverage. guided.py is the long form."""

import random

import pytest

from gmplslab.topology.switching.reservation import WorkingReservation
from tests.fuzz.seeds import A
from tests.fuzz.targets import TARGETS, first_inputs


@pytest.mark.parametrize("secret", ["", "hush"])
@pytest.mark.parametrize("protocol", TARGETS)
@pytest.mark.slow
def test_no_input_raises_leaks_or_disturbs_another_connection(protocol, secret):
    target, rng = TARGETS[protocol](secret), random.Random(secret)
    pool = first_inputs(target)
    for data in pool + [target.mutate(rng.choice(pool), rng, pool) for _ in range(700)]:
        try:
            target.feed(data)
        except Exception as error:
            error.add_note(f"the input was {data.hex()}")
            raise
    target.finish()


def test_the_fuzzer_notices_a_leak_and_a_disturbed_connection():
    target = TARGETS["rsvp"]()
    target.simulator.nodes[A].ports[1].reserve("leak", WorkingReservation(1, frozenset()))
    with pytest.raises(AssertionError, match="a reservation or a label is left"):
        target.finish()
    target.lab.cut(target.bystander.working.links[0])
    with pytest.raises(AssertionError, match="the bystander is disturbed"):
        target.feed(b"")
