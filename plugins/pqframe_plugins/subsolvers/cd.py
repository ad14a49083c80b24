"""Algorithm 4 of Ghanbari and Scheinberg: coordinate descent on the model."""

import attrs

from pqframe.kernels import ImplicitForm, Schedule, SparseForm
from pqframe.parts import (
    Array,
    DenseForm,
    DiagonalForm,
    FormCapabilities,
    LowRankForm,
    Model,
    Setup,
    options,
)
from pqframe_plugins.subsolvers.budget import Budgeted

# A model that is close to f's own Hessian repays a closer solve.
_EXACT_TOLERANCE, _ROUGH_TOLERANCE = 1e-3, 0.1


@attrs.frozen(kw_only=True)
class CoordinateDescent(Budgeted):
    """Coordinate descent in C. On L-BFGS a step costs O(memory). Exact solves end a slow descent.

    The theory's budget and a fixed count sweep every coordinate, as the theorems assume. The
    others sweep those that are non-zero or want to move.
    """

    order: str = options.choice("shuffled", "uniform", "cyclic")

    def refusal(self, setup: Setup) -> str | None:
        if not setup.problem.penalty.structured:
            return (
                "The subsolver 'cd' needs a regularizer with terms, and this one has only a prox."
            )
        form = setup.form
        if type(form) in (DenseForm, DiagonalForm, LowRankForm):
            return None
        if isinstance(form, ImplicitForm | SparseForm):
            if setup.problem.penalty.separable and self.budget == "adaptive":
                return None
            return (
                "On a Hessian that is never formed, 'cd' needs an elementwise regularizer and "
                "the adaptive budget."
            )
        offers = FormCapabilities.of(form)
        if offers.descend is not None:
            return None if offers.refusal is None else offers.refusal(setup)
        if not isinstance(form, DenseForm | DiagonalForm | LowRankForm):
            return "The subsolver 'cd' needs a diagonal, low-rank or dense form from the Hessian."
        return None

    def solve(self, model: Model) -> Array:
        adaptive, dense = self.budget == "adaptive", isinstance(model.form, DenseForm)
        exact = dense or isinstance(model.form, SparseForm)
        schedule = Schedule(
            order=self.order,
            sweeps=self.passes(model.iteration),
            tolerance=self.stop_at(_EXACT_TOLERANCE if exact else _ROUGH_TOLERANCE),
            free_only=self.budget == "experiments" or (adaptive and not dense),
            finish=adaptive,
            seed=model.rng.bit_generator.random_raw() >> 1,
        )
        return model.descend(schedule)
