"""DATA that Dask workers read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from pqframe.cli import terminal
from pqframe.cli.options import ClusterOptions, DataOptions, flag, given
from pqframe.errors import InputError

if TYPE_CHECKING:
    from pqframe.analysis.subject import Subject
    from pqframe.io import Dataset
    from pqframe.io.options import Options


@contextmanager
def connected(patterns: Sequence[str] | None, cluster: ClusterOptions) -> Iterator[None]:
    """The workers that the flags ask for are Dask's current ones while the block lasts."""
    chosen = given(cluster)
    if len(chosen) > 1:
        raise InputError("Give --scheduler or --workers, not both.")
    if cluster.workers is not None and cluster.workers < 1:
        raise InputError(f"--workers must be at least 1, but is {cluster.workers}.")
    if not patterns or "-" in patterns:
        raise InputError(f"{flag(*chosen)} needs DATA files that the workers can read.")

    from pqframe.dask import connect

    with ExitStack() as stack:
        with terminal.LiveLine("Waiting for the workers"):
            stack.enter_context(connect(**chosen))
        yield


def read(patterns: Sequence[str], flags: DataOptions, options: Options) -> Dataset:
    """A dataset whose X stays on the workers, and holds the targets."""
    import numpy as np

    from pqframe.dask.libsvm import read_as_libsvm
    from pqframe.dask.pieces import are_tables
    from pqframe.dask.tables import read_as_told
    from pqframe.io import Dataset
    from pqframe.io.text import counted

    with terminal.LiveLine("The workers are reading"):
        shards: Any
        if are_tables(patterns, options):
            shards = read_as_told(patterns, options)
        else:
            shards = read_as_libsvm(patterns, given(flags))
    rows, files = counted(shards.shape[0], "row"), counted(len(shards.files), "file")
    terminal.tell("note", *shards.notes, f"The workers read {rows} from {files}.")
    return Dataset(X=shards, y=None, kept=np.empty(0, bool), schema=shards.schema)


def subject(patterns: list[str], options: dict[str, Any], policy: dict[str, Any]) -> Subject:
    """What `fit` works on."""
    from pqframe.analysis.inputs import PerRow
    from pqframe.dask.intake import sharded_subject

    with terminal.LiveLine("The workers are reading"):
        return sharded_subject(patterns, PerRow(), options, policy)[0]
