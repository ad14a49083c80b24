"""Beck and Teboulle's FISTA, on the model. It needs only a product and a prox."""

import math

import attrs
import numpy as np

from pqframe.kernels import dot
from pqframe.parts import Array, FormCapabilities, Model
from pqframe_plugins.subsolvers.budget import Budgeted

# A pass costs a product with H, so the default is looser than for a dense form under `cd`.
_TOLERANCE = 0.01
# Curvature this far above the step's own is rounding, and no reason to backtrack.
_ROUNDING = 1e-9


@attrs.frozen(kw_only=True)
class Fista(Budgeted):
    """Accelerated proximal gradient steps, with backtracking and restarts, for any H and prox."""

    def solve(self, model: Model) -> Array:
        form, penalty, center = model.form, model.penalty, model.center
        metric = penalty.admissible(_diagonal(model))
        tolerance, first = self.stop_at(_TOLERANCE), None
        lipschitz, t = 1.0, 1.0
        # Each point travels with H times its distance from the center.
        u = y = center
        u_image = y_image = np.zeros(len(center))
        for _ in range(self.passes(model.iteration)):
            while True:
                steps = 1 / (lipschitz * metric)
                new = penalty.prox(y - steps * (model.gradient + y_image), steps)
                move = new - y
                move_image = np.asarray(form.matvec(move), dtype=np.float64)
                length = dot(move, metric * move)
                if not dot(move, move_image) > lipschitz * length * (1 + _ROUNDING) or not length:
                    break
                lipschitz *= 2
            new_image, moved = y_image + move_image, lipschitz**2 * length
            if t > 1 and dot(metric * move, new - u) < 0:  # the momentum points uphill
                t = 1.0
            t, previous = (1 + math.sqrt(1 + 4 * t * t)) / 2, t
            momentum = (previous - 1) / t
            y = new + momentum * (new - u)
            y_image = new_image + momentum * (new_image - u_image)
            u, u_image = new, new_image
            first = moved if first is None else first
            if not moved > tolerance**2 * first:
                break
        return u


def _diagonal(model: Model) -> Array:
    """H's diagonal, or else its curvature along the gradient in every coordinate."""
    if (offered := FormCapabilities.of(model.form).diagonal) is not None:
        diagonal = np.array(offered(), dtype=np.float64)
        if (diagonal > 0).all():
            return diagonal
    probe = model.gradient if model.gradient.any() else np.ones(len(model.center))
    curvature = float((probe * model.form.matvec(probe)).sum() / (probe * probe).sum())
    return np.full(len(probe), curvature if curvature > 0 else 1.0)
