"""DATA that Dask workers read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from pqframe.cli import terminal
from pqframe.cli.options import ClusterOptions, DataOptions, flag, given
from pqframe.errors import InputError

if TYPE_CHECKING:
    from pqframe.io import Dataset

_RULE = "Files for Dask workers must be LIBSVM text."
_FOR_LIBSVM = ("missing", "index_base", "max_features", "encoding")


@contextmanager
def on_workers(
    patterns: Sequence[str] | None, options: DataOptions, cluster: ClusterOptions
) -> Iterator[Dataset]:
    """A dataset whose X stays on the workers and holds the labels, while the block lasts."""
    import numpy as np

    from pqframe.io import Dataset
    from pqframe.io.text import counted

    chosen = given(cluster)
    if len(chosen) > 1:
        raise InputError("Give --scheduler or --workers, not both.")
    if cluster.workers is not None and cluster.workers < 1:
        raise InputError(f"--workers must be at least 1, but is {cluster.workers}.")
    if not patterns or "-" in patterns:
        raise InputError(f"{flag(*chosen)} needs DATA files that the workers can read.")
    arguments = _libsvm_arguments(options)

    from pqframe.dask import connect, read_libsvm

    with ExitStack() as stack:
        with terminal.LiveLine("Waiting for the workers"), _only_libsvm():
            stack.enter_context(connect(**chosen))
            shards = read_libsvm(patterns, **arguments)
        sizes = counted(shards.shape[0], "row"), counted(len(shards.files), "file")
        terminal.tell("note", *shards.notes, f"The workers read {' from '.join(sizes)}.")
        yield Dataset(X=shards, y=None, kept=np.empty(0, bool), schema=shards.schema)


@contextmanager
def _only_libsvm() -> Iterator[None]:
    """The parser suggests --format csv for a table, which is no help here."""
    try:
        yield
    except InputError as error:
        cause, hint, _ = str(error).partition("If this is a table")
        if hint:
            raise InputError(cause + _RULE) from error
        raise


def _libsvm_arguments(options: DataOptions) -> dict[str, Any]:
    arguments = given(options)
    if options.format == "libsvm":
        del arguments["format"]
    for name in arguments:
        if name not in _FOR_LIBSVM:
            raise InputError(f"{flag(name)} does not apply. {_RULE}")
    return arguments
