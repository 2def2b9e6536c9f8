"""Files that are not in UTF-8."""

import pytest

from gmplslab import InputError
from gmplslab.topology.io.labfile import read_lab_file
from gmplslab.topology.io.trace import read_trace
from tests.support import network_of


def one_link(a, b):
    return f"domains:\n  d: {{capacity: 3, links: [[{a}, {b}]]}}\n"


def test_western_text_in_a_windows_code_page_is_read_with_a_warning(write, caplog):
    network = read_lab_file(write("l.yaml", one_link("Zürich", "Genève").encode("cp1252")))
    assert network.nodes == ("d/Zürich", "d/Genève")
    assert "l.yaml:2: byte 0xfc" in caplog.text and "Windows-1252, with 'Zürich'" in caplog.text


@pytest.mark.parametrize(("name", "page"), [("Łódź", "cp1250"), ("Москва", "cp1251")])
def test_another_code_page_must_be_named(write, name, page):
    text = one_link(name, "b")
    with pytest.raises(InputError, match=r"l\.yaml:2: byte .* is not UTF-8.*# encoding"):
        read_lab_file(write("l.yaml", text.encode(page)))
    named = write("l.yaml", f"# encoding: {page}\n{text}".encode(page))
    assert read_lab_file(named).nodes == (f"d/{name}", "d/b")


@pytest.mark.parametrize(
    ("name", "page"),
    [("Zürich", "cp1252"), ("Gdańsk", "cp1250"), ("Москва", "cp1251"), ("東京", "cp932")],
)
def test_a_traces_code_page_is_found_from_the_labs_node_names(write, caplog, name, page):
    file = write(
        "t.csv", f"time,source,destination,bandwidth,duration\n1,w/{name},e/a,3,".encode(page)
    )
    assert read_trace(file, network_of(f"w/{name} e/a"))[0].source == f"w/{name}"
    assert not caplog.text
