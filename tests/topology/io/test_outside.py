"""Outside nodes in lab files."""

import pytest

from gmplslab import InputError
from gmplslab.topology.io.labfile import read_lab_file
from gmplslab.topology.io.writer import lab_text

LAB = """\
domains:
  w:
    capacity: 3
    nodes: [{name: x, outside: true, position: [1, 2]}, {name: a, outside: false}]
    links: [[X, a], [a, b]]
  e: {nodes: [p]}
links: [[w/b, e/p, 3]]
"""


@pytest.mark.parametrize("word", ["true", "True", "yes", "ON"])
def test_an_outside_node_is_read_and_written(write, word):
    network = read_lab_file(write("lab.yaml", LAB.replace("true", word)))
    assert network.outside == ("w/x",)
    again = read_lab_file(write("again.yaml", lab_text(network, "")))
    assert (again, again.positions) == (network, {"w/x": (1, 2)})


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("true", "maybe", "4:32: `outside` is true or false, not 'maybe'"),
        ("w/b, e/p", "e/p, w/x", "7:9: w/x is an outside node, so it cannot be a border"),
        ("false", "true", "5:13: w/x and w/a are both outside nodes"),
        ("[p]", "[{name: p, outside: true}]", "6:6: domain e has only outside nodes"),
    ],
)
def test_an_outside_node_needs_a_daemon_beside_it(write, old, new, error):
    with pytest.raises(InputError, match=f"lab.yaml:{error}"):
        read_lab_file(write("lab.yaml", LAB.replace(old, new)))


def test_an_imported_node_can_be_an_outside_node(write):
    write("d.csv", "source,target\nBern,Basel\nBasel,Chur\n")
    text = "domains: {d: {source: d.csv, capacity: 3, nodes: [{name: bern, outside: true}%s]}}"
    network = read_lab_file(write("lab.yaml", text % ""))
    assert (network.outside, len(network.nodes)) == (("d/Bern",), 3)
    with pytest.raises(InputError, match=r"lab.yaml:1:\d+: d/Bern and d/Basel are both outside"):
        read_lab_file(write("lab.yaml", text % ", {name: Basel, outside: true}"))
