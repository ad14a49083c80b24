"""HTML as a tree, never as joined strings, so that text from the data stays text."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, tostring

from pqframe.analysis.layout import printable

_SIDES = {"<": "left", ">": "right"}


class Block(NamedTuple):
    """A table whose first row is its header, and any lines below it."""

    cells: Sequence[Sequence[str]]
    #: A < or > for each column.
    align: str
    notes: Sequence[str] = ()


def tag(name: str, /, *content: Element | str, **attributes: str) -> Element:
    """Text comes before any elements. An attribute such as class is spelt class_."""
    element = Element(name, {key.rstrip("_"): printable(v) for key, v in attributes.items()})
    element.text = "".join(printable(item) for item in content if isinstance(item, str))
    element.extend(item for item in content if not isinstance(item, str))
    return element


def html_table(block: Block) -> Element:
    def row(kind: str, cells: Sequence[str]) -> Element:
        sides = (f"text-align:{_SIDES[side]}" for side in block.align)
        return tag("tr", *(tag(kind, c, style=s) for c, s in zip(cells, sides, strict=True)))

    header, *body = block.cells
    rows = tag("thead", row("th", header)), tag("tbody", *(row("td", cells) for cells in body))
    notes = (tag("p", note, class_="note") for note in block.notes)
    # In a notebook, text between dollar signs would otherwise be set as mathematics.
    return tag("div", tag("table", *rows), *notes, class_="block tex2jax_ignore mathjax_ignore")


def as_html(element: Element) -> str:
    return tostring(element, encoding="unicode", method="html")
