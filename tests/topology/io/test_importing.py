"""Making labs and traces of imported topologies, and the lab file's schema."""

import json
import re
from decimal import Decimal

import jsonschema
import networkx as nx
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from gmplslab import InputError
from gmplslab.labs.core.catalogue import BUNDLED
from gmplslab.topology.io.importing import as_lab, as_trace
from gmplslab.topology.io.labfile import read_lab_file
from gmplslab.topology.io.sources import load_source
from gmplslab.topology.io.trace import read_trace
from gmplslab.topology.io.writer import lab_text
from tests.support import RING, ROOT, cli, cli_json, shared_file

SCHEMA = jsonschema.Draft7Validator(json.loads((ROOT / "docs/lab.schema.json").read_text()))

TWO_PARTS = "source,target\na,b\nb,c\nc,a\nx,y\n"


def lab_of(source, domains=1, keep_parts=False):
    return as_lab(load_source(str(source)), "n", domains, 48, keep_parts=keep_parts, seed=1)


def test_import_writes_a_lab_and_a_trace_that_fit_each_other(tmp_path):
    lab, trace = tmp_path / "lab.yaml", tmp_path / "demands.csv"
    reported = cli_json(
        "import", "topohub:sndlib/polska", "--domains", 3, "-o", lab, "--demands", trace
    )
    assert (reported["nodes"], reported["links"], reported["domains"], reported["requests"]) == (
        12,
        18,
        3,
        66,
    )
    network = read_lab_file(lab)
    assert (network.name, len(network.positions)) == ("polska", 12)
    assert {demand.bandwidth for demand in read_trace(trace, network)} == {2, 3, 4}  # 100-198 Mb/s
    checked = cli("check", lab, "--json")
    assert json.loads(checked.stdout).items() < reported.items()


def test_import_overwrites_a_file_only_with_force_and_never_its_input(write):
    source, lab = write("n.csv", TWO_PARTS), write("lab.yaml", "mine")
    assert "--force" in cli("import", source, "-o", lab, status=2).stderr
    assert "different files" in cli("import", source, "-o", source, "--force", status=2).stderr
    assert (lab.read_text(), source.read_text()) == ("mine", TWO_PARTS)
    done = cli("import", source, "-o", lab, "--force", "--capacity", "622M")
    assert "2 disconnected parts" in done.stderr and "get OC-12 (3 of 3)" in done.stderr
    assert [link.capacity for link in read_lab_file(lab).links] == [12] * 3


def test_disconnected_parts_are_left_out_or_kept_as_domains(write):
    source = write("n.csv", TWO_PARTS)
    assert "left out (2): x, y" in lab_of(source).remarks[0]
    kept = lab_of(source, 2, keep_parts=True)
    assert kept.nodes == ("d1/a", "d1/b", "d1/c", "d2/x", "d2/y")


@pytest.mark.parametrize(
    "name", ["Cogentco.gml", "Interoute.gml", "DeutscheTelekom.gml", "Ulaknet.graphml"]
)
def test_the_zoos_files_become_labs_of_connected_domains(write, name):
    made = lab_of(shared_file(f"topologies/{name}"), 4)
    read = read_lab_file(write("l.yaml", lab_text(made, name)))
    assert (read, read.positions) == (made, made.positions)
    graph = nx.Graph([link.ends for link in read.links])
    assert [nx.is_connected(graph.subgraph(nodes)) for nodes in read.domains.values()] == [True] * 4


AWKWARD_LABELS = st.sampled_from(
    ["NO", "no", "007", "~", "<<", "*a", "d1/a", "d2/a", "a", "a: b", "#", "=1"]
)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    labels=st.lists(
        AWKWARD_LABELS
        | st.text("aZ0 \"'\\/,[]{}&!%é\u0301\t\n\x85\xa0\u200b\u2028\ufeff\uffff😀", max_size=5),
        min_size=2,
        max_size=6,
    )
)
def test_any_label_survives_the_lab_file(tmp_path_factory, labels):
    folder = tmp_path_factory.mktemp("labels")
    nodes = [{"id": n, "name": label} for n, label in enumerate(labels)]
    links = [{"source": n - 1, "target": n} for n in range(1, len(labels))]
    (folder / "n.json").write_text(json.dumps({"nodes": nodes, "links": links}))
    made = lab_of(folder / "n.json", 2)
    (folder / "l.yaml").write_bytes(lab_text(made, labels[0]).encode())
    assert read_lab_file(folder / "l.yaml") == made


def test_demands_round_up_and_the_largest_are_split(write):
    values = "".join(f"D ( a b ) 1 {value} UNLIMITED\n" for value in ("0.001", "0", "1.25", "200"))
    text = "META (\nunit = GBITPERSEC\n)\nNODES (\na\nb\n)\nLINKS (\nL ( a b ) 0\n)\n"
    source = write("n.txt", f"{text}DEMANDS (\n{values})\n")
    demands, remarks = as_trace(load_source(str(source)), lab_of(source), Decimal(2))
    # 400 Gb/s is 7,716.05 STS-1.
    assert [(d.time, d.bandwidth) for d in demands] == [(1, 1), (2, 48), (3, 6144), (4, 1573)]
    assert "larger than any link will be blocked (2 of 4)" in remarks[0]
    with pytest.raises(InputError, match="has no demands"):
        as_trace(load_source(str(write("n.txt", text))), lab_of(source), Decimal(1))


def test_the_schema_accepts_the_bundled_labs_an_import_and_the_manuals_example(write):
    SCHEMA.check_schema(SCHEMA.schema)
    example = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/files.md").read_text(), re.S)[1]
    assert len(read_lab_file(write("l.yaml", example)).domains) == 2
    texts = [file.read_text() for file in BUNDLED.glob("*.yaml")]
    for text in (*texts, example, lab_text(lab_of("topohub:sndlib/polska", 2), "")):
        SCHEMA.validate(yaml.safe_load(text))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("name:", "title:"),
        ("name: ring", "version: 2"),
        ("capacity", "capasity"),
        ("OC-12", "fast"),
        ("[a, x]", "[a]"),
        ("e/a, OC-12", "e/a"),
        ("[a, x]", "{ends: [a, x], risk: 1}"),
        ("links: [[a", "nodes: [{name: a, position: [0, 95]}], links: [[a"),
        ("  w:", "  w/v:"),
    ],
)
def test_the_schema_refuses_what_the_reader_refuses(write, old, new):
    text = RING.replace(old, new, 1)
    assert not SCHEMA.is_valid(yaml.safe_load(text))
    with pytest.raises(InputError):
        read_lab_file(write("l.yaml", text))
