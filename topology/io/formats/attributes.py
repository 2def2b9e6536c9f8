"""What the attributes of nodes and links mean, in the formats that leave their names free."""

import re
from collections.abc import Iterable
from decimal import Decimal

from gmplslab.topology.errors import InputError, located
from gmplslab.topology.io.imported import NOT_DEGREES, Draft, DraftLink
from gmplslab.topology.io.spelling import plain_bandwidth, trimmed, with_point
from gmplslab.topology.model.bandwidth import LARGEST_CAPACITY, STS1_BITS_PER_SECOND, parse_capacity
from gmplslab.topology.model.network import Position

Attributes = dict[str, str]

LONGITUDES = ("longitude", "lon", "long", "lng")
LATITUDES = ("latitude", "lat")
UNKNOWN = ("", "-", "?", "n/a", "na", "nan", "none", "null", "unknown")
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_NUMBER = re.compile(r"[-+]?(\d{1,30}(\.\d{0,40})?|\.\d{1,40})(e[-+]?\d{1,2})?", re.IGNORECASE)
_RATE = re.compile(r"([\d.]+) ?([kmgt]?)(b/s|bps|bits?/s|bit|be?|e|ige)?")
_SPEED_KEY = re.compile(r"(?:link)?(?:capacity|bandwidth|speed|rate|bw)(?:([kmgt]?)b(?:it)?s?p?s)?")


def plain_key(key: str) -> str:
    """`Link Speed (Gb/s)` is `linkspeedgbs`."""
    return "".join(filter(str.isalnum, key[:100].casefold()))


def attributes(pairs: Iterable[tuple[str, str]]) -> Attributes:
    """The values of a repeated key, as GML writes a list, are joined by spaces."""
    found: dict[str, list[str]] = {}
    for key, value in pairs:
        if value := trimmed(value):
            found.setdefault(plain_key(key), []).append(value)
    return {key: " ".join(dict.fromkeys(v) if key != "pos" else v) for key, v in found.items()}


def number(text: str) -> Decimal | None:
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def point(x: str, y: str) -> Position | None:
    """No coordinate has thousands, so a comma in one is a decimal mark."""
    first, second = (number(text.replace(",", ".").replace("−", "-")) for text in (x, y))
    return None if first is None or second is None else (float(first), float(second))


def add_node(draft: Draft, place: str, node: str, given: Attributes) -> None:
    draft.add_node(place, node, _first(given, "label", "name"))
    add_position(draft, node, _first(given, *LONGITUDES), _first(given, *LATITUDES))
    pair = re.findall(r"[^\s,()\[\]]+", given.get("pos", ""))[:2]
    if at := point(*pair) if len(pair) == 2 else point(_first(given, "x"), _first(given, "y")):
        draft.points[node] = at
    elif pair:
        draft.remark(NOT_DEGREES, draft.labels[node])


def add_position(draft: Draft, node: str, longitude: str, latitude: str) -> None:
    if at := point(longitude, latitude):
        draft.positions.setdefault(node, at)
    elif longitude.casefold() not in UNKNOWN or latitude.casefold() not in UNKNOWN:
        draft.remark(NOT_DEGREES, draft.labels[node])


def add_link(
    draft: Draft, place: str, ends: tuple[str, str], given: Attributes, *, is_directed: bool
) -> None:
    with located(place):
        speed = _link_speed(draft, given)
    draft.add_link(DraftLink(place, ends, speed, is_directed))


def speed_unit(key: str) -> str | None:
    """For a plain key that names a speed, the unit that it names too, such as `gb/s`, or ``."""
    if not (found := _SPEED_KEY.fullmatch(key)):
        return None
    return "" if found[1] is None else f"{found[1]}b/s"


def read_speed(draft: Draft, text: str, unit: str = "", mark: str | None = None) -> Decimal | None:
    """In bits a second. A bare number counts STS-1 units, unless it is too large for that."""
    if text.casefold() in UNKNOWN:
        return None
    if (bare := number(with_point(text, mark))) is None:
        return _rate(plain_bandwidth(" ".join(text.split()), mark))
    if bare < 0:
        raise InputError(f"speed {text!r} is negative")
    if unit:
        return bare * _PREFIXES[unit.removesuffix("b/s")]
    if bare > LARGEST_CAPACITY or not bare:
        return bare
    if bare % 1:
        raise InputError(f"speed {text!r} has no unit; write it as {bare}G or {bare}M")
    draft.remark("speeds without a unit count STS-1 units", text)
    return bare * STS1_BITS_PER_SECOND


def _rate(text: str) -> Decimal:
    rate = _RATE.fullmatch(text)
    if rate and (rate[2] or rate[3]) and (value := number(rate[1])) is not None:
        return value * _PREFIXES[rate[2]]
    return Decimal(parse_capacity(re.sub(r"(?<=\d)[cC]$", "", text)) * STS1_BITS_PER_SECOND)


def _link_speed(draft: Draft, given: Attributes) -> Decimal | None:
    """The Topology Zoo has the speed in up to three forms, of which the label is the loosest."""
    if (raw := number(given.get("linkspeedraw", ""))) and raw > 0:
        return raw
    prefix = given.get("linkspeedunits", "")[:1].casefold()
    for key, text in given.items():
        if (unit := speed_unit(key)) is not None:
            unit = unit or (f"{prefix}b/s" if prefix and prefix in _PREFIXES else "")
            try:
                return read_speed(draft, text[:100], unit)
            except InputError:
                draft.remark("speeds that cannot be read count as unknown", repr(text[:40]))
                return None
    for key in ("linklabel", "linktype", "label"):
        text = " ".join(given.get(key, "")[:100].split())
        if re.fullmatch(r"(?i)(oc|stm|sts)-? ?\d+c?|[\d.]+ ?[kmg](b/s|bps|bit/s|b?e|ige)", text):
            try:
                return _rate(text.lower())
            except InputError:
                continue
    return None


def _first(given: Attributes, *keys: str) -> str:
    return next((given[key] for key in keys if key in given), "")
