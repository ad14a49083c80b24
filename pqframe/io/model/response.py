"""The map from a score to a probability or a value, kept by name so that it outlives plugins."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pqframe.contracts.capabilities import defines
from pqframe.errors import InputError, PqframeError
from pqframe.registry import specs


def _logistic(z: np.ndarray) -> np.ndarray:
    return np.exp(-np.logaddexp(0, -z))


def _probit(z: np.ndarray) -> np.ndarray:
    from scipy.special import ndtr

    return ndtr(z)


def _softmax(z: np.ndarray) -> np.ndarray:
    shares = np.exp(z - z.max(axis=1, keepdims=True))
    return shares / shares.sum(axis=1, keepdims=True)


#: By task. Part of the file format: a new name needs a new version.
FORMULAS: dict[str, dict[str, Callable[[np.ndarray], np.ndarray]]] = {
    "regression": {"identity": np.asarray, "exp": np.exp, "logistic": _logistic},
    "binary": {"logistic": _logistic, "probit": _probit},
    "multiclass": {"softmax": _softmax},
    "multitask": {"identity": np.asarray, "exp": np.exp, "logistic": _logistic},
    "none": {},
}
#: Those that predict values, and not labels.
NUMERIC_TASKS = ("regression", "multitask")
#: Only the loss itself knows the map.
OWN = "loss"


def recognise(loss: Any, task: str, outputs: int) -> str | None:
    """The formula that `loss.response` follows, OWN if it follows none, None if it has none."""
    sizes = np.geomspace(1e-3, 700, 40)
    z = np.concatenate((-sizes, [0.0], sizes))
    if task in ("multiclass", "multitask"):
        z = z[:, None] * np.sin(np.arange(1, outputs + 1))
    with np.errstate(all="ignore"):
        if (answer := loss.response(z.copy())) is None:
            return None
        for name, formula in FORMULAS[task].items():
            if np.shape(answer) == z.shape and np.allclose(answer, formula(z), 1e-12, 1e-15):
                return name
    return OWN


def self_contained(spec: str) -> str:
    """The spec with the content of each @file written out."""
    return specs.compose(*specs.parse(spec)) if "@" in spec else spec


def installed_loss(spec: str | None) -> Any:
    """The loss that a model names. A model never makes pqframe open another file."""
    from pqframe import registry

    try:
        if not isinstance(spec, str) or "@" in spec:
            raise InputError("The model does not hold its options.")
        loss = registry.create("loss", spec)
        if not defines(loss, "response"):
            raise InputError("The installed loss of that name makes no predictions.")
    except PqframeError as error:
        raise InputError(
            f"Only the loss {spec!r:.80} can turn this model's scores into probabilities or "
            f"values; scores and labels work without it. {error}"
        ) from error
    return loss
