"""Newton steps on the faces of a piecewise linear regularizer, such as SLOPE's clusters."""

import math

import attrs
import numpy as np

from pqframe.kernels import BlockCholesky, dot
from pqframe.parts import Array, DenseForm, DiagonalForm, Face, LowRankForm, Model, Setup, options

_MOST_ROUNDS = 60
# Between two faces: a few cheap steps, and more where a face's inverse costs more of them.
_FEWEST_STEPS, _LEVELS_PER_STEP = 6, 8
# Beyond this many levels, a face's matrix is too dear to invert.
_MOST_LEVELS = 1500
# Relative to the diagonal. A face may have more levels than the data has rows.
_RIDGE = 1e-12
# The default tolerance for an exact Hessian, and for a rough one.
_TIGHT, _LOOSE = 1e-3, 0.1


@attrs.frozen(kw_only=True)
class ActiveSet:
    """Proximal gradient steps choose a face, and Newton steps minimise the model on it.

    It ends when the model's prox residual is `tolerance` times what it was. Unlike `fista`, it is
    not slowed by columns that are correlated or on different scales.
    """

    tolerance: float | None = options.number(None, above=0, below=1)

    def refusal(self, setup: Setup) -> str | None:
        if not setup.problem.penalty.has_faces:
            return "The subsolver 'active-set' needs a regularizer that defines `face`."
        if not isinstance(setup.form, DenseForm | DiagonalForm | LowRankForm):
            return "The subsolver 'active-set' needs a diagonal, low-rank or dense form."
        return None

    def solve(self, model: Model) -> Array:
        tolerance = self.tolerance or (_TIGHT if isinstance(model.form, DenseForm) else _LOOSE)
        descent, goal, steps = _Descent(model), None, _FEWEST_STEPS
        u, gradient = model.center, model.gradient
        for _ in range(_MOST_ROUNDS):
            ahead, ahead_gradient, residual = descent.step(u, gradient)
            goal = tolerance * residual if goal is None else goal
            if not residual > goal:
                break
            u, gradient = descent.accelerated(ahead, ahead_gradient, steps)
            face = model.penalty.face(u)
            steps = _FEWEST_STEPS + min(len(face.levels), _MOST_LEVELS) // _LEVELS_PER_STEP
            if 0 < len(face.levels) <= _MOST_LEVELS:
                u = _minimum_on(face, model.form, gradient, u)
                gradient = model.gradient + model.form.matvec(u - model.center)
        return u


class _Descent:
    """Proximal gradient steps on the model. Each point travels with the model's gradient there."""

    def __init__(self, model: Model) -> None:
        self._form, self._penalty = model.form, model.penalty
        diagonal = model.form.diagonal()
        self._metric = model.penalty.admissible(np.array(diagonal))
        self._units = 1 / np.sqrt(diagonal)

    def step(self, u: Array, gradient: Array) -> tuple[Array, Array, float]:
        """The next point, its gradient, and the prox residual at u."""
        while True:
            steps = 1 / self._metric
            move = (ahead := self._penalty.prox(u - steps * gradient, steps)) - u
            image, force = self._form.matvec(move), self._metric * move
            if not dot(move, image) > dot(move, force) * (1 + 1e-9):
                force *= self._units
                return ahead, gradient + image, math.sqrt(dot(force, force))
            self._metric = 2 * self._metric

    def accelerated(self, u: Array, gradient: Array, steps: int) -> tuple[Array, Array]:
        y, y_gradient, streak = u, gradient, 0
        for _ in range(steps):
            new, new_gradient, _ = self.step(y, y_gradient)
            streak = 0 if dot(self._metric * (new - y), new - u) < 0 else streak + 1
            momentum = streak / (streak + 3)
            y = new + momentum * (new - u)
            y_gradient = new_gradient + momentum * (new_gradient - gradient)
            u, gradient = new, new_gradient
        return u, gradient


def _minimum_on(
    face: Face, form: DenseForm | DiagonalForm | LowRankForm, gradient: Array, u: Array
) -> Array:
    """A lower point of the face than u, or u if rounding leaves none."""
    members = np.flatnonzero(face.clusters >= 0)
    members = members[face.clusters[members].argsort(kind="stable")]
    starts = face.clusters[members].searchsorted(np.arange(len(face.levels)))
    signs = face.signs[members]

    def pooled(rows: Array) -> Array:
        return np.add.reduceat(rows.take(members, axis=-1) * signs, starts, axis=-1)

    if isinstance(form, DenseForm):
        matrix = pooled(pooled(form.matrix).T)
    else:
        seed = form.seed if isinstance(form, LowRankForm) else form.entries
        matrix = np.diag(pooled(seed * face.signs))
        if isinstance(form, LowRankForm):
            factors = pooled(form.factors)
            matrix += (factors.T * form.signs) @ factors
    slopes = pooled(gradient) + face.slopes
    inverse = BlockCholesky(matrix + np.diag(_RIDGE * matrix.diagonal())).inverse()
    levels = _slide(face, inverse, slopes)
    change = levels[:-1] - face.levels
    if not dot(change, slopes + DenseForm(matrix).matvec(change) / 2) < 0:
        return u
    return face.signs * levels[face.clusters]


def _slide(face: Face, inverse: Array, slopes: Array) -> Array:
    """Follow the Newton step, and keep to each wall that it meets. The last level is the zero.

    A wall takes one direction out of the inverse, and those directions are kept as rows.
    """
    count, (above, below) = len(slopes), face.walls.T
    levels, step = np.zeros((2, count + 1))
    levels[:count], step[:count] = face.levels, -DenseForm(inverse).matvec(slopes)
    padded, removed = np.zeros((count + 1, count + 1)), np.empty((count, count + 1))
    padded[:count, :count] = inverse
    leaders = np.arange(count + 1)
    for met in range(count):
        closing = step[below] - step[above]
        near = (closing > np.maximum(room := levels[above] - levels[below], 0)).nonzero()[0]
        if not len(near):
            return levels + step
        shares = np.maximum(room[near], 0) / closing[near]
        a, b = face.walls[near[shares.argmin()]]
        share = shares.min()
        levels += share * step
        step *= 1 - share
        direction = padded[a] - padded[b] - (removed[:met, a] - removed[:met, b]) @ removed[:met]
        if not (give := direction[a] - direction[b]) > 0:
            break
        step -= direction * ((step[a] - step[b]) / give)
        removed[met] = direction / math.sqrt(give)
        # The higher number leads, so that the zero stays zero. Joined levels are exactly equal.
        joined = sorted((leaders[a], leaders[b]))
        leaders[leaders == joined[0]] = joined[1]
        levels, step = levels[leaders], step[leaders]
    return levels
