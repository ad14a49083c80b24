import math

import attrs
import numpy as np

from pqframe.parts import Array
from pqframe_plugins.losses.joint import JointLoss

_HAZARD_AT_ZERO = math.sqrt(2 / math.pi)
# Below this margin, margin + hazard has lost half its digits, and its limit has as many right.
_FAR_WRONG = -1e4
# The hazard underflows soon after this, where the conjugate is zero to 270 places.
_LEAST_HAZARD = 1e-280
# The conjugate's error is of the fourth order in Newton's last step, so this leaves only rounding.
_LAST_STEP = 1e-5
_MOST_STEPS = 30


@attrs.frozen
class Probit(JointLoss):
    """-log Phi(y z), where Phi is the normal distribution function, for any two labels."""

    labels = "binary"
    saturates = True

    def terms(self, z: Array, y: Array) -> tuple[Array, Array, Array]:
        from scipy.special import log_ndtr

        hazard, decay = _hazard(y * z)
        return -log_ndtr(y * z), -y * hazard, hazard * decay

    def conjugate(self, u: Array, y: Array) -> Array:
        from scipy.special import log_ndtr

        # The hazard's logarithm is concave, so Newton's method inverts it from any start.
        wanted = np.maximum(-y * u, _LEAST_HAZARD)
        right = np.sqrt(2 * np.log(np.maximum(_HAZARD_AT_ZERO / wanted, 1)))
        margin = np.where(right > 0, right, _HAZARD_AT_ZERO**2 / wanted - wanted)
        for _ in range(_MOST_STEPS):
            hazard, decay = _hazard(margin)
            step = np.log(hazard / wanted) / decay
            margin += step
            if not (np.abs(step) > _LAST_STEP * np.maximum(1, -margin)).any():
                break
        return np.where(y * u <= 0, y * u * margin + log_ndtr(margin), np.inf)

    def link(self, mean: Array) -> Array:
        from scipy.special import ndtri

        return ndtri((1 + mean) / 2)

    def response(self, z: Array) -> Array:
        from scipy.special import ndtr

        return ndtr(z)


def _hazard(margin: Array) -> tuple[Array, Array]:
    """phi / Phi, and the rate at which its logarithm falls."""
    from scipy.special import erfcx

    hazard = _HAZARD_AT_ZERO / erfcx(-margin / math.sqrt(2))
    limit = -1 / np.minimum(margin, _FAR_WRONG)
    return hazard, np.where(margin < _FAR_WRONG, limit, margin + hazard)
