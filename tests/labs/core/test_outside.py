"""Outside nodes in the plan, and the audit of their LSPs from reports that are written by hand."""

import itertools
import json
from dataclasses import replace

import pytest

import gmplslab
from gmplslab.labs.core.audit import audit
from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.core.outside import outside_lsps
from gmplslab.labs.core.plan import Plan
from gmplslab.labs.core.results import Connection, Path
from gmplslab.labs.experiments.studies.batch import HashedLab
from gmplslab.labs.experiments.studies.model import Model
from gmplslab.labs.ui.web.page import pools
from gmplslab.nodes.node import Node
from gmplslab.proto.api.v1 import node_pb2 as api
from gmplslab.proto.common import dotted
from gmplslab.topology.model.risks import ANY_OTHER, CONCEALED
from tests.support import network_of

PLAN = load_plan("outside")
X = PLAN.addresses["west/x"]
WORKING, BACKUP = "west/x west/a west/b", "west/x west/c west/b"  # over L1 L2, and L4 L3


def test_the_plan_makes_it_a_core_node_that_nobody_waits_for():
    configs = PLAN.configs
    assert {name[:4] for name, config in configs.items() if X in config.outside} == {"west"}
    assert [name for name in PLAN.daemons if X in configs[name].peers] == [
        "west/a",
        "west/b",
        "west/c",
    ]
    assert X not in Node(configs["west/b"]).advertiser.areas[1].neighbours
    assert Plan.from_json(json.loads(json.dumps(PLAN.to_json()))) == PLAN


def test_it_is_concealed_like_any_core_node():
    plan = replace(PLAN, secret="s")
    assert plan.risk_of_node("west/x") >= CONCEALED
    assert X in plan.configs["west/b"].domain_cores


def test_it_is_never_a_pce():
    network = replace(network_of("d/x d/a", "d/a d/b"), outside=("d/x",))
    assert Plan(network).speakers == ("d/a",)
    with pytest.raises(gmplslab.InputError, match="cannot act as a border"):
        Plan(network, extra_borders=("d/x",))


@pytest.mark.parametrize(
    ("run", "where"),
    [
        (lambda: gmplslab.simulate("outside"), "the simulator"),
        (lambda: Model(PLAN), "the model"),
        (lambda: HashedLab.read("outside"), "a study"),
    ],
)
def test_only_a_real_lab_runs_it(run, where):
    with pytest.raises(gmplslab.InputError, match=f"west/x is an outside node.* in {where};"):
        run()


class Reports(dict):
    """What the daemons would report of their links. Every LSP takes 2 STS-1."""

    def __init__(self):
        for link in PLAN.network.links:
            ends = (end for end in link.ends if end in PLAN.daemons)
            self[link.id] = {end: api.Link(up=True, capacity=link.capacity) for end in ends}

    def add(self, route, *, risks=(), pool=0, **fields):
        """A working LSP, or with `risks` a secondary one that makes each link's pool `pool`."""
        nodes = route.split()
        source, destination = (dotted(PLAN.addresses[n]) for n in (nodes[0], nodes[-1]))
        fields = {"source": source, "destination": destination, "lsp_id": 1 + bool(risks)} | fields
        for upstream, downstream in itertools.pairwise(nodes):
            for node, link in self[PLAN.network.find_link(upstream, downstream).id].items():
                held = link.reservations.add(
                    bandwidth=2,
                    backup=bool(risks),
                    risks=risks,
                    outgoing=node == upstream,
                    **fields,
                )
                if risks:
                    link.backup = pool
                    continue
                if not (held.one_way and held.outgoing):
                    held.slots.extend((link.working, link.working + 1))
                link.working += 2
        return self

    def forget(self, link, *nodes):
        for node in nodes:
            self[link][node] = api.Link(up=True, capacity=48)

    def problems(self, connections=(), dead=()):
        return "\n".join(audit(PLAN, connections, self, dead).problems)


def test_sessions_that_differ_in_any_field_are_distinct_whatever_their_names():
    reports = Reports().add(WORKING).add(WORKING, tunnel=1).add(WORKING, extended_tunnel="1.2.3.4")
    reports.add(WORKING, source="192.0.2.1", one_way=True).add("west/x west/a").add(
        WORKING, lsp_id=3
    )
    report = audit(PLAN, [], reports)
    assert (report.problems, len(report.outside_lsps), report.working) == ((), 6, 22)
    assert {" ".join(lsp.nodes) for lsp in outside_lsps(PLAN, reports)} == {
        WORKING,
        "west/x west/a",
    }


@pytest.mark.parametrize(("risks", "pool"), [((1, 2), 2), ((1, 2, 7), 2), ((ANY_OTHER,), 2)])
def test_a_secondary_lsp_that_covers_its_working_lsp_passes(risks, pool):
    assert Reports().add(WORKING).add(BACKUP, risks=risks, pool=pool).problems() == ""


def test_a_secondary_lsp_with_an_unclear_working_route_shares_nothing():
    def reports(pool):
        found = Reports().add(BACKUP, risks=[1, 2], pool=pool)
        for tunnel in (1, 2):
            found.add(BACKUP, risks=[ANY_OTHER], pool=pool, tunnel=tunnel)
        return found

    assert reports(6).problems() == ""
    assert "its backup reservation is 4, but the connections make it 6" in reports(4).problems()
    holders = pools.holders(PLAN, pools.risk_names(PLAN), reports(6)["L3"]["west/c"])
    assert (holders["worst"], holders["failures"][0]["connections"]) == (6, ["#0", "#1", "#2"])


def test_a_secondary_lsp_that_leaves_out_a_working_link_fails():
    problems = Reports().add(WORKING).add(BACKUP, risks=[1], pool=2).problems()
    assert "leaves a link of its working LSP unprotected on L3 at west/b" in problems


@pytest.mark.parametrize(
    ("link", "nodes", "problem"),
    [
        ("L1", ["west/a"], "is reserved on L2, but does not lead there from an outside node"),
        ("L2", ["west/b"], "is not reserved on L2 at west/b"),
        ("L2", ["west/a", "west/b"], "ends at west/a, which is not its egress"),
    ],
)
def test_an_lsp_that_is_not_whole_fails(link, nodes, problem):
    reports = Reports().add(WORKING, connection="mine")
    reports.forget(link, *nodes)
    assert reports.problems() == f"outside LSP mine (tunnel 0, LSP 1, west/x to west/b) {problem}"


def test_an_lsp_need_not_be_whole_while_it_is_pending_or_a_node_is_dead():
    reports = Reports().add(WORKING, pending=True)
    reports.forget("L2", "west/a", "west/b")
    assert reports.problems() == ""
    reports = Reports().add(WORKING)
    del reports["L1"]["west/a"], reports["L2"]["west/a"]
    assert reports.problems(dead=["west/a"]) == ""


def test_wrong_amounts_fail():
    reports = Reports().add(WORKING)
    reports["L2"]["west/b"].reservations[0].bandwidth = 1
    problems = reports.problems()
    assert "holds 1 STS-1 as working on L2 at west/b, but 2 as working on L1" in problems
    assert "its working bandwidth is 2, but the connections make it 1" in problems
    assert "has 2 time slots" in problems


def test_a_leak_of_our_own_ingress_still_fails():
    assert "no ingress reports it" in Reports().add("west/a west/b", connection="c1").problems()


def test_our_backup_may_share_nothing_only_if_it_passes_an_outside_node():
    def problems(*backup):
        links = tuple(PLAN.network.find_link(*backup[at : at + 2]).id for at in (0, 1))
        reports = Reports().add("west/a west/c", connection="c1")
        reports.add(" ".join(backup), risks=[ANY_OTHER], pool=2, connection="c1")
        for end in reports["L5"].values():
            end.worst_spill = 2
        connection = Connection(
            id="c1",
            state="up",
            source="west/a",
            destination="west/c",
            bandwidth=2,
            active="working",
            protected=True,
            activated=False,
            cost=6,
            estimated_cost=6,
            setup_ms=1,
            router="wpf",
            working=Path(("west/a", "west/c"), ("L5",)),
            backup=Path(backup, links),
        )
        return reports.problems([connection])

    assert problems("west/a", "west/x", "west/c") == ""
    assert "protects against other risks" in problems("west/a", "west/b", "west/c")
