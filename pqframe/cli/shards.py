"""DATA that is several files: stacked in this process, or read by Dask workers."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from pqframe.cli import terminal
from pqframe.cli.options import ClusterOptions, DataOptions, flag, given
from pqframe.errors import InputError

if TYPE_CHECKING:
    from pqframe.io import Dataset

_RULE = "Several files, and files for Dask workers, must be LIBSVM text."
_FOR_LIBSVM = ("missing", "index_base", "max_features", "encoding")


def local_files(patterns: Sequence[str] | None, cluster: ClusterOptions | None = None) -> list[str]:
    """Each name, or its matches as a glob. Another machine's workers may see files we do not."""
    files = []
    for pattern in patterns or ():
        name = os.path.expanduser(pattern)
        if os.path.exists(name) or glob.escape(name) == name:
            files.append(pattern)
        elif matches := sorted(filter(os.path.isfile, glob.glob(name, recursive=True))):
            files += matches
        elif cluster is None or cluster.scheduler is None:
            raise InputError(f"{pattern}: no such file, and none matches it as a pattern")
    return files


def stacked(files: list[str], options: DataOptions) -> Dataset:
    from pqframe.cli.stack import read_stacked
    from pqframe.io.text import counted

    with terminal.LiveLine(f"Reading {len(files):,} files"), _only_libsvm():
        data = read_stacked(files, **_libsvm_arguments(options))
    together = f"Read {len(files):,} files as one data set of {counted(data.X.shape[0], 'row')}."
    terminal.tell("note", *data.notes, together)
    return data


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
