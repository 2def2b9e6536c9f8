"""A YAML document whose values know where they stand.

Scalars stay as they were written, so that nodes named `no`, `007` or `1.10` keep their names.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import yaml

from gmplslab.topology.errors import InputError, located, suggestion
from gmplslab.topology.files.text import read_text

T = TypeVar("T")
_MERGE = "tag:yaml.org,2002:merge"


@dataclass(frozen=True)
class Value:
    file: Path
    node: yaml.Node

    @property
    def place(self) -> str:
        mark = self.node.start_mark
        return f"{self.file}:{mark.line + 1}:{mark.column + 1}"

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.node, yaml.MappingNode)

    @property
    def is_list(self) -> bool:
        return isinstance(self.node, yaml.SequenceNode)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def text(self, what: str) -> str:
        if not isinstance(self.node, yaml.ScalarNode):
            raise self.error(f"{what} must be a single value, not a list or a mapping")
        text = str(self.node.value).strip()
        if not text:
            raise self.error(f"{what} is empty")
        return text

    def parsed(self, what: str, parse: Callable[[str], T]) -> T:
        text = self.text(what)
        with located(self.place):
            return parse(text)

    def items(self, what: str) -> list["Value"]:
        if self.node.value == "":
            return []
        if not self.is_list:
            raise self.error(f"{what} must be a list")
        return [Value(self.file, item) for item in self.node.value]

    def entries(self, what: str) -> list[tuple["Value", "Value"]]:
        """A mapping's keys and values, with what `<<` merges in."""
        if not self.is_mapping:
            raise self.error(f"{what} must be a mapping of `key: value` lines")
        own: dict[str, tuple[Value, Value]] = {}
        merged: dict[str, tuple[Value, Value]] = {}
        for key_node, value_node in self.node.value:
            key, value = Value(self.file, key_node), Value(self.file, value_node)
            if key_node.tag == _MERGE:
                for base in value.items("a merge") if value.is_list else [value]:
                    merged = {k.text("a key"): (k, v) for k, v in base.entries("a merge")} | merged
            elif (name := key.text("a key")) in own:
                raise key.error(f"{name!r} stands twice in {what}; first at {own[name][0].place}")
            else:
                own[name] = key, value
        return list((merged | own).values())

    def fields(
        self, what: str, *, required: Collection[str] = (), optional: Collection[str] = ()
    ) -> dict[str, "Value"]:
        known = [*required, *optional]
        found = {}
        for key, value in self.entries(what):
            name = key.text("a key")
            if name not in known:
                hint = suggestion(name, known) or f"; it takes {', '.join(known)}"
                raise key.error(f"{what} has no key {name!r}{hint}")
            found[name] = value
        for name in required:
            if name not in found:
                raise self.error(f"{what} lacks `{name}`")
        return found


def read_document(path: Path, interpret: Callable[[Value], T]) -> T:
    text = read_text(path)
    try:
        root = yaml.compose(text, Loader=yaml.SafeLoader)
        if root is None:
            raise InputError(f"{path}: the file is empty")
        return interpret(Value(path, root))
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_error(path, error)) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}:{line}: YAML forbids character {error.character:#x}") from None
    except RecursionError:
        raise InputError(f"{path}: the YAML nests too deeply, or merges itself") from None


def _syntax_error(path: Path, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark
    place = f"{path}:{mark.line + 1}:{mark.column + 1}" if mark else str(path)
    message = f"{place}: bad YAML: {error.problem}"
    if "'\\t'" in message:
        return f"{message}; indent with spaces, not tabs"
    if error.context and error.context_mark:
        return f"{message} ({error.context} from line {error.context_mark.line + 1})"
    return message
