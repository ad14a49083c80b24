"""The course of one solve."""

from typing import Any

import numpy as np

from pqframe.plots.figure import literal, new_figure
from pqframe.solver.result import Result


def convergence_figure(result: Result) -> Any:
    """The objective, the evidence of convergence and the non-zeros, by iteration."""
    figure, (objective, evidence, nonzeros) = new_figure(3)
    history = result.history
    iterations = [row.iteration for row in history]
    marker = "." if len(history) <= 60 else None
    objective.plot(iterations, [row.objective for row in history], marker=marker)
    objective.set_title("Objective")
    for name, label in (("gap", "duality gap"), ("optimality", "optimality")):
        values = np.array([getattr(row, name) for row in history], dtype=float)
        if (shown := np.isfinite(values) & (values > 0)).any():
            evidence.semilogy(
                iterations, np.where(shown, values, np.nan), marker=marker, label=label
            )
            evidence.legend(frameon=False)
    evidence.set_title("Distance from convergence")
    nonzeros.step(iterations, [row.nonzeros for row in history], where="post", marker=marker)
    nonzeros.set_title("Non-zero coefficients")
    nonzeros.set_ylim(bottom=0)
    nonzeros.yaxis.get_major_locator().set_params(integer=True)
    for panel in (objective, evidence, nonzeros):
        panel.set_xlabel("iteration")
        panel.xaxis.get_major_locator().set_params(integer=True)
    names = (result.parts[kind].partition(":")[0] for kind in ("loss", "regularizer", "method"))
    figure.suptitle(literal(f"{', '.join(names)}, lam = {result.lam:.4g}: {result.status}"))
    return figure
