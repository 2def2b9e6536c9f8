"""The files of Net2Plan, GNPy, the spectrum simulators, Repetita and containerlab."""

import json
import random
from itertools import pairwise

import pytest

from gmplslab import InputError
from gmplslab.topology.io.labfile import read_lab_file
from gmplslab.topology.io.sources import load_source

# Each sample is a line: Bern -10G, 95 km- Zürich -2.5G, 60.5 km- Chur.
NET2PLAN = """\
<?xml version='1.0' encoding='UTF-8'?>
<network name="line" version="6">
 <node id="2" name="Bern" xCoord="7.4" yCoord="46.9"/>
 <node id="3" name="Zürich" xCoord="8.5" yCoord="47.4"/>
 <node id="4" name="Chur" xCoord="9.5" yCoord="46.8"/>
 <layer id="1" name="WDM" linkCapacityUnitsName="Gbps" demandTrafficUnitsName="Gbps">
  <link id="5" originNodeId="2" destinationNodeId="3" capacity="10.0" lengthInKm="95.0"/>
  <link id="6" originNodeId="3" destinationNodeId="2" capacity="40.0" lengthInKm="94.0"/>
  <link id="7" originNodeId="3" destinationNodeId="4" capacity="2.5" lengthInKm="60.5"/>
  <demand id="8" ingressNodeId="2" egressNodeId="4" offeredTraffic="2.5"/>
 </layer>
</network>
"""

UNVERSIONED = """\
<network name="line">
 <physicalTopology>
  <node name="Bern"/><node name="Zürich"/><node name="Chur"/>
  <link originNodeId="0" destinationNodeId="1" linkCapacityInErlangs="9" linkLengthInKm="95"/>
  <link originNodeId="1" destinationNodeId="2" linkCapacityInErlangs="9" linkLengthInKm="60.5"/>
 </physicalTopology>
 <demandSet>
  <demandEntry ingressNodeId="0" egressNodeId="2" offeredTrafficInErlangs="3"/>
 </demandSet>
</network>
"""


def gnpy(*lines, **fibres):
    """Each of `lines` lists the uids along it. Those in `fibres` have a length, in km or in m."""

    def element(uid):
        if uid in fibres:
            unit = "m" if fibres[uid] > 999 else "km"
            return {"type": "Fiber", "params": {"length": fibres[uid], "length_units": unit}}
        return {"type": {"roa": "Roadm", "trx": "Transceiver", "amp": "Edfa"}[uid[:3]]}

    chains = [line.split() for line in lines]
    uids = dict.fromkeys(uid for chain in chains for uid in chain)
    steps = [step for chain in chains for step in pairwise(chain)]
    network = {
        "elements": [{"uid": uid, **element(uid)} for uid in uids],
        "connections": [{"from_node": a, "to_node": b} for a, b in steps],
    }
    return json.dumps(network, indent=1, ensure_ascii=False)


GNPY = gnpy(
    "trx_Bern roadm_Bern a amp1 b roadm_Zürich c roadm_Chur",
    "roadm_Zürich d roadm_Bern trx_Bern",
    a=50,
    b=45_000,
    c=60.5,
    d=95,
)

LIST = "# nodes, links\n3\n2\n1 2 95\n2 3 60.5\n"

REPETITA = """\
NODES 3
label x y
Bern 7.4 46.9
Zürich 8.5 47.4
Chur 9.5 46.8

EDGES 3
label src dest weight bw delay
e0 0 1 5 10000000 480
e1 1 0 5 10000000 480
e2 1 2 5 2500000 300
"""

CONTAINERLAB = """\
name: line
topology:
  nodes:
    Bern: {kind: linux, startup-config: short}
    Zürich:
    Chur:
  links:
    - endpoints: ["Bern:eth1", "Zürich:e1-1"]
    - endpoints: ["Bern:eth2", "host:bern"]
    - type: veth
      endpoints: [{node: Zürich, interface: e1-2}, {node: Chur, interface: eth1}]
    - {type: vxlan, endpoint: {node: Chur, interface: eth2}, vni: 7}
"""

SAMPLES = {
    "a.n2p": NET2PLAN,
    "old.n2p": UNVERSIONED,
    "a.json": GNPY,
    "a.txt": LIST,
    "a.graph": REPETITA,
    "a.yml": CONTAINERLAB,
}
CITIES = ["Bern", "Zürich", "Chur"]


@pytest.fixture
def load(write):
    return lambda content, name="network.dat": load_source(str(write(name, content)))


def links_of(imported):
    return [(*link.ends, link.length) for link in imported.links]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("name", "nodes", "capacities", "lengths", "position"),
    [
        ("a.n2p", CITIES, [192, 48], [95, 60.5], (7.4, 46.9)),
        ("old.n2p", CITIES, [None, None], [95, 60.5], None),
        ("a.json", CITIES, [None, None], [95, 60.5], None),
        ("a.txt", ["1", "2", "3"], [None, None], [95, 60.5], None),
        ("a.graph", CITIES, [192, 48], [None, None], (7.4, 46.9)),
        ("a.yml", CITIES, [None, None], [None, None], None),
    ],
)
def test_each_format_is_recognised_and_read(
    load, encoding, name, nodes, capacities, lengths, position
):
    read = load(SAMPLES[name].replace("\n", "\r\n").encode(encoding))
    assert read.nodes == nodes
    assert links_of(read) == [(*nodes[:2], lengths[0]), (*nodes[1:], lengths[1])]
    assert [link.capacity for link in read.links] == capacities
    assert read.positions.get("Bern") == position


def test_net2plans_demands_keep_their_unit(load):
    read = load(NET2PLAN)
    assert (read.demands, read.demand_unit) == ([("Bern", "Chur", 2.5)], 10**9)
    assert load(UNVERSIONED).demands == [("Bern", "Chur", 3)]


@pytest.mark.parametrize("unit", ["", "Frequency slots"])
def test_a_net2plan_capacity_that_is_no_bit_rate_is_unknown(load, unit):
    read = load(NET2PLAN.replace("Gbps", unit))
    assert [link.capacity for link in read.links] == [None, None]
    assert "count as unknown (3)" in read.remarks[0]


def test_the_lowest_of_net2plans_layers_is_read_with_its_risk_groups(load):
    upper = """<layer id="9" name="IP" isDefaultLayer="true">
      <link id="10" originNodeId="2" destinationNodeId="4"/></layer>
      <layerCouplingDemand lowerLayerDemandId="8" upperLayerLinkId="10"/>
      <srg id="11" links="6 7"/>
      <srg id="12"><link linkId="7"/><link layerId="9" linkId="5"/></srg>"""
    read = load(NET2PLAN.replace("<layer", upper + "<layer"))
    assert [link.srlg for link in read.links] == [("srg-11",), ("srg-11", "srg-12")]
    assert "layers other than 'WDM' are left out (1): IP" in read.remarks


def test_net2plans_virtual_anycast_nodes_are_left_out(load):
    text = NET2PLAN.replace('"Chur"', '"ANYCASTDESTINATION,"')
    assert load(text).nodes == CITIES[:2]
    assert (links_of(load(text)), load(text).demands) == ([("Bern", "Zürich", 95)], [])


def test_parallel_links_are_merged_with_their_own_opposites(load):
    row = '<link id="{}" originNodeId="{}" destinationNodeId="{}" lengthInKm="{}" {}/>'
    links = [(1, 2, 3, 10, 4), (2, 2, 3, 99, 3), (3, 3, 2, 99, 2), (4, 3, 2, 10, 1)]
    rows = "".join(row.format(*k[:4], f'bidirectionalPairId="{k[4]}"') for k in links)
    net2plan = f'<network><node id="2"/><node id="3"/><layer>{rows}</layer></network>'
    lines = "roadm1 a roadm2 c roadm1", "roadm1 b roadm2 d roadm1"
    for text in (net2plan, gnpy(*lines, a=10, b=99, c=99, d=10)):
        assert [link.length for link in load(text).links] == [10, 99]


@pytest.mark.parametrize(
    "form",
    [
        "{}",
        '{{"gnpy-network-topology:topology": {}}}',
        '{{"gnpy-api:api": {{"gnpy-network-topology:topology": {}}}}}',
    ],
)
def test_gnpys_transceivers_are_nodes_where_there_is_no_roadm(load, form):
    text = form.format(gnpy("trx_a f amp1 trx_b", "trx_b g amp2", f=80, g=5))
    assert links_of(load(text)) == [("a", "b", 80)]
    assert load(text).remarks == ["lines that reach no other node are left out (1): g"]


def test_a_roadm_is_named_by_its_city_unless_it_shares_that(load):
    network = json.loads(GNPY)
    roadms = [element for element in network["elements"] if element["type"] == "Roadm"]
    for roadm, city in zip(roadms, ["Berne", "East", "East"], strict=True):
        roadm["metadata"] = {"location": {"city": city, "longitude": 0, "latitude": 0}}
    read = load(json.dumps(network))
    assert (read.nodes, read.positions) == (["Berne", "Zürich", "Chur"], {})


@pytest.mark.parametrize(
    "text",
    [
        "3 2\n0 1 95\n1 2 60,5\n",
        "3\n0 1 95 km\n1 2 60.5 # the last\n",
        "0 1 95\n1 2 60.5\n",
        "0\t1\t95\t \n1\t0\t95\n1\t2\t60.5\n2\t1\t60.5",
    ],
)
def test_a_list_of_lengths_may_lack_counts_and_may_list_both_directions(load, text):
    assert links_of(load(text)) == [("0", "1", 95), ("1", "2", 60.5)]


def test_a_lists_counts_add_lone_nodes_and_show_a_missing_link(load):
    read = load(LIST.replace("3\n2\n", "4\n3\n"))
    assert read.nodes == ["1", "2", "3", "4"]
    assert read.remarks == ["the count of links is wrong (1): it says 3, the list has 2"]


@pytest.mark.parametrize(
    ("name", "text"), [("n.txt", "1\t2\t48\n2\t3\t48\n"), ("n.tsv", "1\t2\t48\n2\t1\t48\n")]
)
def test_numbers_between_tabs_are_otherwise_a_link_list_with_capacities(load, name, text):
    assert [(k.capacity, k.length) for k in load(text, name).links] == [(48, None)] * 2


def test_a_stored_lab_file_keeps_the_capacities_of_a_two_way_list(tmp_path):
    (tmp_path / "n.txt").write_text("1\t2\t7\n2\t1\t7\n")
    (tmp_path / "lab.yaml").write_text("name: n\ndomains:\n  d: {source: n.txt}\n")
    assert {(k.capacity, k.length) for k in read_lab_file(tmp_path / "lab.yaml").links} == {
        (7, None)
    }


def test_the_guess_about_a_two_way_list_is_made_known(load, tmp_path):
    assert [k.capacity for k in load("1\t2\t48\n2\t1\t48\n", "n.txt").links] == [48, 48]
    assert "taken for km" in load("1\t2\t7\n2\t1\t7\n", "n.txt").remarks[0]
    (tmp_path / "m.txt").write_text("1\t2\t7\n2\t1\t7\n")
    assert "taken for capacities" in load_source("m.txt", tmp_path, for_lab=True).remarks[0]
    assert links_of(load("2\n1\t2\t48\n2\t1\t48\n")) == [("1", "2", 48)]


def test_repetitas_origin_is_no_position(load):
    nodes = "NODES 2\nlabel x y\nBern 7.45 46.95\nNowhere 0.0 0.0\n"
    read = load(nodes + "EDGES 1\nlabel src dest weight bw delay\ne 0 1 1 2488320 1\n")
    assert list(read.positions) == ["Bern"] and "Nowhere" in read.remarks[0]


def test_a_link_lists_row_of_units_may_say_node(load):
    read = load("source,target,capacity,length\nnode,node,Gb/s,km\na,b,10,5\n", "n.csv")
    assert links_of(read) == [("a", "b", 5)]


def test_containerlabs_long_values_and_links_to_the_host_are_passed_over(load):
    read = load(CONTAINERLAB.replace("short", "x" * 5000))
    assert read.remarks == ["links that leave the lab are left out (2): Bern - host, Chur"]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.n2p", 'destinationNodeId="4"', 'destinationNodeId="9"', ":9: there is no node"),
        ("a.n2p", '"60.5"', '"-1"', ":9: length '-1' must be"),
        ("a.n2p", '"10.0"', '"ten"', ":7: capacity 'ten' must be"),
        ("a.json", '"to_node": "amp1"', '"to_node": "amp"', r": connections\[2\]: .*mean 'amp1'"),
        ("a.json", '"to_node": "roadm_Zürich"', '"to_node": "a"', r": elements\[2\]: .*loop"),
        ("a.json", '"from_node": "c"', '"from_node": "a"', r": elements\[2\]: .*splits at 'a'"),
        ("a.json", '"Edfa"', '"Edfaa"', r": elements\[3\]: GNPy has no type 'Edfaa'"),
        ("a.json", '"km"', '"ft"', r": elements\[2\]: 'ft' is not a unit of length"),
        ("a.json", '"uid": "b"', '"uid": "a"', r": elements\[4\]: uid 'a' appears twice"),
        ("a.json", '"connections"', '"links"', ": a GNPy network has"),
        ("a.txt", " 60.5", "", ":5: a link is its two ends and its length"),
        ("a.txt", "60.5", "far", ":5: length 'far' must be"),
        ("a.txt", "3\n", "2\n", ":2: the count of nodes is 2, but the links name 3"),
        ("a.txt", "3\n", "999999999\n", ":2: .*more than the limit"),
        ("a.graph", "EDGES 3", "EDGES 4", ":7: EDGES says 4, but 3 follow"),
        ("a.graph", "e2 1 2", "e2 1 3", ":11: there is no node with the id '3'"),
        ("a.graph", " 300", "", ":11: a line of EDGES is"),
        ("a.yml", '"Zürich:e1-1"', '"Zurich:e1-1"', ":8:7: .*did you mean 'Zürich'"),
        ("a.yml", ', "Zürich:e1-1"', "", ":8:7: a link has 2 endpoints, not 1"),
        ("a.yml", "    Chur:\n", "{{- range $i := seq 1 3 }}\n", ":6: this is a Go template"),
    ],
)
def test_an_error_names_the_place_and_the_cause(load, name, old, new, message):
    with pytest.raises(InputError, match=name + message):
        load(SAMPLES[name].replace(old, new, 1), name)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_an_error_that_names_it_or_a_consistent_network(load, name):
    rng, whole = random.Random(name), SAMPLES[name].encode()
    for _ in range(150):
        at = rng.randrange(len(whole))
        junk = bytes(rng.choices(b'[]{}:<>"\n ,#-.e09\xff', k=rng.randrange(3)))
        try:
            read = load(whole[:at] + junk + whole[at + rng.choice((0, 1, 9, 999)) :], name)
        except InputError as error:
            assert name in str(error)
        else:
            assert {end for link in read.links for end in link.ends} <= set(read.nodes)
