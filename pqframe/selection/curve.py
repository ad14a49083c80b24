"""What a cross-validation reports."""

from typing import Any

import attrs
import numpy as np

from pqframe.linalg.native import Array, Indices
from pqframe.selection.paths import PathResult
from pqframe.solver.result import Result


@attrs.frozen(kw_only=True, eq=False, repr=False)
class CVResult:
    """The held-out score at each lam, where lower is better, and the refits on all the rows."""

    #: In descending order. If a path ended early, only those that every path reached.
    lams: Array
    #: "loss" or "error".
    metric: str
    #: A row for each fold and a column for each lam.
    fold_scores: Array
    #: Each fold's share of the held-out weight.
    fold_weights: Array
    #: The row numbers that each fold held out. For rows on Dask, these are Dask arrays.
    held_out: list[Indices]
    #: What the loss's `metrics` give on held-out rows: by name, the mean at each lam.
    measures: dict[str, Array] = attrs.Factory(dict)
    #: The path on all the rows.
    path: PathResult
    #: converged if every solve did; or else what ended a path, or the first other status.
    status: str
    seconds: float

    def __repr__(self) -> str:
        choices = f"best_lam={self.best_lam:.4g}, one_se_lam={self.one_se_lam:.4g}"
        return f"CVResult({len(self.held_out)} folds, {choices}, status={self.status!r})"

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def scores(self) -> Array:
        """The weighted mean over the folds."""
        return np.einsum("f,fl->l", self.fold_weights, self.fold_scores)

    @property
    def standard_errors(self) -> Array:
        """Of `scores`, from the spread of the folds. NaN with only one."""
        with np.errstate(all="ignore"):
            squares = np.square(self.fold_scores - self.scores)
            variances = np.einsum("f,fl->l", self.fold_weights, squares)
            return np.sqrt(variances / (len(squares) - 1 or np.nan))

    def _first_within(self, margin: float) -> int:
        """Scores that differ by rounding alone are tied, and a tie goes to the larger lam."""
        scores = self.scores
        return int(np.argmax(scores <= scores.min() + margin + 1e-13 * abs(scores.min())))

    @property
    def best_index(self) -> int:
        return self._first_within(0.0)

    @property
    def one_se_index(self) -> int:
        """That of the largest lam whose score is within one standard error of the best."""
        return self._first_within(np.nan_to_num(self.standard_errors[self.best_index]))

    @property
    def at_grid_end(self) -> bool:
        """Whether the score was still falling at the last lam, so a smaller one may be better."""
        return 0 < self.best_index == len(self.lams) - 1 and self.best_lam > 0

    @property
    def best_lam(self) -> float:
        return float(self.lams[self.best_index])

    @property
    def one_se_lam(self) -> float:
        return float(self.lams[self.one_se_index])

    @property
    def best(self) -> Result:
        """The fit to all the rows at `best_lam`."""
        return self.path[self.best_index]

    @property
    def one_se(self) -> Result:
        """The fit to all the rows at `one_se_lam`."""
        return self.path[self.one_se_index]

    def plot(self) -> Any:
        """A matplotlib Figure of the score against lam. Needs the `plot` extra."""
        from pqframe.plots.selection import cv_figure

        return cv_figure(self)
