"""Class names are unique, and the names that the manual's tours of the code cite exist."""

import ast
import re
from collections import defaultdict

import pytest

from tests.support import ROOT

TOURS = ("docs/connection.md", "docs/glossary.md", "CONTRIBUTING.md")


@pytest.fixture(scope="module")
def known():
    folders = ("topology", "proto", "nodes", "labs")
    files = (file for folder in folders for file in (ROOT / folder).rglob("*.py"))
    return classes(file.read_text() for file in files if "_pb2" not in file.name)


def classes(sources):
    """For each class name, the text of every class that has it."""
    found = defaultdict(list)
    for text in sources:
        lines = text.splitlines()
        for node in ast.parse(text).body:
            if isinstance(node, ast.ClassDef):
                found[node.name].append("\n".join(lines[node.lineno - 1 : node.end_lineno]))
    return found


def unknown_members(page, known):
    return [
        f"{owner}.{member}"
        for owner, member in re.findall(r"`([A-Z]\w+)\.(\w+)`", page)
        if not any(re.search(rf"\b{member}\b", text) for text in known.get(owner, ()))
    ]


def test_no_two_classes_have_one_name(known):
    assert [name for name, bearers in known.items() if len(bearers) > 1] == []


@pytest.mark.parametrize("page", TOURS)
def test_the_members_that_a_tour_cites_exist(known, page):
    assert unknown_members((ROOT / page).read_text(), known) == []


def test_a_member_that_is_gone_is_found():
    known = classes(["class Lsp:\n    key = 1\n"])
    assert unknown_members("`Lsp.key`, `Lsp.id`, `Leg.key`", known) == ["Lsp.id", "Leg.key"]
