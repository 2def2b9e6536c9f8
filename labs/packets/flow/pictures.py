"""A story as text, Mermaid, SVG or HTML."""

from collections.abc import Iterator
from html import escape

from gmplslab.labs.packets.flow.story import Row, Story
from gmplslab.proto.anatomy import anatomy, described, outline
from gmplslab.proto.common import Protocol

_COLOURS = {Protocol.RSVP: "#0072B2", Protocol.PCEP: "#8E4585", Protocol.OSPF: "#007A5A"}
_ALARM = "#C24E00"
_CELL = 3  # characters
_LEFT, _STEP, _ROW, _LETTER = 100, 34, 20, 7  # pixels
_STYLE = """
body { font: 13px system-ui, sans-serif; margin: 1em; background: #fff; color: #111 }
svg { display: block } header { position: sticky; top: 0; background: #fff }
summary { display: block; cursor: pointer } summary:hover, summary:focus { background: #eef3f8 }
pre { margin: 0.4em 0 0.8em 100px; padding: 0.6em; background: #f5f5f5; white-space: pre-wrap }
"""


def _places(story: Story) -> dict[int, int]:
    return {
        node: at for at, node in enumerate(n for nodes in story.domains().values() for n in nodes)
    }


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in text)


def text(story: Story) -> str:
    places = _places(story)
    rails = ("│" + " " * (_CELL - 1)) * len(places)
    lines = [f"{'':12}{rails[: at * _CELL]}{story.name(node)}" for node, at in places.items()]
    lines.append(f"{'ms':>10}  {rails}")
    for row in story.rows:
        if row.is_folded:
            drawn = "═" * (len(rails) - _CELL + 1) + " " * (_CELL - 1)
        else:
            a, b = (places[end] * _CELL for end in (row.first.sender, row.first.receiver))
            shaft = "─" * (abs(a - b) - 2)
            arrow = "◆" if a == b else f"├{shaft}▶│" if a < b else f"│◀{shaft}┤"
            drawn = rails[: min(a, b)] + arrow + rails[max(a, b) + 1 :]
        lines.append(f"{story.milliseconds(row):10.1f}  {drawn}{row.text}")
    return "\n".join(_printable(line).rstrip() for line in lines) + "\n"


def mermaid(story: Story) -> str:
    def safe(words: str) -> str:
        return "".join(c if c.isalnum() or c in " ,./" else f"#{ord(c)};" for c in words)

    places, lines = _places(story), ["sequenceDiagram"]
    for domain, nodes in story.domains().items():
        members = [
            f"    participant n{places[node]} as {safe(story.label(node))}" for node in nodes
        ]
        lines += [f"  box transparent {safe(domain)}", *members, "  end"] if domain else members
    for row in story.rows:
        if row.is_folded:
            lines.append(f"  Note over n0,n{len(places) - 1}: {safe(row.text)}")
        else:
            lines.append(
                f"  n{places[row.first.sender]}->>n{places[row.first.receiver]}: {safe(row.text)}"
            )
    return "\n".join(lines) + "\n"


class _Drawing:
    def __init__(self, story: Story) -> None:
        self._story = story
        self._xs = {node: _LEFT + at * _STEP for node, at in _places(story).items()}
        self._right = _LEFT + len(self._xs) * _STEP
        longest = max((len(story.label(node)) for node in self._xs), default=0)
        self.top = 44 + min(longest, 24) * 6
        self.width = self._right + 20 + _LETTER * max([24, *(len(row.text) for row in story.rows)])

    def frame(self, height: int, content: str) -> str:
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{self.width}" height="{height}" '
            f'font-family="sans-serif" font-size="12">{content}</svg>'
        )

    def _bands(self, height: int) -> Iterator[str]:
        for at, nodes in enumerate(self._story.domains().values()):
            x, fill = self._xs[nodes[0]] - _STEP // 2, ("#8881", "#8883")[at % 2]
            yield f'<rect x="{x}" width="{len(nodes) * _STEP}" height="{height}" fill="{fill}"/>'

    def head(self) -> str:
        parts = [
            *self._bands(self.top),
            _words(_LEFT - 24, self.top - 6, "ms", 'text-anchor="end"'),
        ]
        for domain, nodes in self._story.domains().items():
            middle = (self._xs[nodes[0]] + self._xs[nodes[-1]]) // 2
            parts.append(_words(middle, 16, domain, 'text-anchor="middle" font-weight="bold"'))
        for node, x in self._xs.items():
            turned = f'transform="translate({x + 4} {self.top - 6}) rotate(-90)"'
            parts.append(_words(0, 0, self._story.label(node)[:24], turned))
        return "".join(parts)

    def row(self, row: Row) -> str:
        is_alarm = row.label.startswith(("Notify", "PathErr", "ResvErr", "PCErr"))
        colour, y = _ALARM if is_alarm else _COLOURS[row.first.protocol], _ROW // 2
        rails = "".join(f"M{x} 0v{_ROW}" for x in self._xs.values())
        parts = [*self._bands(_ROW), f'<path d="{rails}" stroke="#aaa"/>']
        if row.is_folded:
            size = f'x="{_LEFT - 6}" y="5" width="{self._right - _LEFT - _STEP + 12}" height="10"'
            parts.append(f'<rect {size} rx="5" fill="{colour}" opacity="0.6"/>')
        else:
            a, b = self._xs[row.first.sender], self._xs[row.first.receiver]
            back = -8 if a < b else 8
            dashes = ' stroke-dasharray="5 3"' * (row.first.protocol is Protocol.PCEP)
            parts.append(
                f'<path d="M{a} {y}H{b + back}" stroke="{colour}" stroke-width="1.6"{dashes}/>'
            )
            parts.append(f'<path d="M{b} {y}l{back} -4v8z" fill="{colour}"/>')
        time = f"{self._story.milliseconds(row):.1f}"
        parts.append(_words(_LEFT - 24, y + 4, time, 'text-anchor="end" fill="#555"'))
        return "".join([*parts, _words(self._right, y + 4, row.text, f'fill="{colour}"')])


def _words(x: int, y: int, words: str, style: str) -> str:
    return f'<text x="{x}" y="{y}" {style}>{escape(_printable(words))}</text>'


def svg(story: Story) -> str:
    drawing = _Drawing(story)
    rows = (
        f'<g transform="translate(0 {drawing.top + at * _ROW})">{drawing.row(row)}</g>'
        for at, row in enumerate(story.rows)
    )
    content = "\n".join(['<rect width="100%" height="100%" fill="#fff"/>', drawing.head(), *rows])
    return drawing.frame(drawing.top + len(story.rows) * _ROW + 8, content) + "\n"


def html(story: Story) -> str:
    drawing, title = _Drawing(story), escape(story.title)
    lines = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f'<link rel="icon" href="data:,"><style>{_STYLE}</style>',
        f"<p><b>{title}</b>. Click a message to open it.</p>",
        f"<header>{drawing.frame(drawing.top, drawing.head())}</header>",
    ]
    for row in story.rows:
        opened = escape("\n".join(map(_printable, _objects(story, row))))
        drawn = drawing.frame(_ROW, drawing.row(row))
        lines.append(f"<details><summary>{drawn}</summary><pre>{opened}</pre></details>")
    return "\n".join([*lines, "</html>", ""])


def _objects(story: Story, row: Row) -> Iterator[str]:
    message = row.first
    which = "The last of them is frame" if row.is_folded else "Frame"
    yield (
        f"{which} {message.frame}, from {story.name(message.sender)} to "
        f"{story.name(message.receiver)}"
    )
    for part in anatomy(message.protocol, message.data).parts:
        yield from outline(described(part))


FORMATS = {"text": text, "svg": svg, "html": html, "mermaid": mermaid}
