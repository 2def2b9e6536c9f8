"""Writes lab files and traces. A file is only ever replaced by a whole one."""

import csv
import io
import json
from collections.abc import Iterable
from pathlib import Path

from gmplslab.topology.bandwidth import SONET_LEVELS
from gmplslab.topology.errors import InputError
from gmplslab.topology.files.trace import COLUMNS, Demand
from gmplslab.topology.network import Link, Network, domain_of


def lab_text(network: Network, comment: str) -> str:
    lines = [f"# {' '.join(comment.split())}", f"name: {_quoted(network.name)}", "domains:"]
    for domain, members in network.domains.items():
        lines += [f"  {_quoted(domain)}:", "    nodes:"]
        lines += [f"      - {_quoted(node.partition('/')[2])}" for node in members]
        inside = [
            k for k in network.links if domain_of(k.ends[0]) == domain and not k.joins_domains
        ]
        lines += ["    links:"] * bool(inside) + [f"      - {_link(k)}" for k in inside]
    between = [f"  - {_link(link)}" for link in network.links if link.joins_domains]
    return "\n".join([*lines, *["links:"] * bool(between), *between, ""])


def _link(link: Link) -> str:
    names = link.ends if link.joins_domains else (end.partition("/")[2] for end in link.ends)
    ends = ", ".join(map(_quoted, names))
    capacity = f"OC-{link.capacity}" if link.capacity in SONET_LEVELS else link.capacity
    if link.srlg:
        groups = ", ".join(map(_quoted, link.srlg))
        return f"{{ends: [{ends}], capacity: {capacity}, srlg: [{groups}]}}"
    return f"[{ends}, {capacity}]"


def _quoted(name: str) -> str:
    is_plain = name[:1].isalpha() and all(c.isalnum() or c in "/_-" for c in name)
    is_word = name.lower() in ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
    return name if is_plain and not is_word else json.dumps(name, ensure_ascii=False)


def trace_text(demands: Iterable[Demand]) -> str:
    rows = ((d.time, d.source, d.destination, d.bandwidth, d.duration) for d in demands)
    return csv_text(COLUMNS, rows)


def csv_text(columns: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""

    def cell(value: object) -> object:
        return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *(map(cell, row) for row in rows)])
    return text.getvalue()


def write_file(path: Path, content: str | bytes, *, force: bool = True) -> None:
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)
        elif path.exists() and not force and path.read_bytes() != data:
            raise InputError(f"{path} exists already; name another file, or give --force")
        else:
            draft = path.resolve().with_name(f".{path.name}.draft")
            draft.write_bytes(data)
            draft.replace(path.resolve())
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
