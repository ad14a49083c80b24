"""Generators of iterates."""

import pqframe
from pqframe_plugins.drivers.accelerated import Accelerated
from pqframe_plugins.drivers.eta_relaxed import EtaRelaxed


@pqframe.hookimpl
def pqframe_drivers() -> dict[str, type]:
    return {"accelerated": Accelerated, "eta-relaxed": EtaRelaxed}
