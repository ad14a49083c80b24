"""The coefficient path and the cross-validation curve. In both, lam falls from left to right."""

from typing import Any

import numpy as np

from pqframe.errors import InputError
from pqframe.io.text import as_text
from pqframe.linalg.native import Array, Indices
from pqframe.plots.figure import literal, new_figure
from pqframe.plots.subjects import Curve, Path
from pqframe.solver.result import Result

_NAMED = 10  # as many as there are colours
_MOST_LINES = 2000


def path_figure(path: Path, names: Any = None) -> Any:
    """Each coefficient against lam. The largest are coloured and named, and the rest are grey."""
    first, lams = path[0], path.lams
    if names is not None and len(names) != len(first.x):
        raise InputError(f"names has {len(names)} entries, but X has {len(first.x)} columns.")
    figure, panel = _lam_figure(path, len(path))
    used, values = _largest(path)
    marker = "." if len(lams) < 10 else None
    if len(used) > _NAMED:
        panel.plot(lams, values[:, _NAMED:], color="0.75", linewidth=0.6)
    lines = panel.plot(lams, values[:, :_NAMED], marker=marker) if len(used) else []
    names = None if names is None else list(names)
    second = names if _is_symmetric(path) else None
    if first.classes is not None:
        second = [f"label {as_text(k)}" for k in first.classes.tolist()]
    labels = [_label(flat, first, names, second) for flat in used[:_NAMED]]
    if lines:
        panel.legend(lines, labels, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    panel.axhline(0, color="black", linewidth=0.6)
    panel.set_ylabel("coefficient")
    figure.suptitle(_title(path, path.status))
    return figure


def cv_figure(cv: Curve) -> Any:
    """The held-out score with one standard error either side, and the two choices of lam."""
    figure, panel = _lam_figure(cv.path, len(cv.lams))
    scores = np.where(np.isfinite(cv.scores), cv.scores, np.nan)
    errors = cv.standard_errors
    panel.fill_between(cv.lams, scores - errors, scores + errors, alpha=0.2, linewidth=0)
    panel.plot(cv.lams, scores, marker=".", markersize=4, label="mean and standard error")
    for name, index, style in (
        ("best", cv.best_index, "C3--"),
        ("one standard error", cv.one_se_index, "C2:"),
    ):
        label = f"{name}: lam = {cv.lams[index]:.3g}, {cv.path.nonzeros[index]} non-zeros"
        panel.axvline(cv.lams[index], color=style[:2], linestyle=style[2:], label=label)
    panel.set_ylabel("held-out " + ("error rate" if cv.metric == "error" else "loss"))
    panel.legend(edgecolor="none", framealpha=0.9)
    figure.suptitle(_title(cv.path, cv.status, f"{len(cv.held_out)} folds"))
    return figure


def _lam_figure(path: Path, count: int) -> tuple[Any, Any]:
    """Axes for the first `count` lams, with the number of non-zeros along the top."""
    figure, (panel,) = new_figure(1)
    figure.set_size_inches(8.5, 4.8)
    lams, top = path.lams[:count], panel.twiny()
    for axes in (panel, top):
        if lams[-1] > 0:
            axes.set_xscale("log")
        elif lams[0] > 0:
            axes.set_xscale("symlog", linthresh=lams[lams > 0].min(), linscale=0.3)
        axes.set_xlim(lams[0] * 1.1 or 1.0, lams[-1] / 1.1)
    panel.set_xlabel("lam")
    marks = np.unique(np.linspace(0, count - 1, 8).round().astype(int))
    top.spines["right"].set_visible(False)
    top.set_xticks(lams[marks], [str(n) for n in path.nonzeros[marks]])
    top.minorticks_off()
    top.set_xlabel("non-zero coefficients")
    return figure, panel


def _largest(path: Path) -> tuple[Indices, Array]:
    """The flat positions of the coefficients to draw, largest first, and a column for each."""
    coefficients, first = path.coefficients, path[0]
    used = np.unique(coefficients.indices)
    if _is_symmetric(path):
        used = used[used // len(first.x) < used % len(first.x)]
    peaks = np.zeros(coefficients.shape[1])
    np.maximum.at(peaks, coefficients.indices, np.abs(coefficients.data))
    used = used[np.argsort(-peaks[used], kind="stable")[:_MOST_LINES]]
    return used, coefficients[:, used].toarray()


def _is_symmetric(path: Path) -> bool:
    """As a precision matrix is. Only the entries above its diagonal are drawn."""
    last = path[-1]
    return last.classes is None and last.x.ndim == 2 and np.array_equal(last.x, last.x.T)


def _label(flat: int, result: Result, names: list[Any] | None, second: list[Any] | None) -> str:
    """`second` names the places along the other axis of a matrix of coefficients."""
    column, *more = np.unravel_index(flat, result.x.shape)
    parts = [f"column {column}" if names is None else names[column]]
    parts += [k if second is None else second[k] for k in more]
    return literal(", ".join(map(str, parts)))


def _title(path: Path, status: str, *more: str) -> str:
    parts = (path[0].parts[kind].partition(":")[0] for kind in ("loss", "regularizer"))
    return literal(", ".join((*parts, *more)) + ("" if status == "converged" else f": {status}"))
