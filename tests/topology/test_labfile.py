import codecs

import pytest

from gmplslab import InputError
from gmplslab.labs.catalogue import load_plan
from gmplslab.topology.files.labfile import read_lab_file
from gmplslab.topology.network import Link, domain_of, update_bound
from gmplslab.topology.review import warnings
from tests.support import RING, network_of

EXAMPLE = """\
name: example
domains:
  west:
    capacity: OC-48
    links: [[a, b], [b, c, OC-192], [c, a]]
  east:
    source: topohub:sndlib/polska
    capacity: OC-48
links:
  - [west/a, east/Gdansk, OC-192]
  - {ends: [west/c, east/krakow], capacity: OC-192, srlg: [duct-7]}
"""


def test_inline_and_imported_domains(write):
    network = read_lab_file(write("lab.yaml", EXAMPLE))
    assert (len(network.nodes), len(network.links)) == (3 + 12, 3 + 18 + 2)
    assert [link.capacity for link in network.links[:4]] == [48, 192, 48, 48]
    assert network.links[-1] == Link(23, ("west/c", "east/Krakow"), 192, ("duct-7",))
    assert set(network.borders) == {"west/a", "west/c", "east/Gdansk", "east/Krakow"}


def test_europe5_has_the_sizes_and_bound_of_the_interface():
    network = load_plan("europe5").network
    sizes = network.nodes, network.links, network.domains, network.borders
    assert tuple(map(len, sizes)) == (141, 202, 5, 22)
    assert update_bound(map(domain_of, network.borders)) == 608


def test_each_bearer_of_a_repeated_label_gets_its_id():
    network = load_plan("europe5").network
    assert {"garr/MI-1", "garr/MI-10", "garr/PD"} <= set(network.nodes)
    with pytest.raises(InputError, match="did you mean 'garr/MI-1' or 'garr/MI-10'"):
        network.find("garr/MI")


def test_names_that_yaml_would_read_as_numbers_or_truth_stay_as_written(write):
    text = "domains: {no: {capacity: 1, links: [[007, 1.10], [on, null]]}}"
    network = read_lab_file(write("odd.yaml", text))
    assert network.nodes == ("no/007", "no/1.10", "no/on", "no/null")
    assert network.name == "odd"


def test_parallel_links_stay_distinct_and_case_does_not_make_a_new_node(write):
    network = read_lab_file(write("l.yaml", "domains: {d: {capacity: 3, links: [[a, b], [A, B]]}}"))
    assert [(link.id, link.ends) for link in network.links] == [
        ("L1", ("d/a", "d/b")),
        ("L2", ("d/a", "d/b")),
    ]


def test_anchors_and_merges(write):
    text = "domains:\n  a: &d {capacity: 3, links: [[x, y]]}\n  b: {<<: *d, capacity: 12}\n"
    assert [link.capacity for link in read_lab_file(write("l.yaml", text)).links] == [3, 12]


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + RING.encode(),
        RING.encode("utf-16"),
        RING.encode("utf-32"),
        RING.replace("\n", "\r\n").encode(),
    ],
    ids=["bom", "utf-16", "utf-32", "crlf"],
)
def test_files_as_windows_saves_them(write, ring, data):
    assert read_lab_file(write("other.yaml", data)) == read_lab_file(ring)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("east/Gdansk", "east/Gdnsk", r":10:14: there is no node .*did you mean 'east/Gdansk'"),
        ("east/Gdansk", "Gdansk", r":10:14: .*did you mean 'east/Gdansk'"),
        ("east/Gdansk", "eats/Gdansk", r":10:14: .*did you mean 'east/Gdansk'"),
        ("east/Gdansk", "west/b", r":10:5: .*in one domain"),
        ("capacity: OC-48", "capasity: OC-48", r":4:5: .*did you mean 'capacity'"),
        ("c, OC-192", "c, OC-19x", r":5:28: cannot read bandwidth 'OC-19x'"),
        ("polska", "polsk", r":7:13: .*did you mean 'topohub:sndlib/polska'"),
        ("sndlib/polska", "../../x", r":7:13: there is no network"),
        ("[c, a]", "[c, c]", r":5:37: .*west/c to itself"),
        ("[c, a]", "[c]", r":5:37: a link is \[a, b\]"),
        ("Gdansk, OC-192", "Gdansk", r":10:5: this link has no capacity"),
        ("  east:", "  west:", r":6:3: 'west' stands twice"),
        ("  east:", "  ea/st:", r":6:3: .*slash"),
        ("[c, a]]", "[c, a]", r":6:3: bad YAML.*line 5"),
        ("    capacity: OC-48", "\tcapacity: OC-48", r":4:1: .*not tabs"),
        ("name: example", "version: 2", r":1:10: .*version 1, not 2"),
        ("name: example", "name: [a]", r":1:7: name must be a single value"),
        ("name: example", 'name: "a\\tb"', r":1:7: .*control character"),
        ("name: example", "name: \x07", r":1: YAML forbids"),
        (EXAMPLE, "", r": the file is empty"),
        (EXAMPLE, "- a", r":1:1: a lab file must be a mapping"),
        (EXAMPLE, "name: x", r":1:1: a lab file lacks `domains`"),
        (EXAMPLE, "domains: {}", r":1:10: .*at least one domain"),
        (EXAMPLE, "domains: {d: {capacity: 3}}", r":1:14: domain d is empty"),
        (EXAMPLE, "&a {<<: *a}", r": the YAML nests too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_an_error_names_the_place_and_the_cause(write, old, new, message):
    with pytest.raises(InputError, match=r"bad\.yaml" + message):
        read_lab_file(write("bad.yaml", EXAMPLE.replace(old, new, 1)))


def test_a_legacy_code_page_is_not_guessed(write):
    with pytest.raises(InputError, match=r"l\.yaml:2: byte 0xfc is not UTF-8"):
        read_lab_file(write("l.yaml", "\nname: Zürich".encode("cp1252")))


def test_a_name_matches_in_any_case_unless_that_is_ambiguous():
    network = network_of("d/ab d/AB", "d/AB d/Zu\u0308rich")
    assert network.find("D/ZÜRICH") == "d/Zu\u0308rich"
    assert network.find("d/AB") == "d/AB"
    with pytest.raises(InputError, match="could be 'd/ab' or 'd/AB'"):
        network.find("d/Ab")


def test_split_and_unreachable_domains_are_warned_of():
    split, alone = warnings(network_of("a/1 a/2", "a/2 a/3", "a/8 b/1", "c/1 c/2"))
    assert split.startswith("domain a falls into 2 parts") and split.endswith("a/8")
    assert alone.startswith("domain c has no link to another")
