"""A sparse quadratic plus elementwise terms, minimised by Mehrotra's predictor-corrector method.

It takes about twenty linear systems however badly conditioned the quadratic is, and however many
signs must change. Solves on the face then turn its interior point into one with exact zeros.
"""

import math

import attrs
import numpy as np

from pqframe.linalg.coordinate_terms import CoordinateTerms
from pqframe.linalg.native import Array, Indices, dot
from pqframe.linalg.sparse_form import SparseForm

_MOST_ITERATIONS, _FACE_SOLVES = 50, 3
# A step goes this share of the way to the boundary.
_BOLDNESS = 0.995
# The first slacks are this many times the longest move that one coordinate would make alone.
_FIRST_SLACK = 10.0
# On a face, relative to the diagonal: it keeps a solve with dependent columns finite.
_RIDGE = 1e-11


def minimise(
    form: SparseForm, terms: CoordinateTerms, center: Array, gradient: Array, tolerance: float
) -> Array:
    """Descend until the least subgradient is about `tolerance` times as long as at the center."""
    model = _Model(form, terms, center, gradient)
    goal = tolerance * model.violation(center)
    near = model.polished(center, goal)  # late in a solve, the center has the right signs
    if model.violation(near) <= goal:
        return near
    path = _CentralPath(model)
    for _ in range(_MOST_ITERATIONS):
        if not (path.step() and path.gap > tolerance**2 * -model.value(path.u)):
            break
    return min(near, model.polished(path.snapped(), goal), key=model.value)


@attrs.frozen(eq=False)
class _Model:
    form: SparseForm
    terms: CoordinateTerms
    center: Array
    gradient: Array

    def value(self, u: Array) -> float:
        d = u - self.center
        return dot(d, self.gradient + self.form.matvec(d) / 2) + self.terms.change(self.center, u)

    def slope(self, u: Array) -> Array:
        """Of the quadratic and the l2 term."""
        return self.gradient + self.form.matvec(u - self.center) + self.terms.l2 * u

    def subgradient(self, u: Array) -> Array:
        slope = self.slope(u)
        return slope + np.clip(-slope, *self.terms.slopes(u))

    def violation(self, u: Array) -> float:
        least = self.subgradient(u)
        return math.sqrt(dot(least, least / self.form.diagonal()))

    def polished(self, u: Array, goal: float) -> Array:
        """The best of u and a few Newton steps from it, in which no coordinate crosses a kink."""
        terms, points = self.terms, [u]
        for _ in range(_FACE_SOLVES):
            least = self.subgradient(u)
            face = np.union1d(terms.face(u), np.flatnonzero(least))
            ridge = (terms.l2 + _RIDGE * self.form.diagonal())[face]
            sides, u = np.where(u == 0, -least, u) * (terms.l1 > 0), u.copy()
            u[face] -= self.form.solver(face, ridge)(least[face])
            u = np.clip(np.where(u * sides < 0, 0.0, u), terms.lower, terms.upper)
            points.append(u)
            if self.violation(u) <= goal:
                break
        return min(points, key=self.value)


class _CentralPath:
    """Each |u_j| becomes t_j, with t_j - u_j >= 0 and t_j + u_j >= 0. The slacks and multipliers
    of those two kinds of constraint, and then of the lower and the upper bounds, lie end to end."""

    def __init__(self, model: _Model) -> None:
        self._model, terms, diagonal = model, model.terms, model.form.diagonal()
        movable = terms.lower < terms.upper
        self._movable: Indices = np.flatnonzero(movable)
        self._kinked, self._floored, self._capped = (
            np.flatnonzero(movable & mask)
            for mask in (terms.l1 > 0, terms.lower > -np.inf, terms.upper < np.inf)
        )
        kinked, floored, capped = self._kinked, self._floored, self._capped
        self._cuts = np.cumsum([len(kinked), len(kinked), len(floored)])
        roots = np.sqrt(diagonal)
        pull = float(np.abs(model.subgradient(model.center) / roots).max())
        room = _FIRST_SLACK * pull / roots
        margin = np.minimum(room, (terms.upper - terms.lower) / 4)
        self.u = u = np.clip(model.center, terms.lower + margin, terms.upper - margin)
        t, half = (np.abs(u) + room)[kinked], terms.l1[kinked] / 2
        self._slacks = np.concatenate(
            (t - u[kinked], t + u[kinked], (u - terms.lower)[floored], (terms.upper - u)[capped])
        )
        self._duals = np.concatenate((half, half, pull * roots[floored], pull * roots[capped]))

    @property
    def gap(self) -> float:
        return dot(self._slacks, self._duals)

    def _summed(self, kinked: Array, floored: Array, capped: Array) -> Array:
        out = np.zeros(len(self.u))
        out[self._kinked] = kinked
        out[self._floored] += floored
        out[self._capped] += capped
        return out

    def _penalty_slope(self) -> Array:
        plus, minus, floor, cap = np.split(self._duals, self._cuts)
        return self._summed(plus - minus, -floor, cap)

    def step(self) -> bool:
        """False if rounding leaves no step to take."""
        model, slacks, duals, movable = self._model, self._slacks, self._duals, self._movable
        plus, minus, floor, cap = np.split(slacks / duals, self._cuts)
        barrier = self._summed(4 / (plus + minus), 1 / floor, 1 / cap)
        ridge = barrier + model.terms.l2 + _RIDGE * model.form.diagonal()
        solve = model.form.solver(movable, ridge[movable])
        residual = model.slope(self.u) + self._penalty_slope()

        def direction(products: Array) -> tuple[Array, Array, Array]:
            """Newton's, in u, the slacks and the multipliers, for this change in their products."""
            wanted = products / duals
            up, down, above, below = np.split(wanted, self._cuts)
            pushes = self._summed(2 * (up - down) / (plus + minus), -above / floor, below / cap)
            du = np.zeros(len(residual))
            du[movable] = -solve((residual + pushes)[movable])
            shift = (2 * du[self._kinked] + up - down) / (plus + minus)
            bounds = (above - du[self._floored]) / floor, (below + du[self._capped]) / cap
            change = np.concatenate((shift, -shift, *bounds))
            return du, wanted - slacks / duals * change, change

        def longest(ds: Array, dz: Array) -> float:
            return 1 / max(float(np.maximum(-ds / slacks, -dz / duals).max(initial=0)), 1.0)

        du, ds, dz = direction(-slacks * duals)
        if len(slacks):
            t = longest(ds, dz)
            centring = (dot(slacks + t * ds, duals + t * dz) / self.gap) ** 3
            du, ds, dz = direction(centring * self.gap / len(slacks) - slacks * duals - t * ds * dz)
        t = _BOLDNESS * longest(ds, dz)
        if not (t > 0 and np.isfinite(du).all()):
            return False
        self.u, self._slacks, self._duals = self.u + t * du, slacks + t * ds, duals + t * dz
        return True

    def snapped(self) -> Array:
        """u, with each coordinate that its multipliers hold at a kink or a bound put there."""
        terms, steps = self._model.terms, 1 / self._model.form.diagonal()
        return terms.prox(self.u + steps * (self._penalty_slope() + terms.l2 * self.u), steps)
