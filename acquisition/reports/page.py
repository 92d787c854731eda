"""The report's frame and style: one HTML file with no scripts, for a screen or for A4."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path

from streaming.errors import InputError
from streaming.text import printable

LINE_CHARS = 92
"""Of a table of figures, so many fit across A4 in a wide font."""

_OPENING = '<!doctype html>\n<html lang="en"><meta name="generator" content="vitalgate">'
_HEAD = """<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
@page { size: A4; margin: 14mm 14mm 16mm;
        @bottom-left { content: "vitalgate: not a certified medical device"; font: 8pt sans-serif }
        @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif } }
body { font: 15px/1.4 system-ui, sans-serif; color: #1c2733; background: #fff;
       max-width: 58rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { margin: 0; font-size: 1.6em; overflow-wrap: anywhere }
h2 { margin: 1.3em 0 .4em; border-bottom: 1px solid #ccd5dd; font-size: 1.2em }
h2, h2 + p { break-after: avoid }
p { margin: .3em 0; color: #4a5866 }
.verdict { margin: .6em 0; padding: .4em .8em; border: 1px solid #8795a3; color: inherit }
.grave { border: 2px solid #b3121f; font-weight: 600; list-style: none }
.table { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
tr, figure { break-inside: avoid }
th, td { text-align: left; vertical-align: top; padding: .15em 1em .15em 0 }
tbody th { white-space: nowrap }
.hours table { width: 100%; font-size: .9em }
.hours :is(th, td) { padding: .15em .45em; border-bottom: 1px solid #dde3e9; text-align: right }
.hours td { white-space: nowrap }
.hours thead th { vertical-align: bottom; border-color: #8795a3 }
:is(.notes, .details) td { overflow-wrap: anywhere }
.hours + .hours { margin-top: 1em }
.details { font-size: .85em }
.lesser { display: grid; grid-template-columns: 1fr 1fr; gap: 0 1em }
figure { margin: .7em 0 }
figcaption { font-weight: 600 }
figure > svg { display: block; overflow: visible }
text { fill: #4a5866; font-size: 13px }
circle { fill: #b3121f }
.grid { stroke: #dde3e9 }
.band { fill: #b7d3ee }
.line, .trace { fill: none; stroke-linecap: round; stroke-linejoin: round }
.line { stroke: #12599e; stroke-width: 1.3 }
.trace { stroke: #000; stroke-width: 22 }
.small { stroke: #f3c9c9; stroke-width: .08 }
.large { stroke: #e08e8e; stroke-width: .16 }
.mark { stroke: #12599e; stroke-width: .3; stroke-dasharray: 1 .6 }
.paper text { font-size: 2.5px; white-space: pre }
.paper .beat { text-anchor: middle }
.paper .odd { fill: #b3121f; font-size: 3px; font-weight: 700 }
.paper .mark + text { fill: #12599e; stroke: #fff; stroke-width: .8; paint-order: stroke }
@media screen and (max-width: 640px) {
  figure { overflow-x: auto }
  figure > svg { min-width: 640px }
  .lesser { display: block }
  .lesser svg { min-width: 0 }
  .words :is(th, td) { display: block }
}
@media print {
  body { max-width: none; margin: 0; padding: 0; font-size: 9.5pt }
  .paper { width: 180mm }
  .table { overflow: visible }
}
</style>"""


def check_replaceable(path: Path) -> None:
    """An earlier report can be made again; any other file might be the only copy."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(len(_OPENING)) not in (b"", _OPENING.encode()):
                raise InputError(f"{path}: is there, and is not a report; choose another name")


def page(title: str, body: Iterable[str]) -> str:
    return "\n".join([_OPENING, _HEAD, tag("title", title), tag("h1", title), *body])


def tag(name: str, text: str, kind: str = "") -> str:
    opening = f'{name} class="{kind}"' if kind else name
    return f"<{opening}>{escape(printable(text))}</{name}>"


def table(rows: Iterable[Sequence[str]], kind: str = "", headings: Sequence[str] = ()) -> str:
    head = "".join(tag("th", heading) for heading in headings)
    body = "".join(
        f"<tr>{tag('th', first)}{''.join(tag('td', cell) for cell in rest)}</tr>"
        for first, *rest in rows
    )
    head = head and f"<thead><tr>{head}</tr></thead>"
    return f'<div class="table {kind}"><table>{head}<tbody>{body}</tbody></table></div>'


def figure_tables(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """As many as A4 needs, each with the first column.

    A browser shrinks every page to fit the widest table, and the strips would lose their scale.
    """
    columns = zip(headings, *rows, strict=True)
    widths = [2 + max(map(len, (*heading.split(), *cells))) for heading, *cells in columns]
    groups = [[0]]
    for column in range(1, len(widths)):
        if sum(widths[at] for at in groups[-1]) + widths[column] > LINE_CHARS:
            groups.append([0])
        groups[-1].append(column)
    for group in groups:
        head, *body = ([row[at] for at in group] for row in (headings, *rows))
        yield table(body, "hours", head)
