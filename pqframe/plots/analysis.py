"""The charts of a fit's HTML report."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from pqframe.analysis.coefficients import feature_names, output_names
from pqframe.analysis.findings import Findings
from pqframe.analysis.layout import printable, shortened
from pqframe.analysis.page import Chart
from pqframe.errors import import_extra
from pqframe.io.text import quoted
from pqframe.linalg.native import Array
from pqframe.plots.figure import literal, new_figure

_NAMED, _MOST_LINES, _LONGEST_NAME = 10, 150, 40
_GROUPS = 10
# The browser sets the text, with its own fonts for any script. The salt makes files repeatable.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "pqframe", "text.usetex": False}


def charts(findings: Findings) -> list[Chart]:
    matplotlib = import_extra("matplotlib", "plot", "An HTML report")
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        return list(_charts(findings))


def _charts(findings: Findings) -> Iterator[Chart]:
    has_path = len(findings.search.lams) > 1
    if has_path:
        yield _curve(findings)
    if (bins := findings.evidence.calibration) is not None:
        yield _calibration(findings, bins)
    if (pairs := findings.evidence.residuals) is not None:
        yield _residuals(findings, pairs)
    if has_path:
        yield _path(findings)


def _panel(width: float = 5.4) -> Any:
    figure, (panel,) = new_figure(1)
    figure.set_size_inches(width, 3.9)
    return panel


def _svg(panel: Any) -> bytes:
    content = io.BytesIO()
    panel.figure.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
    return content.getvalue()


def _lam_panel(findings: Findings, width: float = 5.4) -> Any:
    panel, lams = _panel(width), findings.search.lams
    panel.set(xscale="log", xlim=(lams[0] * 1.1, lams[-1] / 1.1), xlabel="lam")
    panel.axvline(lams[findings.choice.index], color="0.2", linestyle="--", linewidth=1)
    marks = np.unique(np.linspace(0, len(lams) - 1, 7).round().astype(int))
    top = panel.secondary_xaxis("top")
    top.set_xticks(lams[marks], [f"{count:,.0f}" for count in findings.nonzeros[marks]])
    top.minorticks_off()
    top.set_xlabel("coefficients in use")
    return panel


def _curve(findings: Findings) -> Chart:
    panel, lams, scores = _lam_panel(findings), findings.search.lams, findings.choice.scores
    mean, errors = np.where(np.isfinite(scores.mean), scores.mean, np.nan), scores.standard_errors
    panel.fill_between(lams, mean - errors, mean + errors, alpha=0.2, linewidth=0)
    panel.plot(lams, mean, marker=".", markersize=4)
    panel.set_ylabel(f"held-out {findings.metric}")
    caption = "The folds' mean and its standard error. The dashed line is the chosen lam."
    return Chart(_svg(panel), "Cross-validation", caption)


def _path(findings: Findings) -> Chart:
    panel, lams, model = _lam_panel(findings, 11), findings.search.lams, findings.model
    chosen, last = (
        np.abs(findings.mean_fit(i)).ravel() for i in (findings.choice.index, len(lams) - 1)
    )
    final = np.abs(model.x.T * findings.spreads).T.ravel()
    places = np.lexsort((-last, -chosen, -final))[:_MOST_LINES]
    values = np.array([findings.mean_fit(index).ravel()[places] for index in range(len(lams))])
    named = min(_NAMED, int(np.count_nonzero(final)))
    if len(places) > named:
        panel.plot(lams, values[:, named:], color="0.78", linewidth=0.6)
    if named:
        features, outputs = np.divmod(places[:named], model.x[0].size)
        names = feature_names(model.schema, features)
        if model.x.ndim == 2:
            names = [f"{n}, {output_names(model)[k]}" for n, k in zip(names, outputs, strict=True)]
        labels = [literal(printable(shortened(name, _LONGEST_NAME))) for name in names]
        legend = panel.legend(
            panel.plot(lams, values[:, :named]),
            ["-"] * named,
            frameon=False,
            loc="center left",
            bbox_to_anchor=(1, 0.5),
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)  # a label that starts with _ would not be drawn
    panel.axhline(0, color="black", linewidth=0.6)
    panel.set_ylabel("standardised coefficient")
    caption = "The mean of the folds' penalised fits. The model's largest coefficients are named."
    return Chart(_svg(panel), "Path", caption, wide=True)


def _calibration(findings: Findings, bins: Array) -> Chart:
    middles = (np.cumsum(bins[0]) - bins[0] / 2) / bins[0].sum()
    groups = np.minimum(middles * _GROUPS, _GROUPS - 1).astype(int)
    weight, expected, observed = (np.bincount(groups, sums) for sums in bins)
    panel, filled = _panel(), weight > 0
    panel.plot([0, 1], [0, 1], color="0.2", linestyle="--", linewidth=1)
    panel.plot(expected[filled] / weight[filled], observed[filled] / weight[filled], marker="o")
    panel.set(xlabel="predicted probability", ylabel="observed share")
    binary = findings.model.task == "binary"
    what = quoted(output_names(findings.model)[1]) if binary else "the likeliest class"
    caption = (
        f"Held-out rows in up to {_GROUPS} groups, by the probability of {what}. "
        "On the dashed line, probabilities mean what they say."
    )
    return Chart(_svg(panel), "Calibration", caption)


def _residuals(findings: Findings, pairs: Array) -> Chart:
    panel, evidence = _panel(), findings.evidence
    panel.plot(*pairs.T, ".", markersize=4, alpha=0.45, markeredgewidth=0)
    panel.axhline(0, color="0.2", linestyle="--", linewidth=1)
    if findings.model.classes is None and evidence.model is not None:
        panel.set(xlabel="predicted", ylabel="observed - predicted")
    else:
        panel.set(xlabel="score", ylabel="minus the slope of the loss")
    first = ", for the first output" * (findings.model.x.ndim == 2)
    caption = (
        f"{len(pairs):,} held-out rows{first}. A curve or a fan is something the model misses."
    )
    return Chart(_svg(panel), "Residuals", caption)
