"""The report of a model: its content, and that content as text or as HTML."""

import itertools
import textwrap
from collections.abc import Callable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from pqframe.analysis.coefficients import Coefficients, as_block, output_names
from pqframe.analysis.layout import figure, printable, shortened, table
from pqframe.analysis.markup import Block, html_table, tag
from pqframe.analysis.record import Record
from pqframe.io.coding.policy import Decision
from pqframe.io.model.fitted import Model
from pqframe.io.model.metrics import TITLES
from pqframe.io.text import counted, in_arguments, names_in, quoted

WIDTH = 100
#: The coefficients that fit on a screen with the rest.
SHOWN = 10
# More classes than this make a confusion matrix too wide to read.
_MOST_CLASSES, _LONGEST_LABEL, _LONGEST_SPEC = 10, 14, 40
_ORDER = ("auc", "log_loss", "accuracy", "deviance_explained", "r2", "deviance", "rmse", "mae")
_SHARES = ("auc", "accuracy", "r2", "deviance_explained", "concordance")

#: From a sentence that names flags to the one that is shown.
Wording = Callable[[str], str]


def in_python(line: str) -> str:
    return in_arguments(line).replace("no_standardize=", "standardize=")


class Section(NamedTuple):
    title: str
    sentences: Sequence[str] = ()
    blocks: Sequence[Block] = ()


class Report(NamedTuple):
    headline: str
    decisions: Section
    warnings: Section
    quality: Section
    coefficients: Section
    status: str

    @classmethod
    def of(
        cls, model: Model, shown: int = SHOWN, wording: Wording = str, whole_names: bool = False
    ) -> "Report":
        record = Record.of(model)
        made: Sequence[Decision] = record.decisions if record else ()
        return cls(
            _headline(model, record),
            Section("Decisions", [wording(d.line) for d in made if d.kind != "warning"]),
            Section("Warnings", [wording(d.line) for d in made if d.kind == "warning"]),
            _quality(model, record) if record else Section(""),
            _coefficients(model, record, shown, whole_names),
            _status(model, record),
        )

    def lines(self, warnings: bool = True) -> list[str]:
        lines = _wrapped(self.headline, "")
        for section in (
            self.decisions,
            self.quality,
            self.coefficients,
            *[self.warnings] * warnings,
        ):
            if section.sentences or section.blocks:
                lines += ["", *_wrapped(section.title, "")]
                lines += [line for text in section.sentences for line in _wrapped(text, "  ")]
                lines += _side_by_side(section.blocks)
        return [line.rstrip() for line in (*lines, "", *_wrapped(self.status, ""))]


def html_section(section: Section, heading: str) -> list[Element]:
    if not (section.sentences or section.blocks):
        return []
    items = [tag("ul", *(tag("li", text) for text in section.sentences))] * bool(section.sentences)
    layout = "display:flex;flex-wrap:wrap;align-items:flex-start;gap:0 3em"
    blocks = tag("div", *map(html_table, section.blocks), style=layout)
    return [tag(heading, section.title), *items, blocks]


def _wrapped(text: str, indent: str) -> list[str]:
    rest = indent + "  " * bool(indent)
    options = {"initial_indent": indent, "subsequent_indent": rest, "break_on_hyphens": False}
    return textwrap.wrap(printable(text), WIDTH, **options)  # type: ignore[arg-type]


def _side_by_side(blocks: Sequence[Block]) -> list[str]:
    """Or one below the other, if the screen is too narrow."""
    texts = [table(b.cells, b.align, "  ") + [f"  {note}" for note in b.notes] for b in blocks]
    if len(texts) < 2:
        return [line for text in texts for line in text]
    beside = table(list(itertools.zip_longest(*texts, fillvalue="")), "<<", gap=4)
    return beside if max(map(len, beside)) <= WIDTH else [*texts[0], "", *texts[1]]


def _headline(model: Model, record: Record | None) -> str:
    loss, regularizer = (
        shortened(model.parts.get(kind, "unknown"), _LONGEST_SPEC)
        for kind in ("loss", "regularizer")
    )
    targets = ", ".join(map(quoted, names_in(model.schema.target)))
    rows = f", {counted(record.rows, 'row')}" if record else ""
    return (
        f"Model{f' of {targets}' if targets else ''}: {loss} loss, {regularizer} penalty{rows}, "
        f"{np.count_nonzero(model.x):,} of {counted(model.x.size, 'coefficient')} in use"
    )


def _quality(model: Model, record: Record) -> Section:
    title = f"{'Weighted q' if record.weighted else 'Q'}uality on held-out rows of "
    title += (
        f"the {counted(record.folds, 'fold')} that chose lam, so a little optimistic"
        if record.searched
        else counted(record.folds, "fold")
    )
    names = sorted(record.quality, key=lambda name: _ORDER.index(name) if name in _ORDER else -1)
    rows = [[TITLES.get(name, name), *_figures(name, record.quality[name])] for name in names]
    blocks = [Block([["", "model", "null model"], *rows], "<>>")]
    if record.confusion is not None and len(record.confusion) <= _MOST_CLASSES:
        labels = [shortened(label, _LONGEST_LABEL) for label in output_names(model)]
        counts = [
            [label, *(f"{count:,.0f}" for count in row)]
            for label, row in zip(labels, record.confusion.tolist(), strict=True)
        ]
        blocks.append(Block([["true \\ predicted", *labels], *counts], "<" + ">" * len(labels)))
    return Section(title, blocks=blocks)


def _figures(name: str, values: Sequence[float]) -> list[str]:
    is_share = name in _SHARES
    return [f"{round(v, 3) + 0:.3f}" if is_share and abs(v) < 1e3 else figure(v) for v in values]


def _coefficients(model: Model, record: Record | None, shown: int, whole_names: bool) -> Section:
    title = "Coefficients"
    if model.task == "binary":
        title += f" for {quoted(output_names(model)[1])}"
    if record:
        title += ", ranked by standardised size: the effect of one standard deviation"
    else:
        title += ", ranked by raw size: only `fit` records the columns' spreads"
    notes = []
    if np.any(model.intercept):
        values = [figure(value) for value in np.ravel(model.intercept).tolist()]
        more = ", ..." * (len(values) > _MOST_CLASSES - 2)
        notes = [f"intercept {', '.join(values[: _MOST_CLASSES - 2])}{more}"]
    if not model.x.any():
        cause = "No column predicts the target better than chance, so none is used."
        return Section("Coefficients", [cause if record and record.searched else "None.", *notes])
    used = Coefficients.of(model, record, zeros=False)
    block = as_block(used, shown, None) if whole_names else as_block(used, shown)
    note = "; ".join([*block.notes, *notes])
    return Section(title, blocks=[block._replace(notes=[note] * bool(note))])


def _status(model: Model, record: Record | None) -> str:
    status = model.report.get("status")
    if status != "converged":
        return f"NOT CONVERGED: the status of the solve is {status}."
    if record and record.gap is not None:
        return f"Certified: the objective is within {record.gap:.1e} of the optimum."
    if record:
        return "Converged to a stationary point. No duality gap certifies that it is the optimum."
    return "Converged."
