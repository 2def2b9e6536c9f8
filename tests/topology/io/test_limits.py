import pytest

from gmplslab import InputError
from gmplslab.topology.io.labfile import read_lab_file
from gmplslab.topology.io.sources import load_source
from gmplslab.topology.io.trace import read_trace
from gmplslab.topology.model import limits
from tests.support import RING, network_of

READERS = {
    "yaml": read_lab_file,
    "csv": lambda path: read_trace(path, network_of("a/a b/b")),
    "net": lambda path: load_source(str(path)),
}


@pytest.mark.parametrize(("kind", "mebibytes"), [("yaml", 16), ("net", 32), ("csv", 256)])
def test_a_file_that_is_too_large_is_refused(tmp_path, kind, mebibytes):
    with (path := tmp_path / f"big.{kind}").open("wb") as file:
        file.truncate(mebibytes * 2**20 + 1)
    with pytest.raises(InputError, match=f"larger than the limit of {mebibytes} MiB"):
        READERS[kind](path)


@pytest.mark.parametrize(
    ("kind", "start", "level"),
    [("yaml", "a: ", "["), ("net", "", "["), ("net", "graph [", " a ["), ("net", "", "<a>")],
)
def test_deep_nesting_is_refused(write, kind, start, level):
    with pytest.raises(InputError, match=rf"deep\.{kind}:1.*limit of 64 levels"):
        READERS[kind](write(f"deep.{kind}", start + level * 100_000))


@pytest.mark.parametrize(
    ("form", "width", "message"),
    [
        ("[{}]", 9, "aliases expand to more than"),
        ("{{<<: [{}]}}", 9, "aliases expand to more than"),
        ("{{<<: {}}}", 1, "limit of 64 levels"),
    ],
)
def test_the_expansion_and_the_nesting_of_aliases_are_limited(write, form, width, message):
    lines = [f"a{n + 1}: &a{n + 1} {form.format(', '.join([f'*a{n}'] * width))}" for n in range(99)]
    with pytest.raises(InputError, match=message):
        read_lab_file(write("l.yaml", "\n".join(["a0: &a0 {k: v}", *lines])))


@pytest.mark.parametrize("entity", ['"aaaa"', 'SYSTEM "other.txt"'])
def test_xml_entities_are_refused(write, entity):
    write("other.txt", "text")
    text = f'<!DOCTYPE g [<!ENTITY a {entity}>]><graphml><graph><node id="&a;"/></graph></graphml>'
    with pytest.raises(InputError, match=r"e\.xml:1: XML that declares entities"):
        load_source(str(write("e.xml", text)))


@pytest.mark.parametrize(
    ("limit", "noun"), [("MOST_NODES", "nodes"), ("MOST_LINKS", "links"), ("MOST_VALUES", "values")]
)
def test_counts_are_limited_in_labs_and_in_their_sources(write, monkeypatch, limit, noun):
    monkeypatch.setattr(limits, limit, 5)
    nodes = "".join(f"node [ id {n} ] edge [ source 0 target {n} ] " for n in range(6))
    for kind, text in (("yaml", RING), ("net", f"graph [ {nodes}]")):
        with pytest.raises(InputError, match=rf"l\.{kind}:.*limit of 5 {noun}"):
            READERS[kind](write(f"l.{kind}", text))


@pytest.mark.parametrize(("kind", "most"), [("net", 300_000), ("csv", 1_000_000)])
def test_too_many_rows_are_refused_before_any_is_read(write, kind, most):
    with pytest.raises(InputError, match=f"limit of {most:,} rows"):
        READERS[kind](write(f"l.{kind}", "a\n" * (most + 200)))


def test_the_error_for_a_huge_value_does_not_repeat_it(write):
    with pytest.raises(InputError, match=r"l\.yaml:1:7: a value has at most 4,096 .* 50,000$"):
        read_lab_file(write("l.yaml", "name: " + "x" * 50_000))
