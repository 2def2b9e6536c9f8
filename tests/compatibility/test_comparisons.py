"""The comparisons pass additions, and fail removals and changes."""

from dataclasses import make_dataclass
from enum import StrEnum
from typing import Annotated

import pytest
import typer
from google.protobuf.descriptor_pb2 import FileDescriptorProto

from gmplslab.proto.api.v1 import node_pb2
from tests.compatibility.interface import broken, command_facts, grpc_facts, python_facts
from tests.compatibility.outputs import differences, fields


@pytest.mark.parametrize(
    ("later", "is_kept"),
    [
        (lambda a, b=1, c=2, *, d=3: None, True),
        (lambda a=0, b=1: None, True),
        (lambda a: None, False),
        (lambda a, c=2, b=1: None, False),
        (lambda a, *, b=1: None, False),
        (lambda a, b=2: None, False),
        (lambda x, b=1: None, False),
        (lambda a, b=1, *, d: None, False),
    ],
)
def test_a_function_may_only_gain_optional_arguments(later, is_kept):
    released = set(python_facts(lambda a, b=1: None, "f"))
    assert (not broken(released, set(python_facts(later, "f")))) == is_kept


def test_a_class_may_gain_members_but_not_lose_them():
    def facts(*names, **members):
        return set(python_facts(make_dataclass("C", names, namespace=members), "C"))

    released = facts("a", size=property(len))
    assert not broken(released, facts("a", ("b", int, 0), size=property(len), new=lambda s, x: x))
    assert broken(released, facts("a")) == ["gone: C.size"]
    assert "gone: C.a" in broken(released, facts(size=property(len)))


def test_a_command_may_gain_spellings_and_choices_but_not_lose_them():
    def facts(spellings, choices):
        kinds, app = StrEnum("Kind", choices), typer.Typer()

        @app.command()
        def draw(kind: Annotated[kinds, typer.Option(*spellings)] = "svg"):
            pass

        return set(command_facts(typer.main.get_command(app), "draw"))

    released = facts(["--kind", "-k"], "svg png")
    assert not broken(released, facts(["--kind", "-k", "--form"], "svg png pdf"))
    assert "gone: draw: -k takes a value" in broken(released, facts(["--kind"], "svg png"))
    assert "gone: draw: -k may be 'png'" in broken(released, facts(["--kind", "-k"], "svg"))


@pytest.mark.parametrize(
    ("change", "is_kept"),
    [
        (lambda file, path: path.field.add(name="new", number=99), True),
        (lambda file, path: file.service[0].method.add(name="New"), True),
        (lambda file, path: path.field.pop(), False),
        (lambda file, path: setattr(path.field[0], "number", 99), False),
        (lambda file, path: setattr(path.field[0], "type", path.field[0].TYPE_BYTES), False),
        (lambda file, path: path.enum_type[0].value.pop(), False),
        (lambda file, path: file.service[0].method.pop(), False),
    ],
)
def test_grpc_definitions_may_only_grow(change, is_kept):
    file = FileDescriptorProto.FromString(node_pb2.DESCRIPTOR.serialized_pb)
    released = set(grpc_facts(file))
    change(file, next(message for message in file.message_type if message.name == "Path"))
    assert (not broken(released, set(grpc_facts(file)))) == is_kept


@pytest.mark.parametrize(
    ("row", "keeps_fields", "keeps_values"),
    [
        ({"cost": 1, "text": "cut L7 at w/a", "new": 0}, True, True),
        ({"cost": 1, "text": "w/a reports that L7 is down"}, True, True),
        ({"cost": 1, "text": "cut L8 at w/a"}, True, False),
        ({"cost": 2, "text": "cut L7 at w/a"}, True, False),
        ({"cost": True, "text": "cut L7 at w/a"}, False, False),
        ({"text": "cut L7 at w/a"}, False, False),
        (None, False, False),
    ],
)
def test_json_may_gain_fields_and_reword_sentences(row, keeps_fields, keeps_values):
    released, later = {"rows": [{"cost": 1, "text": "cut L7 at w/a"}]}, {"rows": [row] * bool(row)}
    assert (fields(released) <= fields(later)) == keeps_fields
    assert (not list(differences(released, later))) == keeps_values
