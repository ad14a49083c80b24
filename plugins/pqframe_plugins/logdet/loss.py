"""Sparse inverse covariance: the graphical lasso."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from pqframe import InputError
from pqframe.kernels import BlockCholesky, dot
from pqframe.parts import Array, options
from pqframe_plugins.logdet.covariance import covariance_matrix
from pqframe_plugins.logdet.form import KroneckerForm

# An eigenvalue of a correlation matrix below this cannot be told from zero by a Newton step.
_SINGULAR = 1e-12
_CLIQUES_PER_VERTEX = 4


@attrs.frozen(kw_only=True)
class LogDet:
    """tr(S T) - log det T, for the precision matrix T. S is the covariance of the rows of X.

    covariance: X is S itself. diagonal: penalise the diagonal of T too. center: subtract each
    column's mean from the samples. correlation: scale S to a unit diagonal.
    """

    covariance: bool = options.flag(False)
    diagonal: bool = options.flag(False)
    center: bool = options.flag(True)
    correlation: bool = options.flag(False)

    def bind(self, X: Any, y: Any) -> "Likelihood":
        if y is not None:
            raise InputError("The loss 'logdet' takes no targets y.")
        S = covariance_matrix(
            X, given=self.covariance, center=self.center, correlation=self.correlation
        )
        constant = np.flatnonzero(S.diagonal() == 0)
        if len(constant) and not self.diagonal:
            others = f" (so do {len(constant) - 1} more)" if len(constant) > 1 else ""
            raise InputError(
                f"Column {constant[0]} has zero variance{others}, so its precision is unbounded. "
                "Drop it, or penalise the diagonal with logdet:diagonal=true."
            )
        return Likelihood(S, self.diagonal)


class _Factored:
    """One argument of f, with its symmetric part T and what has been computed from it."""

    def __init__(self, x: Array) -> None:
        self.x, self.T = x.copy(), (x + x.T) / 2
        self.factor = BlockCholesky(self.T)

    @cached_property
    def W(self) -> Array:
        return self.factor.inverse()


class Likelihood:
    """f of one solve. It is infinite unless T is positive definite, so every iterate is."""

    symmetric = open_conjugate = True

    def __init__(self, S: Array, penalise_diagonal: bool) -> None:
        self.S, variances = S, S.diagonal()
        if not variances.all():
            # A stand-in no larger than any entry leaves lam_max to the off-diagonal ones.
            variances = np.where(variances > 0, variances, _least_entry(S))
        self.start = np.diag(1 / variances)
        self.scales = np.outer(np.sqrt(variances), np.sqrt(variances))
        self.exempt = None if penalise_diagonal else np.eye(len(S), dtype=bool)
        self._latest = _Factored(self.start)
        self._free: NDArray[np.bool_] | None = None
        self._singular = False

    def _at(self, x: Array) -> _Factored:
        if not np.array_equal(x, self._latest.x):
            self._latest = _Factored(x)
        return self._latest

    def value(self, x: Array) -> float:
        at = self._at(x)
        return dot(self.S, at.T) - at.factor.logdet if at.factor.logdet > -math.inf else math.inf

    def gradient(self, x: Array) -> Array:
        return self.S - self._at(x).W

    def hessian(self, x: Array) -> KroneckerForm:
        at = self._at(x)
        return KroneckerForm(at.W, at.T)

    def hessian_diagonal(self, x: Array) -> Array:
        return self.hessian(x).diagonal().reshape(x.shape)

    def conjugate(self, u: Array) -> float:
        return -len(u) - BlockCholesky(self.S - u).logdet

    def unbounded(self, x: Array, growth: float, free: NDArray[np.bool_]) -> str | None:
        """F falls for ever along any semidefinite D where tr(S D) + penalty(D) is not positive."""
        rounding = _SINGULAR * float((self.scales.diagonal() * x.diagonal()).sum())
        if self._free is None or not np.array_equal(free, self._free):
            self._free, self._singular = free, self._singular_where(free)
        if self._singular or dot(self.S, x) + growth <= rounding:
            return (
                "No finite optimum exists: the covariance is singular or indefinite, and the "
                "penalty is too weak to make up for it. Raise lam."
            )
        return None

    def _singular_where(self, free: NDArray[np.bool_]) -> bool:
        """Whether S is singular on a group of variables among which nothing is penalised."""
        if (free.diagonal() & (self.S.diagonal() == 0)).any():
            return True
        linked = free & np.outer(free.diagonal(), free.diagonal())
        members = np.flatnonzero(linked.sum(axis=1) > 1).tolist()
        if not members or self._definite(members):
            return False
        return not all(map(self._definite, _cliques(linked)))

    def _definite(self, members: list[int]) -> bool:
        block = np.ix_(members, members)
        correlation = self.S[block] / self.scales[block] - _SINGULAR * np.eye(len(members))
        return BlockCholesky(correlation).logdet > -math.inf


def _cliques(linked: NDArray[np.bool_]) -> Iterator[list[int]]:
    """Some maximal cliques of a graph, each grown greedily from an edge that none covers yet."""
    uncovered = np.triu(linked, 1)
    for first in np.tile(np.arange(len(linked)), _CLIQUES_PER_VERTEX):
        if not uncovered[first].any():
            continue
        clique, candidates = [first], linked[first].copy()
        candidates[first], member = False, uncovered[first].argmax()
        while candidates[member]:
            clique.append(member)
            candidates &= linked[member]
            candidates[member] = False
            member = candidates.argmax()
        uncovered[np.ix_(clique, clique)] = False
        yield clique


def _least_entry(S: Array) -> float:
    """The smallest variance that is not zero, or the largest covariance if that is smaller."""
    sizes = np.append(S.diagonal(), np.abs(np.triu(S, 1)).max())
    return float(sizes[sizes > 0].min()) if sizes.any() else 1.0
