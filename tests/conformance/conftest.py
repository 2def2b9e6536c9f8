import pytest

pytest.register_assert_rewrite("tests.conformance.bench", "tests.conformance.parse")

from tests.conformance.bench import Bench  # noqa: E402
from tests.conformance.dissect import unreadable  # noqa: E402


@pytest.fixture(scope="session")
def answers(tmp_path_factory):
    """Each distinct message that a node sent, with its test. One run of tshark reads them all."""
    found = {}
    yield found
    broken = unreadable([message for message, _ in found.values()], tmp_path_factory.mktemp("rsvp"))
    assert not [found[message.data] for message in broken]


@pytest.fixture
def sent(answers, request):
    """A list for the messages that nodes send in this test."""
    messages = []
    yield messages
    answers.update((message.data, (message, request.node.nodeid)) for message in messages)


@pytest.fixture
def bench(sent):
    bench = Bench(sent)
    yield bench
    bench.wait(10)
    busy = [str(each) for each in bench.node.rsvp.outstanding()]
    assert not busy, "an operator's command would wait for this for ever"
