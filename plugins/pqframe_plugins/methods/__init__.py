"""Named choices of parts."""

import pqframe
from pqframe_plugins.methods.auto import Auto
from pqframe_plugins.methods.paper import APGA, APQNAFH, APQNALBFGS, PGA, PQNAFH, PQNALBFGS


@pqframe.hookimpl
def pqframe_methods() -> dict[str, type]:
    return {
        "auto": Auto,
        "pga": PGA,
        "apga": APGA,
        "pqna-lbfgs": PQNALBFGS,
        "pqna-fh": PQNAFH,
        "apqna-lbfgs": APQNALBFGS,
        "apqna-fh": APQNAFH,
    }
