"""Losses: the smooth part f."""

import pqframe
from pqframe_plugins.losses.huber import Huber
from pqframe_plugins.losses.logdet import LogDet
from pqframe_plugins.losses.logistic import Logistic
from pqframe_plugins.losses.multinomial import Multinomial
from pqframe_plugins.losses.poisson import Poisson
from pqframe_plugins.losses.squared import Squared
from pqframe_plugins.losses.squared_hinge import SquaredHinge


@pqframe.hookimpl
def pqframe_losses() -> dict[str, type]:
    return {
        "huber": Huber,
        "lasso": Squared,
        "logdet": LogDet,
        "logistic": Logistic,
        "multinomial": Multinomial,
        "poisson": Poisson,
        "squared": Squared,
        "squared-hinge": SquaredHinge,
    }
