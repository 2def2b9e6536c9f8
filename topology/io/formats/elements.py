"""XML as a tree whose elements know their lines. Nothing is expanded, and nothing is fetched."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from gmplslab.topology.errors import InputError
from gmplslab.topology.io.spelling import trimmed
from gmplslab.topology.io.text import line_at
from gmplslab.topology.model.limits import check_structure


@dataclass(slots=True)
class Element:
    tag: str  #: in lower case, without its prefix
    attributes: dict[str, str]
    file: Path
    line: int
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    @property
    def text(self) -> str:
        return trimmed("".join(self.pieces))

    def get(self, attribute: str) -> str:
        return trimmed(self.attributes.get(attribute, ""))

    def all(self, tag: str, *below: str) -> list["Element"]:
        found = [child for child in self.children if child.tag == tag]
        return [inner for child in found for inner in child.all(*below)] if below else found

    def text_of(self, *tags: str) -> str:
        found = self.all(*tags)
        if len(found) > 1:
            raise InputError(f"{found[1].place}: <{tags[-1]}> stands twice")
        return found[0].text if found else ""

    def descendants(self) -> Iterator["Element"]:
        for child in self.children:
            yield child
            yield from child.descendants()


def parse_xml(path: Path, text: str) -> Element:
    body = text.lstrip()
    skipped = line_at(text, len(text) - len(body)) - 1
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    stack = [Element("", {}, path, 0)]
    count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        check_structure(len(stack), count)
        name = tag.rpartition(":")[2].lower()
        element = Element(name, attributes, path, parser.CurrentLineNumber + skipped)
        stack[-1].children.append(element)
        stack.append(element)

    def doctype(name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if has_subset:
            raise InputError("XML that declares entities or defaults is refused; remove <!DOCTYPE>")

    def skip(name: str, is_parameter: bool) -> None:
        raise InputError(f"bad XML: undefined entity &{name};")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: stack.pop()
    parser.CharacterDataHandler = lambda data: stack[-1].pieces.append(data)
    parser.StartDoctypeDeclHandler = doctype
    parser.SkippedEntityHandler = skip
    try:
        parser.Parse(body.encode(errors="replace"), True)
    except expat.ExpatError as error:
        place = f"{path}:{error.lineno + skipped}:{error.offset + 1}"
        raise InputError(f"{place}: bad XML: {expat.ErrorString(error.code)}") from None
    except InputError as error:
        raise InputError(f"{path}:{parser.CurrentLineNumber + skipped}: {error}") from None
    return stack[0].children[0]
