"""The generated Wireshark plug-in, as tshark runs it."""

import re
import subprocess
import tempfile

import pytest
from scapy.fields import IntField

import gmplslab
from gmplslab.labs.packets.dissect import dissect
from gmplslab.labs.packets.reader import CaptureFile
from gmplslab.labs.packets.wireshark import plugin_source, write_plugin
from gmplslab.proto.codec.state_layers import LinkStateEntry
from gmplslab.proto.common import Protocol
from tests.support import cli, need_tool


@pytest.mark.slow
def test_the_plugin_names_our_fields(ring_capture):
    need_tool("tshark")

    def field(name, where):
        command = ["tshark", "-X", f"lua_script:{cli('plugin').stdout.strip()}", "-r", ring_capture]
        command += ["-Y", f"({where}) || _ws.lua.error", "-T", "fields", "-e", f"gmplslab.{name}"]
        return subprocess.run(
            command, capture_output=True, text=True, check=True
        ).stdout.splitlines()

    with gmplslab.simulate(ring_capture.parent / "ring.yaml", router="exact") as lab:
        working = ",".join(link[1:] for link in lab.connect("w/a", "e/b", 3).working.links)
    assert field("interface", 'gmplslab.object == "PRIMARY_PATH_ROUTE"')[0] == working
    assert set(field("name", "pcep && gmplslab.cause == 1")[0].split(",")) == {"c1"}
    assert field("load", "ospf && gmplslab.load")[0].split(",")[0] == "3"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_tshark_reads_the_link_states_that_a_node_reads(ring_capture):
    need_tool("tshark")
    names = "link", "version", "residual", "backup", "spill", "up"
    command = ["tshark", "-X", f"lua_script:{write_plugin()}", "-r", ring_capture, "-T", "fields"]
    command += ["-Y", "rsvp && gmplslab.version", *(f"-egmplslab.{name}" for name in names)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    packets = (
        m.message
        for m in dissect(CaptureFile(ring_capture).frames())
        if m.protocol is Protocol.RSVP
    )
    updates = [
        u.reports for p in packets if (u := getattr(p.message, "update", None)) and u.reports
    ]
    assert len(lines) == len(updates) > 0
    for line, reports in zip(lines, updates, strict=True):
        # A Resv's faults add links at the front.
        columns = (column.split(",")[-len(reports) :] for column in line.split("\t"))
        assert [tuple(map(int, row)) for row in zip(*columns, strict=True)] == [
            (r.link, r.version, r.residual, r.backup_reserved, r.worst_spill, r.up) for r in reports
        ]


def test_the_names_in_users_display_filters_stay():
    fields = """link residual backup spill up hops largest domain tunnel cost estimate setup backlog
        risk load state code value figure word interface key metric flags cause query protect
        version source destination node name router text object"""
    titles = (
        "PRIMARY_PATH_ROUTE,Link states,Link loads,Backlog,Source's memo,Working route,"
        "Backup route,Path cost,Faults,Sharing,Fibre state,Virtual link state,Domain state,"
        "Border name,Caused by,Request over,Dark link,Fibre loads,Figure,Query,Lists,Remark,"
        "Directives"
    )
    source = plugin_source()
    assert set(fields.split()) <= set(re.findall(r'"gmplslab\.(\w+)"', source))
    assert set(titles.split(",")) <= set(re.findall(r'title = "(.*?)"', source))


def test_a_field_added_to_a_layer_appears_in_the_plugin(monkeypatch):
    first = IntField("free_slots", 0)
    monkeypatch.setattr(LinkStateEntry, "fields_desc", [first, *LinkStateEntry.fields_desc])
    source = plugin_source()
    assert 'ProtoField.uint32("gmplslab.free_slots", "Free slots"' in source
    assert '{ "free_slots", 0, 4 }, { "link", 4, 4 }' in source


def test_an_outdated_plugin_in_the_cache_is_replaced(cache):
    path = write_plugin()
    path.write_text("-- from another version")
    assert write_plugin() == path == cache / "gmplslab" / "gmplslab.lua"
    assert path.read_text() == plugin_source()


def test_without_a_writable_cache_the_plugin_goes_to_a_temporary_folder(
    cache, tmp_path, monkeypatch
):
    cache.write_text("a file, where a folder is needed")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    path = write_plugin()
    assert path.parent.parent == tmp_path and path.read_text() == plugin_source()
    monkeypatch.setattr(tempfile, "tempdir", str(cache))
    with pytest.raises(gmplslab.InputError, match="set XDG_CACHE_HOME"):
        write_plugin()
