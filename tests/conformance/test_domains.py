"""Loose hops, crankback, borders and path keys: RFC 3209, RFC 4920, RFC 5151 and RFC 5553."""

import pytest

from gmplslab.nodes.base.events import Received
from gmplslab.proto.common import Protocol
from tests.conformance import build as b
from tests.conformance.bench import CAPACITY, path_err_for
from tests.conformance.build import NHOP, NODE, PHOP, ero, ipv4
from tests.conformance.parse import Message, Messages
from tests.support import network_of, simulated

LINE = "w/head w/first w/core w/border e/border e/core e/tail".split()  # noqa: SIM905
END_TO_END = b.rsvp_object(b.LSP_ATTRIBUTES, 1, b.tlv(1, b.words(1 << 31)))  # RFC 4920, 5.4


class Line:
    """A simulated row of nodes, which have a PCE. The test takes the place of the first."""

    def __init__(self, sent, **plan):
        links = map(" ".join, zip(LINE, LINE[1:], strict=False))  # noqa: RUF007
        self.simulator, self.lab = simulated(network_of(*links), **plan)
        self.ids = [self.simulator.plan.addresses[name] for name in LINE]
        self.sent = sent
        self.is_replaced = True
        self.simulator.control.loses = self._see

    def _see(self, sender, packet):
        if packet.protocol is not Protocol.RSVP or packet.data[1] == b.HELLO:
            return False
        self.sent.append(Message(packet.data, packet.receiver, self.simulator.now))
        return self.is_replaced and packet.receiver == self.ids[0]

    def signal(self, egress, *hops, **changes):
        """Send a Path whose ERO goes on with `hops`, and return the answer to it."""
        head, first = self.ids[:2]
        objects = {
            "session": b.session(egress, extended=head),
            "hop": b.hop(head, b.if_index(head, 1)),
            "ero": ero(ipv4(first), *hops),
            "sender": b.sender(1, head),
            "rro": b.rro(ipv4(head)),
        }
        event = Received(Protocol.RSVP, head, b.path(**objects | changes))
        simulator = self.simulator
        simulator.carry_out(first, simulator.nodes[first].handle(event, simulator.now))
        simulator.wait(2)
        return next(m for m in Messages(self.sent).about_lsps() if m.to == head)


@pytest.fixture
def line(sent):
    return Line(sent)


@pytest.mark.parametrize("egress", [3, 4, 6], ids=LINE.__getitem__)
def test_rfc3209_4_3_4_1_a_loose_hop_is_expanded(line, egress):
    resv = line.signal(line.ids[egress], ipv4(line.ids[egress], loose=True))
    assert (resv.type, resv.nodes(b.RRO)) == (b.RESV, line.ids[1 : egress + 1])


def test_rfc3209_4_3_4_1_a_path_without_an_ero_is_routed(line):
    assert line.signal(line.ids[6], ero=None).nodes(b.RRO) == line.ids[1:]


@pytest.mark.parametrize(
    "node", [b.STRANGER, 10 << 24 | 1 << 16 | 99], ids=["no domain", "no node"]
)
def test_rfc3209_4_3_4_1_a_loose_hop_that_cannot_be_reached_gets_error_24_3(line, node):
    assert line.signal(line.ids[6], ipv4(node, loose=True)).error == (24, 3)


def test_rfc3209_4_3_4_1_an_egress_that_cannot_be_reached_gets_error_24_5(line):
    assert line.signal(b.STRANGER).error == (24, 5)


def test_rfc5151_3_1_a_border_expands_a_loose_hop(line):
    resv = line.signal(line.ids[6], *map(ipv4, line.ids[2:5]), ipv4(line.ids[6], loose=True))
    assert resv.nodes(b.RRO) == line.ids[1:]


def test_rfc5151_3_1_where_the_ero_ends_the_egress_is_the_next_loose_hop(line):
    assert line.signal(line.ids[6], *map(ipv4, line.ids[2:5])).nodes(b.RRO) == line.ids[1:]


def test_rfc5151_3_2_borders_do_not_suppress_a_path_err(line):
    error = line.signal(line.ids[6], *map(ipv4, line.ids[2:6]), ipv4(b.STRANGER))
    assert (error.type, error.error) == (b.PATH_ERR, (24, 2))


def test_rfc5151_3_3_a_border_hides_its_core_nodes_but_not_itself(sent):
    line = Line(sent, secret="secret")
    recorded = line.signal(line.ids[6], *map(ipv4, line.ids[2:])).nodes(b.RRO)
    assert recorded[:4] == line.ids[1:5]
    assert line.ids[5] not in recorded


def test_rfc5151_4_1_the_contiguous_lsp_flag_is_not_modified(bench):
    contiguous = b.rsvp_object(b.LSP_ATTRIBUTES, 1, b.tlv(1, b.words(1 << 27)))
    assert bench.forward(extra=contiguous)[b.LSP_ATTRIBUTES] == contiguous


@pytest.mark.parametrize("rest", [b"", ipv4(NODE), ipv4(NHOP)], ids=["alone", "NODE", "NHOP"])
def test_rfc5553_3_1_a_path_key_that_comes_first_gets_error_24_4(bench, rest):
    assert bench.path_error(ero=ero(b.path_key(1, NODE), rest)) == (24, 4)


@pytest.mark.parametrize(("pce", "value"), [(b.STRANGER, 31), (NODE, 33)])
@pytest.mark.parametrize("rest", [b"", ipv4(b.TAIL)], ids=["alone", "with its last node"])
def test_rfc5553_3_1_a_path_key_that_cannot_be_resolved_gets_its_error(bench, pce, value, rest):
    assert bench.path_error(ero=ero(ipv4(NODE), b.path_key(999, pce), rest)) == (24, value)


def test_rfc5553_3_1_a_path_key_further_on_is_passed_on(bench):
    key = b.path_key(999, b.STRANGER)
    assert bench.forward(ero=ero(ipv4(NODE), ipv4(NHOP), key)).subobjects(b.ERO)[1:] == [key]


def test_rfc5553_3_1_a_border_resolves_its_path_key(sent):
    line = Line(sent, secret="secret")
    line.is_replaced = False
    line.lab.connect("w/head", "e/tail", 1, protect="none")
    before, after = (Messages(sent).of(b.PATH, line.ids[n])[0] for n in (4, 5))
    assert before.subobjects(b.ERO)[1][0] == 64
    assert line.ids[5] not in before.nodes(b.ERO)
    assert after.nodes(b.ERO) == line.ids[5:]


def test_rfc4920_5_4_the_ingress_asks_for_end_to_end_rerouting(bench):
    assert bench.request().one(b.PATH)[b.LSP_ATTRIBUTES] == END_TO_END


def test_rfc4920_6_3_1_an_error_names_the_blocked_link_in_the_if_id_form(bench):
    whole = b.tspec(nvc=CAPACITY)
    bench.send(
        NHOP,
        b.path(
            hop=b.hop(NHOP, b.if_index(NHOP, 2)),
            session=b.session(NODE),
            ero=None,
            tspec=whole,
            upstream_label=None,
        ),
    )
    assert bench.path_error(extra=END_TO_END) == (1, 2)
    spec = bench.sent[-1][b.ERROR_SPEC]
    assert (spec[3], spec[12:24]) == (3, b.if_index(NODE, 2))


def test_rfc4920_6_3_1_any_tlv_of_an_error_is_forwarded(bench):
    bench.forward(extra=END_TO_END)
    tlvs = (
        b.tlv(2, bytes(16)),
        b.tlv(4, b.words(NHOP, 1)),
        b.tlv(8, b.words(NHOP)),
        b.tlv(999, b"?"),
    )
    spec = b.error_spec(NHOP, 1, 2, *tlvs)
    assert bench.send(NHOP, b.path_err(error=spec)).one(b.PATH_ERR, PHOP)[b.ERROR_SPEC] == spec


@pytest.mark.parametrize("flags", [0, b.STATE_REMOVED])
def test_rfc4920_5_1_an_ingress_that_gives_up_leaves_nothing(bench, flags):
    path = bench.request().one(b.PATH)
    answers = bench.send(NHOP, path_err_for(path, b.error_spec(NHOP, 1, 2, flags=flags)), wait=20)
    assert flags or answers.of(b.PATH_TEAR, NHOP)
    assert bench.replies.pop().HasField("blocked")
    assert bench.holds_nothing()
