"""The frame of a report. Every plain `str` is escaped; only `Html` goes in as it is."""

import base64
import hashlib
from collections.abc import Iterable, Sequence
from html import escape

_STYLE = """
:root { color-scheme: light dark; --ink: #1c2430; --soft: #5a6675; --line: #d9dee5;
  --paper: #fff; --panel: #f3f5f8 }
@media (prefers-color-scheme: dark) {
  :root { --ink: #e6eaf0; --soft: #a0abb9; --line: #39424e; --paper: #14181e; --panel: #1e242c }
}
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper);
  max-width: 1100px; margin: 0 auto; padding: 24px 16px; overflow-wrap: anywhere }
h1 { font-size: 24px; margin: 0 } h2 { font-size: 18px; margin: 32px 0 4px }
p { color: var(--soft); margin: 4px 0 10px }
dl { display: flex; flex-wrap: wrap; gap: 10px; margin: 16px 0 }
dl div { background: var(--panel); border-radius: 6px; padding: 8px 14px }
dt { color: var(--soft); font-size: 13px } dd { margin: 0; font-size: 20px; font-weight: 600 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; overflow-wrap: normal }
th, td { padding: 3px 12px; border-bottom: 1px solid var(--line); text-align: right }
th:first-child, td:first-child { text-align: left }
.scroll { overflow: auto; max-height: 85vh }
.legend span { display: inline-block; margin-right: 14px; font-size: 13px }
.legend i { display: inline-block; width: 11px; height: 11px; border-radius: 2px; margin-right: 5px }
svg { display: block; width: 100%; height: auto } svg.chart { max-width: 720px }
svg text { font-size: 12px; fill: var(--soft) } svg .rule { stroke: var(--line) }
"""


class Html(str):
    """Markup that is already safe."""


def join(parts: Iterable[object]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(str(part)) for part in parts))


def tag(name: str, /, *children: object, **attributes: object) -> Html:
    """`class_` gives `class`, and `text_anchor` gives `text-anchor`. An attribute of None is left out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(_text(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Html(f"<{name}{written}>" if name == "input" else f"<{name}{written}>{join(children)}</{name}>")


def _text(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def page(title: str, *body: object, style: str = "", script: str = "") -> str:
    """The page may load nothing, and run no script but the one given here."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}"><link rel="icon" href="data:,">'
        f"{tag('title', title)}<style>{_STYLE}{style}</style></head>\n"
        f"<body>{tag('main', tag('h1', title), *body)}"
        f"{tag('script', Html(script)) if script else ''}</body></html>\n"
    )


def section(heading: str, explanation: str, *body: object) -> Html:
    return tag("section", tag("h2", heading), tag("p", explanation) if explanation else "", *body)


def figures(pairs: Iterable[tuple[str, object]]) -> Html:
    """Headline figures, as a row of tiles."""
    return tag("dl", *(tag("div", tag("dt", name), tag("dd", value)) for name, value in pairs))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Html:
    head = tag("thead", tag("tr", *(tag("th", heading, scope="col") for heading in headings)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div", tag("table", head, body), class_="scroll", tabindex=0)


def legend(entries: Iterable[tuple[str, str]]) -> Html:
    """Draw a legend from pairs of a name and a CSS background."""
    keys = (tag("span", tag("i", style=f"background:{colour}"), name) for name, colour in entries)
    return tag("div", *keys, class_="legend")
