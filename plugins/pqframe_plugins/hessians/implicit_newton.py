"""The exact Hessian X'DX of a linear model, never formed, as in glmnet and LIBLINEAR."""

import attrs
import numpy as np

from pqframe.kernels import ImplicitHessians
from pqframe.parts import Problem, Setup
from pqframe_plugins.hessians.products import Products


@attrs.frozen
class ImplicitNewton:
    """The Hessian as the data itself, whose columns `cd` then sweeps. It suits wide sparse data."""

    def refusal(self, setup: Setup) -> str | None:
        if ImplicitHessians.available(setup.problem):
            return None
        return "The Hessian 'implicit-newton' needs a pointwise loss, and X stored in this process."

    def start(self, problem: Problem, rng: np.random.Generator) -> Products:
        return Products(problem, ImplicitHessians)
