"""A link's length, from each kind of file to the lab's reports."""

import json

import pytest
import yaml

from gmplslab import InputError
from gmplslab.labs.core.plan import Plan
from gmplslab.topology.io.labfile import read_lab_file
from gmplslab.topology.io.sources import load_source
from gmplslab.topology.io.writer import lab_text
from tests.support import simulated
from tests.topology.io.test_importing import SCHEMA, lab_of

LAB = """\
domains:
  w:
    capacity: OC-48
    nodes: [{name: a, position: [0, 0]}, {name: b, position: [0, 1]}]
    links:
      - {ends: [a, b], length: 120.5, srlg: duct}
      - {ends: [a, c], length: 0}
      - [b, c]
  e:
    nodes: [{name: a, position: [90, 0]}]
links:
  - [w/a, e/a, OC-48]
  - {ends: [w/b, e/a], capacity: OC-48, length: 100 mi}
"""
LENGTHS = [120.5, 0, None, 10_007.557, 160.934]  # the fourth is a quarter of the equator


def lengths(network):
    return [link.length for link in network.links]


def test_a_length_survives_the_lab_file_the_schema_the_plan_and_the_lab(write):
    network = read_lab_file(write("l.yaml", LAB))
    assert lengths(network) == LENGTHS
    text = lab_text(network, "")
    assert read_lab_file(write("again.yaml", text)) == network
    for written in (LAB, text):
        SCHEMA.validate(yaml.safe_load(written))
    assert Plan.from_json(json.loads(json.dumps(Plan(network).to_json()))).network == network
    assert [link.length for link in simulated(network)[1].links()] == LENGTHS


def test_a_plan_that_was_saved_without_lengths_opens(write):
    saved = Plan(read_lab_file(write("l.yaml", LAB))).to_json()
    for link in saved["network"]["links"]:
        del link["length"]
    assert lengths(Plan.from_json(saved).network) == [None] * 5


@pytest.mark.parametrize("length", ["-1", "far", "2000000", "3 ft", ".nan", "[1]"])
def test_a_bad_length_is_refused_by_the_reader_and_by_the_schema(write, length):
    text = LAB.replace("120.5", length)
    with pytest.raises(InputError, match=r"l\.yaml:6:32: .*length"):
        read_lab_file(write("l.yaml", text))
    assert length == ".nan" or not SCHEMA.is_valid(yaml.safe_load(text))


def test_import_and_source_take_the_files_length_or_else_the_distance(write):
    nodes = [{"id": "a", "pos": [10, 0]}, {"id": "b", "pos": [10, 1]}]
    edges = [{"source": "a", "target": "b", **more} for more in ({"dist": 130}, {})]
    source = write("n.json", json.dumps({"nodes": nodes, "edges": edges}))
    lab = write("l.yaml", "domains: {d: {source: n.json, capacity: OC-3}}")
    assert lengths(lab_of(source, 2)) == lengths(read_lab_file(lab)) == [130, 111.195]


def test_topohubs_dist_counts_unless_it_was_computed_from_a_drawing():
    assert load_source("topohub:sndlib/polska").links[0].length == 273.93
    assert load_source("topohub:gabriel/25/0").links[0].length == 127.58
    assert set(lengths(lab_of("topohub:sndlib/atlanta"))) == {None}


@pytest.mark.parametrize(
    "text",
    [
        "from,to,speed,length\na,b,10G,1.5\n",
        "from;to;Speed (Gb/s);Distance (m)\na;b;10;1500\n",
        "from;to;speed;km\na;b;10G;1,5\n",
        "from,to,speed,length\n,,Gb/s,m\na,b,10,1500\n",
        "from,to,speed,length (km)\n-,-,[STS-1],(km)\na,b,192,1500 m\n",
    ],
)
def test_a_link_list_gives_its_units_in_a_heading_a_row_or_a_cell(write, text):
    read = load_source(str(write("n.csv", text)))
    assert [(k.ends, k.capacity, k.length) for k in read.links] == [(("a", "b"), 192, 1.5)]
    assert read.remarks == []


@pytest.mark.parametrize("units", ["Mb/s,km", "Gb/s,m", "slots,km"])
def test_a_link_lists_row_of_units_must_be_known_and_agree_with_the_headings(write, units):
    with pytest.raises(InputError, match=r"n\.csv:2: .*unit"):
        load_source(str(write("n.csv", f"from,to,speed_gbps,km\n,,{units}\na,b,10,1\n")))


def test_a_length_that_cannot_be_read_does_not_stop_an_import(write):
    read = load_source(str(write("n.csv", "from,to,length,distance\na,b,long,3\n")))
    assert lengths(read) == [None]
    assert "lengths that cannot be read count as unknown (1): 'long'" in read.remarks
