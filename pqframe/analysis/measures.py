"""The metrics that may choose lam in place of the held-out loss. Each is lower when better."""

import functools

import numpy as np

from pqframe.contracts.losses import LossCapabilities
from pqframe.errors import InputError, did_you_mean
from pqframe.linalg.native import Array
from pqframe.problem.datafit import Datafit
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.selection.splits import Measure

#: How a report names each. All but auc and concordance are weighted means over the rows.
METRICS = {
    "loss": "loss",
    "error": "error rate",
    "auc": "1 - AUC",
    "mse": "mean squared error",
    "mae": "mean absolute error",
    "concordance": "1 - concordance",
}
_ALIASES = {"deviance": "loss", "log-loss": "loss", "accuracy": "error", "rmse": "mse", "r2": "mse"}


def metric_named(name: str) -> str:
    """Those that rank the lams alike share a name."""
    if name not in (known := [*METRICS, *_ALIASES]):
        raise InputError(f"There is no metric {name!r}. {did_you_mean(str(name), known)}")
    return _ALIASES.get(name, name)


def measure_for(name: str, loss: Datafit) -> Measure | None:
    """None for the loss itself."""
    if (metric := metric_named(name)) == "loss":
        return None
    offered: dict[str, Measure] = {}
    if loss.labels:
        offered = {"error": _error} | ({"auc": _auc} if loss.labels == "binary" else {})
    elif isinstance(loss, PointwiseLoss):
        offered["mse"] = functools.partial(_mean_miss, loss, 2)
        offered["mae"] = functools.partial(_mean_miss, loss, 1)
    elif LossCapabilities.of(loss, warn=False).metrics:
        offered["concordance"] = functools.partial(_discordance, loss)
    if metric not in offered:
        choices = ", ".join(["loss", *offered])
        raise InputError(f"The metric {name!r} does not suit this loss. Choices: {choices}.")
    return offered[metric]


def _error(z: Array, y: Array, weights: Array) -> float:
    wrong = (z > 0) != (y > 0) if z.ndim == 1 else z.argmax(axis=1) != y.argmax(axis=1)
    return float(weights @ wrong)


def _auc(z: Array, y: Array, weights: Array) -> float:
    """The share of pairs in the wrong order, with a half for a tie. NaN without both classes."""
    ranks = np.unique(z, return_inverse=True)[1]
    first, second = (np.bincount(ranks, weights * (y == label)) for label in (-1, 1))
    return float(first @ (np.cumsum(second) - second / 2) / (first.sum() * second.sum()))


def _mean_miss(loss: Datafit, power: int, z: Array, y: Array, weights: Array) -> float:
    expected = loss.response(z)
    return float(np.mean(weights @ np.abs((z if expected is None else expected) - y) ** power))


def _discordance(loss: Datafit, z: Array, y: Array, weights: Array) -> float:
    takes_weights = LossCapabilities.of(loss, warn=False).prepare_weighted
    prepared = loss.prepare_weighted(y, weights * len(y)) if takes_weights else loss.prepare(y)
    if "concordance" not in (metrics := loss.metrics(z, prepared)):
        raise InputError("The metric 'concordance' does not suit this loss. Choices: loss.")
    return 1 - metrics["concordance"]
