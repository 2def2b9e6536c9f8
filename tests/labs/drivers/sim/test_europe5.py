"""The reference network under hundreds of random connects and disconnects, in the simulator."""

import random
from itertools import islice

import pytest

from gmplslab import Connection
from gmplslab.labs.core import queries
from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.core.workload import random_requests
from gmplslab.labs.packets.count import count_capture
from gmplslab.topology.model.network import domain_of
from tests.support import simulated

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Loads the network until it blocks, looks at it, and then releases everything."""

    class Run:
        network = load_plan("europe5").network
        capture = tmp_path_factory.mktemp("europe5") / "run.pcapng"

    simulator, lab = simulated(Run.network, Run.capture)
    chance, held = random.Random(1), []
    Run.answers, Run.audits = [], []
    for number, request in enumerate(islice(random_requests(lab.borders, 7), 220)):
        Run.answers.append(lab.connect(*request))
        if isinstance(Run.answers[-1], Connection):
            held.append(Run.answers[-1])
        if chance.random() < 0.4:
            lab.disconnect(held.pop(chance.randrange(len(held))))
        if number % 10 == 0:
            Run.audits.append(lab.audit())
    Run.databases = {node: queries.lsdb(simulator, node)["lsas"] for node in lab.nodes}
    Run.loaded_links = lab.links()
    Run.known = {b: list(simulator.node(b).ted.domain.graph.edges) for b in lab.borders}
    Run.views = [simulator.node(b).ted.inter_domain.view() for b in lab.borders]
    for connection in held:
        lab.disconnect(connection)
    Run.audits.append(lab.audit())
    Run.final_links = lab.links()
    Run.counters = queries.counters(simulator)
    lab.close()
    return Run


def test_every_audit_passes(run):
    assert [problem for audit in run.audits for problem in audit.problems] == []
    assert max(audit.connections for audit in run.audits) > 80
    assert {answer.state for answer in run.answers} == {"up", "blocked"}


def test_after_the_last_disconnect_every_link_is_at_zero(run):
    assert any(link.working for link in run.loaded_links)
    assert {(link.working, link.backup) for link in run.final_links} == {(0, 0)}


def test_no_database_holds_a_link_inside_another_domain(run):
    links = {link.id: link for link in run.network.links}
    for node, lsas in run.databases.items():
        inner = [links[lsa["link"]] for lsa in lsas if "link" in lsa]
        domains = {domain_of(link.ends[0]) for link in inner if not link.joins_domains}
        assert domains <= {domain_of(node)}
        named = {end for lsa in lsas for end in (lsa["router"], *lsa.get("ends", ()))}
        assert {n for n in named if domain_of(n) != domain_of(node)} <= set(run.network.borders)


def test_each_border_knows_its_own_domain_exactly(run):
    for border, known in run.known.items():
        true = {
            (link.id, link.capacity - link.working - link.backup, link.backup)
            for link in run.loaded_links
            if set(map(domain_of, link.ends)) == {domain_of(border)}
        }
        assert {(f"L{k.number}", k.residual, k.backup_reserved) for k in known} == true


def test_all_borders_hold_one_aggregated_view(run):
    first = run.views[0]
    assert len(first.links) == 11 + 36 + 3 + 3 + 6 + 3  # the fibres, and the five cliques
    for view in run.views:
        assert (set(view.links), view.largest_backup) == (set(first.links), first.largest_backup)
    for number, domain in enumerate(run.network.domains, 1):
        inside = (k for k in run.loaded_links if set(map(domain_of, k.ends)) == {domain})
        assert first.largest_backup[number] == max(link.backup for link in inside)


def test_every_request_is_within_the_bound_and_nothing_is_dropped(run):
    count = count_capture(run.capture)
    assert (count.bound, count.ok, run.counters["dropped"]) == (608, True, {})
    sent = {(r["protocol"], r["type"]): (r["messages"], r["bytes"]) for r in run.counters["totals"]}
    del count.totals["pcep", "Close"]  # sent after the counters were read
    assert {kind: (tally.messages, tally.bytes) for kind, tally in count.totals.items()} == sent
    connected = [answer.id for answer in run.answers if answer.state == "up"]
    for kind in ("connect", "disconnect"):
        counted = {r.connection for r in count.requests if r.kind == kind and r.updates >= 21}
        assert counted >= set(connected)
