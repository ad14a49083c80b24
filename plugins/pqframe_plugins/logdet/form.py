"""The Hessian of -log det, which is never formed, and coordinate descent on it."""

import attrs
import numpy as np

from pqframe.kernels import BlockCholesky, Schedule, dot, square_product
from pqframe.parts import Array, Model, Setup
from pqframe_plugins.logdet.descent import Descent, Entrywise

# A step goes at most this share of the way to the edge of the positive definite matrices.
_REACH = 0.8
_SHORTENINGS = 0.7 ** np.arange(100)
_SWEEPS_PER_ROUND = 3
_MOST_ROUNDS = 30
# After so many sweeps with this share of the entries non-zero, the dual is likely to be easier.
_SWEEPS_BEFORE_DUAL, _DENSE = 12, 0.2


@attrs.frozen(eq=False)
class KroneckerForm:
    """H v = scale * W V W + shift * v, where V is the symmetric part of v as a square matrix.

    It is the Hessian of -log det at `inverse`, and W is `matrix`. A step of `descend` stops short
    of where `inverse` plus the step would no longer be positive definite.
    """

    matrix: Array
    inverse: Array
    scale: float = attrs.field(default=1.0, kw_only=True)
    shift: float = attrs.field(default=0.0, kw_only=True)

    def matvec(self, v: Array) -> Array:
        image = square_product(
            self.matrix, square_product(v.reshape(self.matrix.shape), self.matrix)
        )
        return self.scale / 2 * (image + image.T).ravel() + self.shift * v

    def diagonal(self) -> Array:
        """For each entry, the curvature when it moves together with its mirror."""
        variances = self.matrix.diagonal()
        curvature = np.outer(variances, variances) + self.matrix**2
        np.fill_diagonal(curvature, variances**2)
        return self.scale * curvature.ravel() + self.shift

    def stiffened(self, scale: float, shift: float) -> "KroneckerForm":
        return attrs.evolve(self, scale=scale * self.scale, shift=scale * self.shift + shift)

    def refusal(self, setup: Setup) -> str | None:
        if setup.problem.penalty.terms is not None:
            return None
        return "On a Kronecker form, the subsolver 'cd' needs a regularizer that is elementwise."

    def descend(self, model: Model, schedule: Schedule) -> Array:
        """Sweeps find the signs; with `finish`, conjugate gradients then find the values."""
        terms = Entrywise.of(model.penalty)
        descent = Descent(self, model.center, model.gradient, terms, schedule)
        goal = None
        for sweep in range(1, schedule.sweeps + 1):
            moved = descent.sweep()
            if goal is None:
                # Near the optimum, a tighter solve keeps the convergence superlinear.
                goal = moved * max(min(schedule.tolerance**2, moved), schedule.tolerance**6)
            if not goal < moved < np.inf:
                break
            if schedule.finish and sweep % _SWEEPS_PER_ROUND == 0:
                if (
                    sweep == _SWEEPS_BEFORE_DUAL
                    and (u := self._by_dual(model, terms, schedule)) is not None
                ):
                    return self._inside(model.center, u)
                descent.polish(goal)
                if sweep >= _MOST_ROUNDS * _SWEEPS_PER_ROUND:
                    break
        u = descent.solution()
        # -log det is self-concordant, so a short step needs no check.
        return u if descent.length() <= _REACH else self._inside(model.center, u)

    def _symmetric(self, v: Array) -> Array:
        square = v.reshape(self.matrix.shape)
        return (square + square.T).ravel() / 2

    def _inside(self, center: Array, u: Array) -> Array:
        """u, or a point on the way there. A line search that met the edge would go far less far."""
        center = self._symmetric(center)
        step = (u - center).reshape(self.matrix.shape)
        for share in _SHORTENINGS:
            if BlockCholesky(self.inverse + share / _REACH * step).logdet > -np.inf:
                break
        return u if share == 1 else center + share * step.ravel()

    def _by_dual(self, model: Model, terms: Entrywise, schedule: Schedule) -> Array | None:
        """A point with most of the decrease that an L1 model allows, if its dual yields one.

        The dual is over subgradients z in a box, with the inverse form. It is well conditioned
        where the model is not: when W is nearly singular and few entries are zero.
        """
        penalty, center = model.penalty, self._symmetric(model.center)
        plain = not self.shift and terms.l2 is None and terms.lower is None
        if not plain or np.count_nonzero(center) < _DENSE * len(center):
            return None
        dual = KroneckerForm(self.inverse, self.matrix, scale=1 / self.scale)
        l1, gradient = self._symmetric(terms.l1), self._symmetric(model.gradient)
        box = Entrywise(np.zeros(len(l1)), None, -l1, l1)
        z = np.where(center != 0, l1 * np.sign(center), np.clip(-gradient, -l1, l1))
        descent = Descent(dual, z, dual.matvec(gradient + z) - center, box, schedule)
        for _ in range(_MOST_ROUNDS):
            for _ in range(_SWEEPS_PER_ROUND):
                descent.sweep()
            z = descent.solution()
            step = -dual.matvec(gradient + z)
            u = np.where((np.abs(z) == l1) & (z * (center + step) >= 0), center + step, 0.0)
            lowest = dot(gradient + z, step) / 2 + float((z * center - l1 * np.abs(center)).sum())
            d = u - center
            if dot(d, gradient + self.matvec(d) / 2) + penalty.change(center, u) < 0.9 * lowest:
                return u
            descent.polish(0.0)
        return None
