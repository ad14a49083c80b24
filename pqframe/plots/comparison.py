"""Several methods on one problem."""

from typing import Any

import numpy as np

from pqframe.comparison import Comparison
from pqframe.plots.figure import literal, new_figure


def comparison_figure(comparison: Comparison) -> Any:
    """Excess objective by iteration and by time, and iterations by memory size."""
    figure, axes = new_figure(3 if comparison.sweep else 2)
    best = comparison.best_objective
    floor = np.finfo(float).eps * (abs(best) or 1.0)
    for number, run in enumerate(comparison.runs):
        history, colour = run.result.history, f"C{number}"
        excess = np.maximum([row.objective - best for row in history], floor)
        axes[0].plot([row.iteration for row in history], excess, colour, label=literal(run.method))
        axes[1].plot([row.seconds for row in history], excess, colour)
        if sweep := [other for other in comparison.sweep if other.method == run.method]:
            sizes = np.array([other.memory for other in sweep])
            counts = np.array([other.result.iterations for other in sweep])
            failed = np.array([not other.result.converged for other in sweep])
            axes[2].plot(sizes, counts, color=colour, marker="o")
            axes[2].plot(sizes[failed], counts[failed], "kx", markersize=11)
    # Methods differ by orders of magnitude, which a linear axis would hide.
    axes[0].set_xscale("symlog", linthresh=1, linscale=0.3)
    axes[0].set(xlabel="iteration", ylabel="objective above the best found", yscale="log")
    axes[0].set_xlim(left=0)
    axes[0].legend(frameon=False, loc="lower left")
    axes[1].set(xlabel="seconds", xscale="log", yscale="log")
    if comparison.sweep:
        ticks = sorted({run.memory or 0 for run in comparison.sweep})
        complete = all(run.result.converged for run in comparison.sweep)
        axes[2].set(xlabel="memory", xscale="log")
        axes[2].set_ylabel("iterations to converge" + ("" if complete else " (x: did not)"))
        axes[2].set_xticks(ticks, map(str, ticks))
        axes[2].minorticks_off()
        axes[2].set_ylim(bottom=0)
    parts, lam = comparison.reference.parts, comparison.reference.lam
    names = ", ".join(parts[kind].partition(":")[0] for kind in ("loss", "regularizer"))
    figure.suptitle(literal(f"{names}, lam = {lam:.4g}, best objective {best:.10g}"))
    return figure
