"""The exact Hessian of a linear model with many sparse columns, never formed as a dense matrix."""

import attrs
import numpy as np

from pqframe.kernels import SparseHessians
from pqframe.parts import Problem, Setup
from pqframe_plugins.hessians.products import Products


@attrs.frozen
class SparseNewton:
    """The Hessian as products with sparse columns, solved by a band factor where one is cheap."""

    def refusal(self, setup: Setup) -> str | None:
        if SparseHessians.available(setup.problem):
            return None
        return (
            "The Hessian 'sparse-newton' needs a sparse X in this process, and a pointwise loss "
            "with one output."
        )

    def start(self, problem: Problem, rng: np.random.Generator) -> Products:
        return Products(problem, SparseHessians)
