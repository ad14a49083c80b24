"""Tests of a trial step."""

import pqframe
from pqframe_plugins.acceptance.armijo import Armijo
from pqframe_plugins.acceptance.relaxed import Relaxed
from pqframe_plugins.acceptance.strict import Strict


@pqframe.hookimpl
def pqframe_acceptance() -> dict[str, type]:
    return {"armijo": Armijo, "relaxed": Relaxed, "strict": Strict}
