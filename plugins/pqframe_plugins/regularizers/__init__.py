"""Regularizers: the part g with a cheap prox."""

import pqframe
from pqframe_plugins.regularizers.l1 import L1


@pqframe.hookimpl
def pqframe_regularizers() -> dict[str, type]:
    return {"l1": L1}
