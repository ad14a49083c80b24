"""The report as one HTML page that needs no other file, and runs no script."""

import base64
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element

from pqframe.analysis.markup import as_html, tag
from pqframe.analysis.report import Report, html_section

#: More coefficients than this belong in a CSV file.
MOST_SHOWN = 500
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 66rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; line-height: 1.25; margin-bottom: .25rem }
h2 { font-size: 1.05rem; margin: 2rem 0 .5rem; padding-bottom: .25rem;
     border-bottom: 1px solid #d5dae1 }
ul { margin: 0; padding-left: 1.2rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15rem .75rem; overflow-wrap: normal; unicode-bidi: isolate }
td:first-child { overflow-wrap: anywhere; min-width: 7rem }
th { font-weight: 600; border-bottom: 1px solid #8a94a3 }
tbody tr:nth-child(even) { background: #f3f5f8 }
.block { max-width: 100%; overflow-x: auto; margin-bottom: .5rem }
.note, figcaption { color: #556070; margin: .25rem 0; font-size: .9rem }
.warnings { background: #fff4e0; border-left: 4px solid #d98400; padding: .5rem 1rem;
            margin-top: 1rem }
.warnings h2 { margin-top: 0; border: 0; padding: 0 }
.charts { display: grid; gap: 1.5rem;
          grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)) }
figure { margin: 0; break-inside: avoid }
figure.wide { grid-column: 1 / -1 }
img { width: 100% }
"""


class Chart(NamedTuple):
    svg: bytes
    title: str
    caption: str
    wide: bool = False


def page(report: Report, charts: Iterable[Chart]) -> str:
    title, _, facts = report.headline.rpartition(": ")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", **{"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", _STYLE.replace("\n", " ")),
    )
    warnings = html_section(report.warnings, "h2")
    body = tag(
        "body",
        tag("h1", title),
        tag("p", f"{facts}. {report.status}", class_="note"),
        *[tag("div", *warnings, class_="warnings")] * bool(warnings),
        *html_section(report.decisions, "h2"),
        *html_section(report.quality, "h2"),
        tag("h2", "Charts"),
        tag("div", *map(_figure, charts), class_="charts"),
        *html_section(report.coefficients, "h2"),
    )
    return f"<!DOCTYPE html>\n{as_html(tag('html', head, body, lang='en'))}\n"


def fragment(report: Report) -> str:
    """For a notebook, whose own style applies."""
    sections = report.warnings, report.decisions, report.quality, report.coefficients
    content = [element for section in sections for element in html_section(section, "h4")]
    parts = tag("p", tag("strong", report.headline)), *content, tag("p", report.status)
    return as_html(tag("div", *parts, class_="tex2jax_ignore mathjax_ignore"))


def _figure(chart: Chart) -> Element:
    # As an image, a drawing can hold no script or link, whatever its labels say.
    source = "data:image/svg+xml;base64," + base64.b64encode(chart.svg).decode()
    image = tag("img", src=source, alt=chart.title)
    caption = tag("figcaption", f"{chart.title}. {chart.caption}")
    return tag("figure", image, caption, class_="wide" if chart.wide else "")
