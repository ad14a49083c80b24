"""LIBSVM shards that the workers read, and agree on."""

import glob
import os
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
from dask.sizeof import sizeof

from pqframe.dask.arrays import split
from pqframe.dask.blocks import Blocks
from pqframe.dask.exchange import Workers
from pqframe.dask.loading import Split, assembled
from pqframe.dask.pieces import few_notes
from pqframe.dask.shard import Place
from pqframe.errors import InputError
from pqframe.io.coding import libsvm
from pqframe.io.dataset import Dataset
from pqframe.io.options import Options
from pqframe.io.schema import Schema
from pqframe.io.text import flag

_ITS_FORMAT = "format", "libsvm"


@attrs.frozen(eq=False)
class LibsvmShards:
    """Labelled rows on the workers, in the order of `files`. Pass it as X, without y.

    `schema` and `notes` are those of a `pqframe.io.Dataset`.
    """

    files: tuple[str, ...] = attrs.field(repr=False)
    shape: tuple[int, int]
    schema: Schema
    notes: tuple[str, ...]
    _workers: Workers = attrs.field(repr=False)
    _X: Split = attrs.field(repr=False)
    _y: Split = attrs.field(repr=False)
    _places: list[Place] = attrs.field(repr=False)

    def load_blocks(self, y: Any, **more: Any) -> Blocks:
        """Called by the engine."""
        if y is not None:
            raise InputError("LIBSVM shards bring their own labels, so y must be None.")
        workers, width = self._workers, self.shape[1]
        arrays = {"y": self._y, **split(more, workers)[1]}
        return assembled(workers, self._X, width, self._places, arrays)


def read_libsvm(
    files: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    missing: str | None = None,
    index_base: int | None = None,
    max_features: int | None = None,
    encoding: str | None = None,
) -> LibsvmShards:
    """Have the workers read one shard from each file. Every worker must see the same files.

    Args:
        files: A path or a glob pattern, or several. A pattern's matches are taken in sorted order.
        missing, index_base, max_features, encoding: As in `pqframe.io.read`, but decided over all
            files together. missing="mean" is not available.
    """
    policy = Options(missing=missing, index_base=index_base, max_features=max_features).policy
    patterns = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not patterns:
        raise InputError("No files were given.")
    workers = Workers.current()
    wanted = os.getcwd(), [os.path.expanduser(pattern) for pattern in patterns]
    paths = workers.ask(_matches, [None], wanted)
    parsed = workers.hold(_parse, [[] for _ in paths], paths, encoding)
    extents = workers.ask(_extent, parsed)
    schema = libsvm.common_schema(extents, index_base=index_base, max_features=max_features)
    schema = attrs.evolve(schema, missing=policy)

    filled = [index for index, extent in enumerate(extents) if extent.rows]
    inputs, extents = [[parsed[index]] for index in filled], [extents[index] for index in filled]
    datasets = workers.hold(_dataset, inputs, extents, schema)
    X, y = (workers.hold(part, [[d] for d in datasets]) for part in (_matrix, _labels))
    reports = workers.ask(_report, datasets)
    lengths, places = [length for length, _ in reports], [Place(extent.file) for extent in extents]
    notes = [
        f"{p.words}: {note}" for p, (_, own) in zip(places, reports, strict=True) for note in own
    ]
    rows, labels = (Split([[handle] for handle in handles], lengths) for handles in (X, y))
    shape = sum(lengths), schema.width
    return LibsvmShards(
        tuple(paths), shape, schema, tuple(few_notes(notes)), workers, rows, labels, places
    )


def read_as_libsvm(files: Any, options: Mapping[str, Any]) -> LibsvmShards:
    """`options` are those of any reader, by name."""
    arguments = {name: value for name, value in options.items() if (name, value) != _ITS_FORMAT}
    for name in sorted(arguments.keys() - {"missing", "index_base", "max_features", "encoding"}):
        raise InputError(f"{flag(name)} does not apply to LIBSVM text.")
    return read_libsvm(files, **arguments)


def _matches(_: None, wanted: tuple[str, list[str]]) -> list[str]:
    """Run on a worker, because the client need not see the files."""
    folder, patterns = wanted
    paths = []
    for pattern in patterns:
        found = [os.path.join(folder, pattern)]
        if not os.path.exists(found[0]):
            found = glob.glob(os.path.join(glob.escape(folder), pattern), recursive=True)
            found = sorted(filter(os.path.isfile, found))
        if not found:
            raise InputError(f"{pattern}: the workers see no such file")
        paths += found
    return paths


def _parse(path: str, encoding: str | None) -> libsvm.Shard:
    return libsvm.parse_shard(path, encoding=encoding)


def _extent(shard: libsvm.Shard, _: None) -> list[libsvm.Extent]:
    return [shard.extent]


def _dataset(shard: libsvm.Shard, extent: libsvm.Extent, schema: Schema) -> Dataset:
    if shard.extent != extent:  # it was read again, after a worker was lost
        raise InputError(f"{extent.file}: the file has changed since it was first read")
    return shard.dataset(schema, missing=schema.missing)


def _matrix(dataset: Dataset, *_: None) -> object:
    return dataset.X


def _labels(dataset: Dataset, *_: None) -> object:
    return dataset.y


def _report(dataset: Dataset, _: None) -> list[tuple[int, tuple[str, ...]]]:
    return [(dataset.X.shape[0], dataset.notes)]


@sizeof.register(libsvm.Shard)
@sizeof.register(Dataset)
def _size(record: libsvm.Shard | Dataset) -> int:
    """Dask moves what looks small."""
    return sum(sizeof(member) for member in attrs.astuple(record, recurse=False))
