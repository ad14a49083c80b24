"""Where the rows are: in this process, or on Dask workers."""

import numbers
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from pqframe import registry
from pqframe.errors import InputError
from pqframe.problem.datafit import Datafit
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.solver import prepare as engine
from pqframe.solver.interface import Solver
from pqframe.solver.settings import non_negative

if TYPE_CHECKING:
    from pqframe.dask.blocks import Blocks


def is_dask(value: Any) -> bool:
    """Whether this is a Dask array or frame. Whoever has one has imported dask already."""
    dask = sys.modules.get("dask")
    return dask is not None and dask.is_dask_collection(value)


def is_sharded(X: Any, y: Any = None) -> bool:
    """Whether the rows of X are on Dask workers, or would be computed or read there."""
    names_files = isinstance(X, str | os.PathLike) and isinstance(y, str)
    return names_files or hasattr(X, "load_blocks") or is_dask(X)


def are_for_workers(X: Any) -> bool:
    """Whether X names a folder, a pattern or several files, and there is a current Dask client."""
    paths = X if isinstance(X, list | tuple) else [X]
    if "distributed" not in sys.modules or not all(isinstance(p, str | os.PathLike) for p in paths):
        return False
    if not paths or (len(paths) == 1 and (paths[0] == "-" or _is_here(paths[0]))):
        return False
    from pqframe.dask.exchange import Workers

    return Workers.current().client is not None


def _is_here(path: str | os.PathLike[str]) -> bool:
    """One file of this machine, or of this process's memory."""
    name = os.path.expanduser(os.fsdecode(path))
    return name.startswith("memory://") or (os.path.exists(name) and not os.path.isdir(name))


def task_threads(options: dict[str, Any]) -> int:
    """One by default, since a worker already runs a task on each of its cores."""
    threads = options.get("threads")
    return 1 if threads is None else max(non_negative("threads", threads, numbers.Integral), 1)


def require_local(X: Any, needer: str, reason: str) -> None:
    """Refuse rows that would otherwise be gathered from the workers without a word."""
    if is_sharded(X):
        raise InputError(
            f"{needer} needs the rows in this process, and not on Dask workers: {reason}. Load "
            "them into memory, as X.compute() does."
        )


def prepare(X: Any, y: Any = None, **options: Any) -> Solver:
    """A solver for any lam. Takes the arguments of `pqframe.solve` but those that choose lam."""
    if not is_sharded(X, y):
        return engine.prepare(X, y, **options)
    blocks, options = load_blocks(X, y, options)
    options["threads"] = task_threads(options)
    return engine.prepare(blocks, **options)


def require_pointwise(loss: Any) -> PointwiseLoss:
    """The loss, if shards can compute it apart."""
    if isinstance(created := registry.create("loss", loss), PointwiseLoss):
        return created
    reason = "keeps X to itself"
    if isinstance(created, Datafit):
        reason = "ties rows to one another"
    raise InputError(
        f"The loss {registry.describe('loss', loss)!r} {reason}: it is not a sum over rows "
        "(a pqframe.PointwiseLoss), so it cannot run on Dask. Give it data in memory."
    )


def as_shards(X: Any, y: Any) -> tuple[Any, Any]:
    """Sharded X as an object with `load_blocks`, and the y that it needs. y may name a column."""
    if isinstance(y, str) and not hasattr(X, "load_blocks"):
        from pqframe.dask.tables import read_table

        return read_table(X, target=y), None
    if is_dask(X):
        from pqframe.dask.arrays import DaskMatrix

        return DaskMatrix(X), y
    return X, y


def loss_for(loss: PointwiseLoss, y: Any) -> Any:
    """`loss.for_targets(y)`, where y may be a Dask array."""
    if not is_dask(y):
        return loss.for_targets(y)
    return as_shards(y[:, None], y)[0].load_blocks(y).suited(loss)


def map_rows(function: Callable[..., Any], X: Any, like: Any, offset: Any = None) -> Any:
    """See `pqframe.dask.mapping.map_rows`."""
    from pqframe.dask.mapping import map_rows as mapped

    return mapped(function, X, like, offset)


def load_blocks(
    X: Any, y: Any, options: dict[str, Any], folds: Any = None
) -> tuple["Blocks", dict[str, Any]]:
    """Sharded X with all else that has a value for each row, and the options that remain."""
    options, spec = dict(options), options.get("loss", "logistic")
    loss = require_pointwise(spec)
    per_row = {role: options.pop(role, None) for role in ("sample_weight", "offset")}
    X, y = as_shards(X, y)
    blocks = X.load_blocks(y, folds=folds, **per_row)
    if (suited := blocks.suited(loss)) is not loss:
        options["loss"] = require_pointwise(suited)
    return blocks, options
