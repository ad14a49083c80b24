"""Algorithm 4 of Ghanbari and Scheinberg: coordinate descent on the model."""

import attrs

from pqframe.kernels import Schedule
from pqframe.parts import Array, DenseForm, DiagonalForm, LowRankForm, Model, Setup, options
from pqframe_plugins.subsolvers.budget import Budgeted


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
        if hasattr(setup.form, "descend"):
            return setup.form.refusal(setup) if hasattr(setup.form, "refusal") else None
        if not isinstance(setup.form, DenseForm | DiagonalForm | LowRankForm):
            return "The subsolver 'cd' needs a diagonal, low-rank or dense form from the Hessian."
        return None

    def solve(self, model: Model) -> Array:
        adaptive, dense = self.budget == "adaptive", isinstance(model.form, DenseForm)
        schedule = Schedule(
            order=self.order,
            sweeps=self.passes(model.iteration),
            tolerance=self.stop_at(1e-3 if dense else 0.1),
            free_only=self.budget == "experiments" or (adaptive and not dense),
            finish=adaptive,
            seed=model.rng.bit_generator.random_raw() >> 1,
        )
        return model.descend(schedule)
