"""The contract of each kind of part. A part need not inherit from these.

A part's options are the fields of a frozen attrs class. What changes during a solve lives in a
state object or a generator, so that one part can serve two solves at once. No part may change an
array that it is given.

A Hessian, subsolver, acceptance test or driver may define `refusal(setup) -> str | None`. It is
called before the first iteration, and a string is the reason why the combination cannot work.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from collections.abc import Generator

    import numpy as np

    from pqframe.contracts.forms import Form
    from pqframe.linalg.native import Array
    from pqframe.problem.composite import Point, Problem
    from pqframe.solver.setup import Setup
    from pqframe.solver.step import Model, Retry, Step, Trial


class SmoothFunction(Protocol):
    """A convex f with a Lipschitz gradient, of an array of any shape.

    Optional: `hessian(x)`, a matrix over the flattened x or a form; `hessian_diagonal(x)`;
    `quadratic = True`; `conjugate(u)`, for the duality gap; and `restrict(indices)`, the function
    of those flat entries with all others zero, for working sets.

    Also optional: `scales`, shaped like x, the usual size of each entry of the gradient, against
    which optimality is measured; `exempt`, a mask of entries to leave unpenalised;
    `symmetric = True` if x is a square matrix and f depends on x + x' alone;
    `open_conjugate = True` if the conjugate is finite all around each gradient, which allows a
    tighter gap; and `unbounded(x, growth, free)`, the reason why there is no minimiser, or None.
    There `growth` is the penalty's final slope along x, and `free` marks the entries that it
    neither penalises nor bounds.
    """

    def value(self, x: Array) -> float:
        """Infinite outside the domain."""

    def gradient(self, x: Array) -> Array: ...


class Loss(Protocol):
    """A loss that is not pointwise. For one that is, subclass pqframe.PointwiseLoss.

    Optional: `labelled = True` if it needs targets, so that the command line reads them.
    """

    def bind(self, X: Any, y: Any) -> SmoothFunction:
        """Check the data and return f, with an attribute `start`: a point where f is finite."""


class Regularizer(Protocol):
    """A closed convex g, at strength 1. The engine applies lam.

    Optional: `separable = True` if `prox` takes an array of steps, one for each entry;
    `restrict(columns)`, g on those features with all others zero, for working sets; and
    `dual_norm(v)` if g is a norm, for the duality gap. A TermsRegularizer gets all of them.
    """

    def value(self, x: Array) -> float:
        """Infinite outside the domain."""

    def prox(self, v: Array, step: Any) -> Array:
        """argmin_u g(u) + |u - v|^2 / (2 step). A step of 0 projects onto the domain."""


class HessianState(Protocol):
    """What a Hessian model has learnt in one solve.

    Optional: `carry(problem, kept)` moves to a new working set, whose leading coordinates are the
    `kept` ones of the old; without it the model starts afresh. `warming_up = True` says that the
    form will soon stop changing.
    """

    def form(self, point: Point) -> Form:
        """H at this point. Return the same object for as long as H stays the same."""

    def update(self, old: Point, new: Point) -> None:
        """Learn from an accepted step."""


class Hessian(Protocol):
    def start(self, problem: Problem, rng: np.random.Generator) -> HessianState: ...


class Subsolver(Protocol):
    def solve(self, model: Model) -> Array:
        """A point whose model value is below the center's, unless the center is the minimiser."""


class Acceptance(Protocol):
    """Optional: `majorizes = True` if it accepts only when F <= Q, as acceleration requires.

    A test with a memory defines `new_judge()` in place of `judge`. It is called for each lam, and
    returns a new object that has `judge`.
    """

    def judge(self, trial: Trial) -> Retry | None:
        """None accepts the step."""


class Driver(Protocol):
    def iterate(self, setup: Setup, point: Point) -> Generator[Step, None, str | None]:
        """Yield iterates for ever. A driver that cannot go on returns the reason."""
