"""Where the rows are: in this process, or on Dask workers."""

import sys
from typing import Any

from pqframe import registry
from pqframe.errors import InputError
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.solver import prepare as engine
from pqframe.solver.interface import Solver


def is_dask(value: Any) -> bool:
    """Whether this is a Dask array or frame. Whoever has one has imported dask already."""
    dask = sys.modules.get("dask")
    return dask is not None and dask.is_dask_collection(value)


def is_sharded(X: Any) -> bool:
    """Whether the rows of X are on Dask workers, or would be computed there."""
    return hasattr(X, "load_rows") or is_dask(X)


def require_local(X: Any, needer: str) -> None:
    """Refuse rows that would otherwise be gathered from the workers without a word."""
    if is_sharded(X):
        raise InputError(
            f"{needer} needs the rows in this process, and not on Dask workers. Load them into "
            "memory, as X.compute() does, or use pqframe.solve or pqframe.path, which run on Dask."
        )


def prepare(X: Any, y: Any = None, **options: Any) -> Solver:
    """A solver for any lam. Takes the arguments of `pqframe.solve` but those that choose lam."""
    if not is_sharded(X):
        return engine.prepare(X, y, **options)
    loss = options.get("loss", "logistic")
    if not isinstance(registry.create("loss", loss), PointwiseLoss):
        raise InputError(
            f"The loss {registry.describe('loss', loss)!r} is not a sum over rows "
            "(a pqframe.PointwiseLoss), so it cannot run on Dask. Give it data in memory."
        )
    if is_dask(X):
        from pqframe.dask.arrays import DaskMatrix

        X = DaskMatrix(X)
    if options.get("threads") is None:
        options["threads"] = 1  # a worker already runs a task on each of its cores
    return engine.prepare(X, y, **options)
