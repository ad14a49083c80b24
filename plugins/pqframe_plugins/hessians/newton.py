"""The exact Hessian. For a linear model it is the Gram matrix of the working set, or a square
root of that if the columns are nearly collinear."""

import attrs
import numpy as np

from pqframe.kernels import OrthonormalProblem, dot
from pqframe.parts import Array, DenseForm, Form, Indices, Point, Problem, Setup
from pqframe_plugins.hessians.gram import BLIND, DOUBLE_RIDGE, Gram, too_large

# Newton's method needs fewer steps than this on one working set, unless something is wrong.
_PATIENCE = 20


@attrs.frozen
class Newton:
    """The Hessian of f at each iterate. For a quadratic f, each entry is computed only once."""

    def refusal(self, setup: Setup) -> str | None:
        if not setup.problem.has_hessian:
            return "A Newton model needs the Hessian of f, and this loss does not provide one."
        return too_large(setup.problem)

    def start(self, problem: Problem, rng: np.random.Generator) -> "GramOrRoot":
        return GramOrRoot(Gram(problem))


class GramOrRoot:
    """A Gram matrix squares the condition number. So after a step that it was blind to, or after
    too many steps, the columns are tested once, and a QR factorisation takes over if they fail."""

    def __init__(self, gram: Gram) -> None:
        self._gram = gram
        self._root: _Root | None = None
        self._steps, self._tested = 0, False

    def form(self, point: Point) -> Form:
        return (self._root or self._gram).form(point)

    def update(self, old: Point, new: Point) -> None:
        if self._root is not None:
            self._root.update(old, new)
            return
        step, change = new.x - old.x, new.gradient - old.gradient
        self._steps += 1
        if not self._tested and (self._steps >= _PATIENCE or self._blind(step, change)):
            self._test()
        self._gram.advance(step, change, new.value)

    def _blind(self, step: Array, change: Array) -> bool:
        form = self._gram.current
        if not isinstance(form, DenseForm):
            return False
        return dot(step, change) < BLIND * DOUBLE_RIDGE * dot(step, form.diagonal() * step)

    def _test(self) -> None:
        orthonormal = OrthonormalProblem.if_needed(self._gram.problem)
        self._root, self._tested = _Root(orthonormal) if orthonormal else None, True

    def carry(self, problem: Problem, kept: Indices) -> None:
        self._gram.carry(problem, kept)
        self._steps, self._tested = 0, False
        if self._root is not None:
            self._test()


class _Root:
    """The Gram matrix of an orthonormal basis, where its ridge and damping hide no direction."""

    def __init__(self, orthonormal: OrthonormalProblem) -> None:
        self._orthonormal = orthonormal
        self._gram = Gram(orthonormal.problem, allow_single=False)
        self._last: tuple[Point, Point] | None = None
        self._form: Form | None = None

    def _image(self, point: Point) -> Point:
        if self._last is None or self._last[0] is not point:
            self._last, self._form = (point, self._orthonormal.point(point)), None
        return self._last[1]

    def form(self, point: Point) -> Form:
        image = self._image(point)
        if self._form is None:
            inner = self._gram.form(image)
            assert isinstance(inner, DenseForm)
            self._form = self._orthonormal.form(inner.matrix, point, image)
        return self._form

    def update(self, old: Point, new: Point) -> None:
        before = self._image(old).gradient
        change = self._image(new).gradient - before
        self._gram.advance(self._orthonormal.image(new.x - old.x), change, new.value)
