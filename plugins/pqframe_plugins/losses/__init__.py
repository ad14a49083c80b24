"""Losses: the smooth part f."""

import pqframe
from pqframe_plugins.logdet import LogDet
from pqframe_plugins.losses.binomial import Binomial, BinomialProportions
from pqframe_plugins.losses.cox import Cox
from pqframe_plugins.losses.gamma import Gamma
from pqframe_plugins.losses.huber import Huber
from pqframe_plugins.losses.logistic import Logistic
from pqframe_plugins.losses.multinomial import Multinomial
from pqframe_plugins.losses.negative_binomial import NegativeBinomial
from pqframe_plugins.losses.poisson import Poisson
from pqframe_plugins.losses.probit import Probit
from pqframe_plugins.losses.quantile import Quantile
from pqframe_plugins.losses.squared import Squared
from pqframe_plugins.losses.squared_hinge import SquaredHinge
from pqframe_plugins.losses.tweedie import Tweedie


@pqframe.hookimpl
def pqframe_losses() -> dict[str, type]:
    return {
        "binomial": Binomial,
        "binomial-proportions": BinomialProportions,
        "cox": Cox,
        "gamma": Gamma,
        "gaussian": Squared,
        "huber": Huber,
        "lasso": Squared,
        "logdet": LogDet,
        "logistic": Logistic,
        "multinomial": Multinomial,
        "negative-binomial": NegativeBinomial,
        "poisson": Poisson,
        "probit": Probit,
        "quantile": Quantile,
        "squared": Squared,
        "squared-hinge": SquaredHinge,
        "tweedie": Tweedie,
    }
