import attrs
import numpy as np

from pqframe.parts import DiagonalForm, Form, Point, Problem, options


@attrs.frozen(kw_only=True)
class Identity:
    """H = scale * I, which makes a proximal gradient method."""

    scale: float = options.number(1.0, above=0, below=np.inf)

    def start(self, problem: Problem, rng: np.random.Generator) -> "Constant":
        return Constant(DiagonalForm(np.full(problem.size, float(self.scale))))


@attrs.frozen
class Constant:
    """The state of a model that learns nothing."""

    constant: Form

    def form(self, point: Point) -> Form:
        return self.constant

    def update(self, old: Point, new: Point) -> None:
        pass
