"""SNDlib's networks, in its native format and in XML.

A link's speed is its pre-installed capacity. The modules that could be bought for it are not.
"""

import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from gmplslab.topology.errors import InputError
from gmplslab.topology.io.formats.attributes import number, point
from gmplslab.topology.io.formats.elements import Element
from gmplslab.topology.io.imported import NOT_DEGREES, Draft, DraftLink
from gmplslab.topology.model.limits import MOST_VALUES

_UNITS = {f"{p}BITPERSEC": 1000**n for n, p in enumerate(("", "K", "M", "G", "T"))}
_WORD = r"([^\s()]++)"
_PAIR = rf"\(\s*+{_WORD}\s++{_WORD}\s*+\)"
_SECTION = re.compile(r"(\w++)\s*+\((\s*+\))?")
_RECORDS = {
    "NODES": (rf"{_WORD}\s*+(?:{_PAIR}|\(\s*+\))?", "name ( longitude latitude )"),
    "LINKS": (rf"{_WORD}\s*+{_PAIR}\s*+{_WORD}?.*", "id ( source target ) capacity ..."),
    "DEMANDS": (rf"{_WORD}\s*+{_PAIR}\s*+\S++\s++{_WORD}.*", "id ( source target ) unit value ..."),
}


def read_native(path: Path, text: str, draft: Draft) -> None:
    for place, section, line in _records(path, text):
        key, _, value = line.partition("=")
        if section == "META" and key.strip().lower() == "unit":
            _set_unit(draft, place, value.strip())
        if section not in _RECORDS:
            continue
        pattern, form = _RECORDS[section]
        if not (record := re.fullmatch(pattern, line)):
            raise InputError(f"{place}: a line of {section} is `{form}`")
        if section == "NODES":
            _add_node(draft, place, record[1], record[2] or "", record[3] or "")
        elif section == "LINKS":
            _add_link(draft, place, record[2], record[3], record[4] or "0")
        else:
            draft.demands.append((place, record[2], record[3], _amount(place, record[4])))
    _find_directions(draft)


def _records(path: Path, text: str) -> Iterator[tuple[str, str, str]]:
    """The place, section and text of each line inside a section."""
    section, start, depth = "", "", 0
    for index, whole in enumerate(io.StringIO(text), 1):
        place, line = f"{path}:{index}", whole.partition("#")[0].strip()
        if index > MOST_VALUES:
            raise InputError(f"{place}: the file has more than the limit of {MOST_VALUES:,} lines")
        if line.startswith("?"):
            if (kind := re.search(r"type: *(\w+)", line.lower())) and kind[1] != "network":
                raise InputError(f"{place}: this is an SNDlib {kind[1]}, not a network")
        elif line and depth:
            depth = 1 if section == "META" else depth + line.count("(") - line.count(")")
            if line == ")" and (depth == 0 or section == "META"):
                depth = 0
            elif depth < 1 or (depth > 1 and section in _RECORDS):
                raise InputError(f"{place}: the brackets of this line do not match")
            else:
                yield place, section, line
        elif line:
            if not (opening := _SECTION.fullmatch(line)):
                raise InputError(f"{place}: a section such as `NODES (` must start here")
            section, start, depth = opening[1].upper(), place, 0 if opening[2] else 1
    if depth:
        raise InputError(f"{start}: section {section} does not close")


def read_xml(root: Element, draft: Draft) -> None:
    if unit := root.text_of("meta", "unit"):
        _set_unit(draft, root.all("meta", "unit")[0].place, unit)
    for nodes in root.all("networkstructure", "nodes"):
        for node in nodes.all("node"):
            x, y = (node.text_of("coordinates", axis) for axis in "xy")
            _add_node(draft, node.place, node.get("id"), x, y)
        if nodes.get("coordinatesType").lower() == "pixel":
            draft.points.clear()
    for link in root.all("networkstructure", "links", "link"):
        capacity = link.text_of("preinstalledmodule", "capacity") or "0"
        _add_link(draft, link.place, link.text_of("source"), link.text_of("target"), capacity)
    for demand in root.all("demands", "demand"):
        amount = _amount(demand.place, demand.text_of("demandvalue"))
        draft.demands.append(
            (demand.place, demand.text_of("source"), demand.text_of("target"), amount)
        )
    _find_directions(draft)


def _find_directions(draft: Draft) -> None:
    """The file does not say that its links are directed. They are if each has an opposite."""
    ways = Counter(link.ends for link in draft.links)
    if all(ways[b, a] == links for (a, b), links in ways.items()):
        draft.links = [replace(link, is_directed=True) for link in draft.links]


def _set_unit(draft: Draft, place: str, unit: str) -> None:
    spelt = unit.upper().replace("BITSPER", "BITPER")  # SNDlib has both
    if unit and spelt not in _UNITS:
        raise InputError(f"{place}: unit {unit[:40]!r} is not one of {', '.join(_UNITS)}")
    draft.demand_unit = _UNITS.get(spelt, draft.demand_unit)


def _add_node(draft: Draft, place: str, node: str, x: str, y: str) -> None:
    draft.add_node(place, node)
    if at := point(x, y):
        draft.points[node] = at
    elif x or y:
        draft.remark(NOT_DEGREES, draft.labels[node])


def _add_link(draft: Draft, place: str, source: str, target: str, capacity: str) -> None:
    speed = _amount(place, capacity) * draft.demand_unit
    draft.add_link(DraftLink(place, (source, target), speed))


def _amount(place: str, text: str) -> Decimal:
    if (amount := number(text)) is None or amount < 0:
        raise InputError(f"{place}: {text[:40]!r} must be a number, 0 or more, such as 1.5")
    return amount
