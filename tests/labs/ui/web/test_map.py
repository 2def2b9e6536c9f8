"""The layout, and `draw`."""

from dataclasses import replace
from itertools import combinations
from math import dist
from xml.etree import ElementTree

import pytest

import gmplslab
from gmplslab.labs.core.catalogue import load_plan
from gmplslab.labs.ui.cli import maps
from gmplslab.labs.ui.web.layout.labels import CORNER_OFFSET, OFFSET, label_size
from gmplslab.labs.ui.web.layout.network_map import lay_out
from gmplslab.topology.errors import InputError
from gmplslab.topology.model.network import Network
from tests.support import RING, cli, network_of


@pytest.fixture(scope="module")
def europe():
    return lay_out(load_plan("europe5").network)


def overlap(a, b):
    """Whether two rectangles overlap. Each is its left, top, width and height."""
    return all(a[i] < b[i] + b[i + 2] and b[i] < a[i] + a[i + 2] for i in (0, 1))


def assert_tidy(layout):
    boxes = {d.name: (d.box.left, d.box.top, d.box.width, d.box.height) for d in layout.domains}
    assert not any(overlap(a, b) for a, b in combinations(boxes.values(), 2))
    assert all(overlap((n.x, n.y, 0, 0), boxes[n.domain]) for n in layout.nodes)
    assert all(dist((a.x, a.y), (b.x, b.y)) > 24 for a, b in combinations(layout.nodes, 2))


def texts(file):
    return {e.text for e in ElementTree.parse(file).iter("{http://www.w3.org/2000/svg}text")}


def test_on_europe5_no_domains_nodes_or_labels_overlap(europe):
    assert_tidy(europe)

    def label(node):
        size, (across, down) = label_size(node.label), node.side
        offset = CORNER_OFFSET if across and down else OFFSET
        left = node.x + across * offset + (across - 1) * size.real / 2
        return left, node.y + down * offset + (down - 1) * size.imag / 2, size.real, size.imag

    pairs = combinations(europe.nodes, 2)
    assert [(a.name, b.name) for a, b in pairs if overlap(label(a), label(b))] == []


@pytest.mark.parametrize(
    ("south_west", "north_east"),
    [
        ("eon/Madrid", "eon/Stockholm"),
        ("surfnet/Vlissingen", "surfnet/Groningen"),
        ("renater/Bordeaux", "renater/Strasbourg"),
        ("rediris/Extremadura", "renater/Paris"),
    ],
)
def test_geography_can_be_recognised(europe, south_west, north_east):
    at = {node.name: node for node in europe.nodes}
    assert at[south_west].x < at[north_east].x
    assert at[south_west].y > at[north_east].y


@pytest.mark.parametrize(("lab", "narrowest"), [("usa3", 1), ("central3", 0.7)])
def test_no_domain_is_squeezed_into_a_column(lab, narrowest):
    layout = lay_out(load_plan(lab).network)
    assert_tidy(layout)
    assert min(d.box.width / d.box.height for d in layout.domains) > narrowest


def test_austria_is_drawn_south_of_germany_and_poland():
    boxes = {d.name: d.box for d in lay_out(load_plan("central3").network).domains}
    assert boxes["at"].top > boxes["de"].top == boxes["pl"].top
    assert boxes["de"].left < boxes["pl"].left


TRIANGLE = network_of("d/a d/b", "d/b d/c", "d/c d/a")


@pytest.mark.parametrize(
    "network",
    [
        Network("alone", ("d/a",), ()),
        network_of("a/x b/x"),
        network_of("d/a d/b", "d/c d/d"),
        replace(TRIANGLE, positions=dict.fromkeys(TRIANGLE.nodes, (5, 50))),
        replace(TRIANGLE, positions={"d/a": (5, 50), "d/b": (5, 51)}),
    ],
    ids=["one node", "one node a domain", "disconnected", "all in one place", "one unplaced"],
)
def test_odd_networks_are_laid_out_too(network):
    assert_tidy(lay_out(network))


def test_parallel_links_bend_apart_whichever_way_they_are_written():
    one, other = lay_out(network_of("d/a d/b", "d/b d/a")).links
    assert one.bend == other.bend != 0  # each to its own right


@pytest.mark.slow
def test_a_drawing_keeps_names_as_text_and_is_the_same_in_every_process(write, tmp_path):
    name = r"<b>$\x$"
    lab = write("odd.yaml", RING.replace("[a, x], [x, b]", f"[a, '{name}'], ['{name}', b]"))
    cli("draw", lab, "-o", tmp_path / "one.svg")
    maps.draw(tmp_path / "two.svg", str(lab))
    assert {name, "a", "b", "w", "e"} <= texts(tmp_path / "one.svg")
    assert (tmp_path / "one.svg").read_bytes() == (tmp_path / "two.svg").read_bytes()


@pytest.mark.parametrize(("name", "magic"), [("map.PNG", b"\x89PNG"), ("map.pdf", b"%PDF")])
def test_the_suffix_chooses_the_format(tmp_path, name, magic):
    maps.draw(tmp_path / name, "shared")
    assert (tmp_path / name).read_bytes().startswith(magic)


@pytest.mark.parametrize(
    ("name", "connection", "words"),
    [
        ("map.gif", None, "must end in"),
        ("old.svg", None, "--force"),
        ("nowhere/map.svg", None, "cannot write"),
        ("map.svg", "c1", "only a running lab"),
    ],
)
def test_a_drawing_that_cannot_be_made_is_explained(write, tmp_path, name, connection, words):
    old = write("old.svg", "mine")
    with pytest.raises(InputError, match=words):
        maps.draw(tmp_path / name, "shared", connection)
    assert old.read_text() == "mine"


def test_a_running_lab_is_drawn_with_its_loads_and_a_connection(namespaces, tmp_path):
    with gmplslab.start("shared") as lab:
        lab.connect("west/a", "east/a", "OC-3")
        lab.connect("west/c", "east/c", "OC-3")
        lab.cut("L7")
        maps.draw(tmp_path / "map.svg", connection="c1", lab=lab.name)
    shown = {"c1: west/a to east/a, OC-3", "working path", "backup path", "working share", "cut"}
    assert shown <= texts(tmp_path / "map.svg")
