"""Tests of a trial step."""

import pqframe
from pqframe_plugins.acceptance.armijo import Armijo
from pqframe_plugins.acceptance.nonmonotone import Nonmonotone
from pqframe_plugins.acceptance.relaxed import Relaxed
from pqframe_plugins.acceptance.strict import Strict


@pqframe.hookimpl
def pqframe_acceptance() -> dict[str, type]:
    return {"armijo": Armijo, "nonmonotone": Nonmonotone, "relaxed": Relaxed, "strict": Strict}
