"""Two ways to undo the lasso's shrinkage. Each fold takes them on its own training rows.

Zou, The adaptive lasso and its oracle properties (2006), with a first stage of the same penalty.
Hastie, Tibshirani and Tibshirani, Best subset, forward stepwise or lasso? (2020), for relaxation.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from pqframe.contracts.regularizers import RegularizerCapabilities
from pqframe.errors import InputError
from pqframe.linalg.native import Array, Indices
from pqframe.parts import Terms, TermsRegularizer
from pqframe.problem.penalty.terms import spread
from pqframe.selection.scores import Scores
from pqframe.selection.search import FOLD_TOL, Plan, Search, search
from pqframe.selection.splits import Coefficients, Splits
from pqframe.solver.interface import Solver
from pqframe.solver.result import Result

#: The shares of the penalised fit in a relaxed one, as in glmnet.
FACTORS = (1.0, 0.75, 0.5, 0.25, 0.0)
# The weight of what the first stage left out: no lam of a search is small enough to let it in.
_BARRED = 1e12
# Where a refit has no optimum, as when a level holds one class only, it keeps this much of lam.
_TRACE_OF_LAM = 1e-3


@attrs.frozen(eq=False)
class _Given(TermsRegularizer):
    given: Terms

    def terms(self, shape: tuple[int, ...]) -> Terms:
        return self.given


class _Blend(NamedTuple):
    x: Array
    intercept: Any


def _terms(regularizer: Any, shape: tuple[int, ...]) -> Terms | None:
    describe = RegularizerCapabilities.of(regularizer, warn=False).terms
    return describe(shape) if describe else None


def _each(values: Any, shape: tuple[int, ...], name: str) -> Array:
    """An entry for each coefficient."""
    return np.broadcast_to(spread(values, shape, name), math.prod(shape)).reshape(shape)


def check_adaptable(regularizer: Any) -> None:
    offers = RegularizerCapabilities.of(regularizer, warn=False)
    if offers.terms is None or offers.majorant is not None:
        raise InputError(
            "--adaptive needs a regularizer with a weight for each coefficient or group, such as "
            "l1, elastic-net or group."
        )


@attrs.frozen(eq=False)
class _Reweighted:
    """The same splits, with a regularizer of its own for each fold and for all the rows."""

    splits: Splits
    regularizers: dict[int | None, Any]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.splits, name)

    def solver(self, fold: int | None, columns: Indices | None = None, **changes: Any) -> Solver:
        return self.splits.solver(
            fold, columns, **{"regularizer": self.regularizers[fold]} | changes
        )


def adapted(splits: Splits, regularizer: Any, units: Array | None, plan: Plan) -> Any:
    """Splits whose penalty is divided by the sizes of a first fit, in each column's `units`."""
    first = search(splits, attrs.evolve(plan, rule="best", lams=None))
    if plan.lams is None and not first.result.x.any():
        return splits  # a grid for barred columns alone would go low enough to let them in
    fits = dict(enumerate(first.fold_fits(first.index))) | {None: first.result}
    terms = _terms(regularizer, first.result.x.shape)
    assert terms is not None
    sizes = {k: np.abs(f.x if units is None else (f.x.T * units).T) for k, f in fits.items()}
    # One unit for all, so that a lam means the same in every fold.
    unit = max(float(size.max()) for size in sizes.values()) or 1.0
    return _Reweighted(splits, {k: _Given(_divided(terms, v / unit)) for k, v in sizes.items()})


def _divided(terms: Terms, sizes: Array) -> Terms:
    l1 = _each(terms.l1, sizes.shape, "weights") / np.maximum(sizes, 1 / _BARRED)
    if terms.groups is None:
        return attrs.evolve(terms, l1=l1)
    groups = _each(terms.groups, sizes.shape, "groups").astype(np.intp)
    norms = np.sqrt(np.bincount(groups.ravel(), np.square(sizes).ravel()))
    weights = np.asarray(terms.group_weights) / np.maximum(norms, 1 / _BARRED)
    return attrs.evolve(terms, l1=l1, group_weights=weights)


@attrs.frozen(kw_only=True, eq=False)
class Choice:
    """A point of the search, relaxed or not."""

    index: int
    factor: float
    scores: Scores
    fold_fits: Sequence[Coefficients]
    #: The model. If it is a blend it solves no one problem, and has no objective or gap.
    result: Result
    #: The solves on all the rows that it is made of.
    solves: Sequence[Result]

    @classmethod
    def of(cls, found: Search) -> "Choice":
        fits, result = found.fold_fits(found.index), found.result
        return cls(
            index=found.index,
            factor=1.0,
            scores=found.scores,
            fold_fits=fits,
            result=result,
            solves=[result],
        )


def relaxed(splits: Splits, found: Search, regularizer: Any, rule: str) -> Choice:
    """The best blend of a fit with its refit, over all the lams that the search reached."""
    terms = _terms(regularizer, found.result.x.shape)
    folds, count = range(len(splits.weights)), len(found.lams)
    refitters = [_Refitter(splits, fold, terms, tol=FOLD_TOL**2) for fold in folds]

    def scores_of(fold: int) -> list[Array]:
        fits = (found.fold_fits(index)[fold] for index in range(count))
        pairs = ((fit, refitters[fold].refit(fit)) for fit in fits)
        return [splits.scores(fold, [_blend(*pair, f) for f in FACTORS])[-1] for pair in pairs]

    table = np.array(list((splits.lockstep or map)(scores_of, folds)))
    # In this order the simpler model comes first, as the rules expect.
    place = Scores.of(table.reshape(len(folds), -1), splits.weights).choice(rule)
    index, factor = place // len(FACTORS), FACTORS[place % len(FACTORS)]

    result = found.result
    if index != found.index:
        whole = splits.solver(None)
        *_, result = (whole.run(lam) for lam in found.lams[: index + 1].tolist())
    solves, fits = [result], found.fold_fits(index)
    if factor < 1 and (refit := _Refitter(splits, None, terms).refit(result)) is not result:
        solves.append(refit)
        worst = next((solve for solve in solves if not solve.converged), result)
        result = attrs.evolve(
            result,
            **_blend(result, refit, factor)._asdict(),
            objective=np.nan,
            gap=None,
            certified=False,
            status=worst.status,
            message=worst.message,
        )
    return Choice(
        index=index,
        factor=factor,
        scores=Scores.of(table[:, :, FACTORS.index(factor)], splits.weights),
        fold_fits=[_blend(f, r.refit(f), factor) for f, r in zip(fits, refitters, strict=True)],
        result=result,
        solves=solves,
    )


def _blend(fit: Coefficients, refit: Coefficients, factor: float) -> _Blend:
    pairs = (fit.x, refit.x), (fit.intercept, refit.intercept)
    return _Blend(*(factor * own + (1 - factor) * free for own, free in pairs))


class _Refitter:
    """Fits without the penalty, but within its bounds, on the columns that a fit uses."""

    def __init__(self, splits: Splits, fold: int | None, terms: Terms | None, **changes: Any):
        self._splits, self._fold, self._terms, self._changes = splits, fold, terms, changes
        self._last: tuple[Indices, Result] | None = None

    def refit(self, fit: Result) -> Result:
        columns = np.flatnonzero(fit.x.reshape(len(fit.x), -1).any(axis=1))
        if not len(columns):
            return fit
        if self._last is None or not np.array_equal(columns, self._last[0]):
            regularizer = _Given(Terms(l1=1.0, **self._bounds(fit.x.shape, columns)))
            for lam in (0.0, _TRACE_OF_LAM * fit.lam):
                changes = self._changes | {"regularizer": regularizer, "x0": None}
                refit = self._splits.solver(self._fold, columns, **changes).run(lam)
                if refit.status == "interrupted":
                    raise KeyboardInterrupt
                if refit.converged:
                    break
            x = np.zeros_like(fit.x)
            x[columns] = refit.x
            self._last = columns, attrs.evolve(refit, x=x)
        return self._last[1]

    def _bounds(self, shape: tuple[int, ...], columns: Indices) -> dict[str, Any]:
        bounds = {"lower": self._terms.lower, "upper": self._terms.upper} if self._terms else {}
        return {k: _each(v, shape, k)[columns] for k, v in bounds.items() if v is not None}
