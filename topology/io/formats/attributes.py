"""Interprets the attributes of nodes and links, for formats that do not fix their names."""

import re
from collections.abc import Iterable
from decimal import Decimal

from gmplslab.topology.errors import InputError, located
from gmplslab.topology.io.formats.builder import NOT_DEGREES, RawLink, TopologyBuilder
from gmplslab.topology.io.spelling import plain_bandwidth, trimmed, with_point
from gmplslab.topology.io.units import read_length
from gmplslab.topology.model.bandwidth import LARGEST_CAPACITY, STS1_BITS_PER_SECOND, parse_capacity
from gmplslab.topology.model.network import Position

Attributes = dict[str, str]

LONGITUDES = ("longitude", "lon", "long", "lng")
LATITUDES = ("latitude", "lat")
UNKNOWN = ("", "-", "?", "n/a", "na", "nan", "none", "null", "unknown")
STS1_UNITS = "STS-1"
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_NUMBER = re.compile(r"[-+]?(\d{1,30}(\.\d{0,40})?|\.\d{1,40})(e[-+]?\d{1,2})?", re.IGNORECASE)
_RATE = re.compile(r"([\d.]+) ?([kmgt]?)(b/s|bps|bits?/s|bit|be?|e|ige)?")
_SPEED_KEY = re.compile(r"(?:link)?(?:capacity|bandwidth|speed|rate|bw)(?:([kmgt]?)b(?:it)?s?p?s)?")
_LENGTH_KEY = re.compile(
    r"(?:link|fibre|fiber)?(?:length|distance|dist)(?:in)?(km|m|mi|miles)?|(km)"
)


def plain_key(key: str) -> str:
    """Reduce a key to lower-case letters and digits: `Link Speed (Gb/s)` gives `linkspeedgbs`."""
    return "".join(filter(str.isalnum, key[:100].casefold()))


def attributes(pairs: Iterable[tuple[str, str]]) -> Attributes:
    """Return the non-empty values by plain key.

    GML writes a list as a repeated key, so the values of such a key are joined by spaces.
    """
    found: dict[str, list[str]] = {}
    for key, value in pairs:
        if value := trimmed(value):
            found.setdefault(plain_key(key), []).append(value)
    return {key: " ".join(dict.fromkeys(v) if key != "pos" else v) for key, v in found.items()}


def number(text: str) -> Decimal | None:
    return Decimal(text) if _NUMBER.fullmatch(text) else None


def point(x: str, y: str) -> Position | None:
    """Parse two coordinates. A comma is a decimal mark, since no coordinate has thousands."""
    first, second = (number(text.replace(",", ".").replace("−", "-")) for text in (x, y))
    return None if first is None or second is None else (float(first), float(second))


def add_node(builder: TopologyBuilder, place: str, node: str, given: Attributes) -> None:
    builder.add_node(place, node, _first_of(given, "label", "name"))
    add_position(builder, node, _first_of(given, *LONGITUDES), _first_of(given, *LATITUDES))
    pair = re.findall(r"[^\s,()\[\]]+", given.get("pos", ""))[:2]
    if (
        at := point(*pair)
        if len(pair) == 2
        else point(_first_of(given, "x"), _first_of(given, "y"))
    ):
        builder.points[node] = at
    elif pair:
        builder.remark(NOT_DEGREES, builder.labels[node])


def add_position(builder: TopologyBuilder, node: str, longitude: str, latitude: str) -> None:
    if at := point(longitude, latitude):
        builder.positions.setdefault(node, at)
    elif longitude.casefold() not in UNKNOWN or latitude.casefold() not in UNKNOWN:
        builder.remark(NOT_DEGREES, builder.labels[node])


def add_link(
    builder: TopologyBuilder,
    place: str,
    ends: tuple[str, str],
    given: Attributes,
    *,
    is_directed: bool,
) -> None:
    with located(place):
        speed = _link_speed(builder, given)
    builder.add_link(RawLink(place, ends, speed, is_directed, length=_link_length(builder, given)))


def length_unit(key: str) -> str | None:
    """Return the unit in a plain key for a length: `km` for `lengthkm`, and "" for `dist`.

    Return None if the key does not name a length.
    """
    found = _LENGTH_KEY.fullmatch(key)
    return None if found is None else found[1] or found[2] or ""


def optional_length(
    builder: TopologyBuilder, text: str, unit: str, mark: str | None = None
) -> float | None:
    """Parse a length into km. One that cannot be read counts as unknown, with a remark."""
    if text.casefold() in UNKNOWN:
        return None
    try:
        return read_length(text, unit, mark)
    except InputError:
        builder.remark("lengths that cannot be read count as unknown", repr(text[:40]))
        return None


def _link_length(builder: TopologyBuilder, given: Attributes) -> float | None:
    for key, text in given.items():
        if (unit := length_unit(key)) is not None:
            return optional_length(builder, text, unit)
    return None


def speed_unit(key: str) -> str | None:
    """Return the unit in a plain key for a speed: `gb/s` for `speedgbs`, and "" for `speed`.

    Return None if the key does not name a speed.
    """
    if not (found := _SPEED_KEY.fullmatch(key)):
        return None
    return "" if found[1] is None else f"{found[1]}b/s"


def read_speed(
    builder: TopologyBuilder, text: str, unit: str = "", mark: str | None = None
) -> Decimal | None:
    """Parse a speed into bits a second. Return None if the text says that it is unknown.

    A bare number is in `unit`. Without one it counts STS-1 units, or bits a second if it is too
    large for that. `mark` is the file's decimal mark.
    """
    if text.casefold() in UNKNOWN:
        return None
    if (bare := number(with_point(text, mark))) is None:
        return _rate(plain_bandwidth(" ".join(text.split()), mark))
    if bare < 0:
        raise InputError(f"speed {text!r} is negative")
    if unit == STS1_UNITS:
        return bare * STS1_BITS_PER_SECOND
    if unit:
        return bare * _PREFIXES[unit.removesuffix("b/s")]
    if bare > LARGEST_CAPACITY or not bare:
        return bare
    if bare % 1:
        raise InputError(f"speed {text!r} has no unit; write it as {bare}G or {bare}M")
    builder.remark("speeds without a unit count STS-1 units", text)
    return bare * STS1_BITS_PER_SECOND


def _rate(text: str) -> Decimal:
    rate = _RATE.fullmatch(text)
    if rate and (rate[2] or rate[3]) and (value := number(rate[1])) is not None:
        return value * _PREFIXES[rate[2]]
    return Decimal(parse_capacity(re.sub(r"(?<=\d)[cC]$", "", text)) * STS1_BITS_PER_SECOND)


def _link_speed(builder: TopologyBuilder, given: Attributes) -> Decimal | None:
    """Return a link's speed in bits a second, from the most exact attribute that gives it.

    The Topology Zoo has up to three: LinkSpeedRaw, LinkSpeed with LinkSpeedUnits, and a label.
    """
    if (raw := number(given.get("linkspeedraw", ""))) and raw > 0:
        return raw
    prefix = given.get("linkspeedunits", "")[:1].casefold()
    for key, text in given.items():
        if (unit := speed_unit(key)) is not None:
            unit = unit or (f"{prefix}b/s" if prefix and prefix in _PREFIXES else "")
            try:
                return read_speed(builder, text[:100], unit)
            except InputError:
                builder.remark("speeds that cannot be read count as unknown", repr(text[:40]))
                return None
    for key in ("linklabel", "linktype", "label"):
        text = " ".join(given.get(key, "")[:100].split())
        if re.fullmatch(r"(?i)(oc|stm|sts)-? ?\d+c?|[\d.]+ ?[kmg](b/s|bps|bit/s|b?e|ige)", text):
            try:
                return _rate(text.lower())
            except InputError:
                continue
    return None


def _first_of(given: Attributes, *keys: str) -> str:
    return next((given[key] for key in keys if key in given), "")
