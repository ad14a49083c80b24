"""Where the rows are: in this process, or on Dask workers."""

from typing import Any

from pqframe.engine import prepare as engine
from pqframe.engine.loop import Solver


def prepare(X: Any, y: Any = None, **options: Any) -> Solver:
    """A solver for any lam. Takes the arguments of `pqframe.solve` but those that choose lam."""
    return engine.prepare(X, y, **options)
