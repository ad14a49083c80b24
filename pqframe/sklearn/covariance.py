"""scikit-learn's GraphicalLasso, with a `fit` that calls pqframe."""

import math
from typing import Any

import numpy as np
from sklearn import covariance

from pqframe import registry
from pqframe.sklearn import bridge
from pqframe.solver.result import Iteration


class GraphicalLasso(covariance.GraphicalLasso):
    """`sklearn.covariance.GraphicalLasso`, with the same parameters and attributes.

    `mode`, `enet_tol` and `eps` tune scikit-learn's inner solver, and have no effect.
    """

    def fit(self, X: Any, y: Any = None) -> Any:
        """X holds samples, or with covariance="precomputed", their covariance. y is ignored."""
        self._validate_params()
        X = bridge.training_data(self, X, ensure_min_features=2, ensure_min_samples=2)
        given, width = self.covariance == "precomputed", X.shape[1]
        center = not (given or self.assume_centered)

        def cost(row: Iteration) -> tuple[float, float]:
            constant = 2 * width * math.log(2 * math.pi)
            return row.objective + constant, math.inf if row.gap is None else row.gap

        def show(row: Iteration) -> None:
            line = "[graphical_lasso] Iteration {:3}, cost {:.2e}, dual gap {:.3e}"
            print(line.format(row.iteration, *cost(row)))

        result = bridge.solved(
            X,
            None,
            self.alpha,
            loss=registry.create("loss", "logdet", covariance=given, center=center),
            # scikit-learn's tol is an absolute gap, and the objective grows with the width.
            tol=max(min(min(self.tol, 1.0) ** 2, self.tol / (100 * width)), 1e-13),
            max_iter=self.max_iter,
            callback=show if self.verbose else None,
        )
        self.location_ = X.mean(axis=0) if center else np.zeros(width)
        self.precision_, inverse = result.x, np.linalg.inv(result.x)
        self.covariance_ = (inverse + inverse.T) / 2
        self.costs_ = [cost(row) for row in result.history[1:] or result.history]
        self.n_iter_ = result.iterations
        if result.gap is None or result.gap > self.tol:
            bridge.warn_unconverged(self, [result])
        return self
