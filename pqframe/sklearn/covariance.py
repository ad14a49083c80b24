"""scikit-learn's GraphicalLasso and GraphicalLassoCV, each with a `fit` that calls pqframe."""

import math
from numbers import Integral
from typing import Any

import numpy as np
from sklearn import covariance
from sklearn.model_selection import check_cv, cross_val_score

from pqframe import registry
from pqframe.errors import InputError
from pqframe.linalg.native import Array
from pqframe.sklearn import bridge
from pqframe.solver.result import Iteration
from pqframe.sources import require_local

# The least alpha of a search over its largest, as in scikit-learn.
_SPAN = 0.01


class GraphicalLasso(covariance.GraphicalLasso):
    """`sklearn.covariance.GraphicalLasso`, with the same parameters and attributes.

    `mode`, `enet_tol` and `eps` tune scikit-learn's inner solver, and have no effect.
    """

    def fit(self, X: Any, y: Any = None) -> Any:
        """X holds samples, or with covariance="precomputed", their covariance. y is ignored."""
        self._validate_params()
        require_local(X, type(self).__name__, "its loss is not a sum over rows")
        X = bridge.training_data(self, X, ensure_min_features=2, ensure_min_samples=2)
        _fit(self, X, self.alpha, self.covariance == "precomputed")
        return self


class GraphicalLassoCV(covariance.GraphicalLassoCV):
    """`sklearn.covariance.GraphicalLassoCV`, with the same parameters and attributes.

    `mode`, `enet_tol`, `eps` and `n_jobs` have no effect.
    """

    def fit(self, X: Any, y: Any = None, **params: Any) -> Any:
        """y goes to the splitter, as do `params` when metadata routing is enabled."""
        self._validate_params()
        params = bridge.split_params(self, params)
        require_local(X, type(self).__name__, "its loss is not a sum over rows")
        X = bridge.training_data(self, X, ensure_min_features=2, ensure_min_samples=2)
        folds = list(check_cv(self.cv).split(X, y, **params))
        if isinstance(self.alphas, Integral):
            alphas, scores = self._search(X, folds)
        else:
            alphas = np.array(list(self.alphas), dtype=object)
            bridge.check_each(alphas, "alpha", "right")
            alphas = np.sort(alphas.astype(np.float64))[::-1]
            scores = self._scores(X, folds, alphas)
        self.alpha_ = alphas[_best(scores)]

        # The last entry, which is never chosen, is that of no penalty.
        plain = cross_val_score(covariance.EmpiricalCovariance(), X, cv=folds)
        scores = np.vstack((scores, plain))
        self.cv_results_ = {"alphas": np.append(alphas, 0.0)}
        self.cv_results_ |= {f"split{k}_test_score": each for k, each in enumerate(scores.T)}
        with np.errstate(invalid="ignore"):
            self.cv_results_["mean_test_score"] = scores.mean(axis=1)
            self.cv_results_["std_test_score"] = scores.std(axis=1)
        _fit(self, X, min(self.alpha_, np.square(X).mean(axis=0).max()), False)
        return self

    def _search(self, X: Array, folds: list[Any]) -> tuple[Array, Array]:
        """Alphas in descending order, laid ever closer around the best, and their scores."""
        if self.alphas < 2:
            raise InputError(f"alphas must be a list or a count from 2, not {self.alphas}.")
        sample = covariance.empirical_covariance(X, assume_centered=self.assume_centered)
        largest = np.abs(np.triu(sample, 1)).max() or 1.0  # at 0, every alpha has the same solution
        alphas = np.geomspace(largest, largest * _SPAN, self.alphas)
        scores = self._scores(X, folds, alphas)
        for _ in range(self.n_refinements - 1):
            best = _best(scores)
            if best == len(alphas) - 1:
                high, low = alphas[best], alphas[best] * _SPAN
            else:
                high, low = alphas[max(best - 1, 0)], alphas[best + 1]
            between = np.geomspace(high, low, self.alphas + 2)[1:-1]
            alphas = np.append(alphas, between)
            order = np.argsort(-alphas, kind="stable")
            alphas = alphas[order]
            scores = np.vstack((scores, self._scores(X, folds, between)))[order]
        return alphas, scores

    def _scores(self, X: Array, folds: list[Any], alphas: Array) -> Array:
        """The held-out log-likelihoods, with a row for each alpha and a column for each fold."""
        tol, columns = _relative_tol(self.tol, X.shape[1]), []
        for number, (train, test) in enumerate(folds):
            # No covariance is above the largest variance, so from there on the fit is diagonal.
            lams = np.minimum(alphas, X[train].var(axis=0).max())
            try:
                path, order = bridge.traced_at(
                    X[train], None, lams, loss="logdet", tol=tol, max_iter=self.max_iter
                )
            except InputError as error:
                raise InputError(f"In the training rows of fold {number}: {error}") from error
            if status := bridge.short_status(path, self.tol):
                bridge.warn(self, status, "Some fits of the search did not meet the tolerance.")
            held_out = covariance.empirical_covariance(X[test])
            columns.append([covariance.log_likelihood(held_out, path[i].x) for i in order])
        return np.transpose(columns)


def _best(scores: Array) -> int:
    """As in scikit-learn, a tie goes to the smaller alpha."""
    return len(scores) - 1 - int(scores.mean(axis=1)[::-1].argmax())


def _relative_tol(tol: float, width: int) -> float:
    """scikit-learn's tol is an absolute gap, and the objective grows with the width."""
    return max(min(min(tol, 1.0) ** 2, tol / (100 * width)), 1e-13)


def _fit(estimator: Any, X: Array, alpha: float, given: bool) -> None:
    """Set the fitted attributes. If `given`, X is a covariance."""
    width = X.shape[1]
    center = not (given or estimator.assume_centered)

    def cost(row: Iteration) -> tuple[float, float]:
        constant = 2 * width * math.log(2 * math.pi)
        return row.objective + constant, math.inf if row.gap is None else row.gap

    def show(row: Iteration) -> None:
        line = "[graphical_lasso] Iteration {:3}, cost {:.2e}, dual gap {:.3e}"
        print(line.format(row.iteration, *cost(row)))

    result = bridge.solved(
        X,
        None,
        alpha,
        loss=registry.create("loss", "logdet", covariance=given, center=center),
        tol=_relative_tol(estimator.tol, width),
        max_iter=estimator.max_iter,
        callback=show if estimator.verbose else None,
    )
    estimator.location_ = X.mean(axis=0) if center else np.zeros(width)
    estimator.precision_, inverse = result.x, np.linalg.inv(result.x)
    estimator.covariance_ = (inverse + inverse.T) / 2
    estimator.costs_ = [cost(row) for row in result.history[1:] or result.history]
    estimator.n_iter_ = result.iterations
    if result.gap is None or result.gap > estimator.tol:
        bridge.warn_unconverged(estimator, [result])
