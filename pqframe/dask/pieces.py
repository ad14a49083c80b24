"""The pieces of a table that the workers read: files, or the partitions of a Dask frame."""

import glob
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import attrs
from dask import is_dask_collection

from pqframe.dask.exchange import Handle, Workers
from pqframe.dask.graphs import one_graph
from pqframe.errors import InputError
from pqframe.io.formats.detect import detect_format
from pqframe.io.formats.frames import frame_table, is_frame
from pqframe.io.formats.paths import files_of, is_url
from pqframe.io.formats.source import open_source
from pqframe.io.options import Options
from pqframe.io.reader import load_file, load_part

# Each piece may have notes of its own.
_MOST_NOTES = 5


@attrs.frozen
class Piece:
    """A file that `source` stands for or, without a source, a partition."""

    name: str
    source: str | None = None

    def table(self, options: Options, frame: Any = None) -> Any:
        """A `Table`. Under the schema of a matrix, such as LIBSVM text, it may be a `Dataset`."""
        if self.source is not None:
            if options.schema is not None and options.schema.columns is None:
                with open_source(self.name) as opened:
                    is_empty = not opened.head
                if not is_empty:
                    return load_file(self.name, options)
            return load_part(self.source, self.name, options)
        options.refuse("a data frame", "sheet")
        return frame_table(frame, options.decimal or ".", self.name)


@attrs.frozen(eq=False)
class Pieces:
    """A file is read anew for each pass, so no worker holds its text beside the coded rows."""

    workers: Workers
    pieces: list[Piece]
    #: For each piece, the handle of its partition if it has one.
    inputs: list[list[Handle]]

    @classmethod
    def of(cls, source: Any) -> "Pieces":
        """From a Dask frame; or from a path, folder, pattern or URL, or a list of them."""
        if is_dask_collection(source) and is_frame(source):
            graph, (keys,) = one_graph([source])
            workers = Workers.holding(graph)
            return cls.of_partitions(workers, [[frame] for frame in workers.start(graph, keys)])
        workers = Workers.current()
        pieces = workers.ask(_listed, [None], _wanted(source))
        return cls(workers, pieces, [[] for _ in pieces])

    @classmethod
    def of_partitions(cls, workers: Workers, frames: list[list[Handle]]) -> "Pieces":
        names = (f"partition {index} of the Dask frame" for index in range(len(frames)))
        return cls(workers, list(map(Piece, names)), frames)

    def only(self, which: Sequence[int]) -> "Pieces":
        return Pieces(
            self.workers, [self.pieces[i] for i in which], [self.inputs[i] for i in which]
        )

    def each(
        self,
        function: Callable[[Any, Any, Any], object],
        options: Options,
        arguments: Sequence[object] | None = None,
        shared: object = None,
    ) -> list[Handle]:
        """Start function(table, arguments[i], shared) for each, and keep the results there."""
        own = list(zip(self.pieces, arguments or [None] * len(self.pieces), strict=True))
        return self.workers.hold(_read, self.inputs, own, (function, options, shared))


def are_tables(source: Any, options: Options) -> bool:
    """Whether the first file with content is a table, and not LIBSVM text. One round trip."""
    return Workers.current().ask(_is_table, [None], (_wanted(source), options))


def _wanted(source: Any) -> tuple[str, list[str]]:
    """This process's folder, and the names that were given in it."""
    paths = source if isinstance(source, list | tuple) else [source]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("Dask workers read a Dask frame, or files that are given by name.")
    if "-" in paths:
        raise InputError("Dask workers cannot read standard input. Give them files.")
    return os.getcwd(), [home_expanded(os.fsdecode(path)) for path in paths]


def home_expanded(name: str) -> str:
    return name if is_url(name) else os.path.expanduser(name)


def few_notes(notes: Sequence[str]) -> list[str]:
    distinct = list(dict.fromkeys(notes))
    if len(distinct) > _MOST_NOTES:
        distinct[_MOST_NOTES:] = [f"There are {len(distinct) - _MOST_NOTES:,} more such notes."]
    return distinct


def _listed(_: None, wanted: tuple[str, list[str]]) -> list[Piece]:
    """Run on a worker, because the client need not see the files."""
    folder, names = wanted
    pieces = []
    for name in names:
        source = name if is_url(name) else os.path.join(folder, name)
        if not (is_url(name) or os.path.exists(source) or glob.escape(name) == name):
            source = os.path.join(glob.escape(folder), name)
        pieces += [Piece(file, source) for file in files_of(source)]
    return pieces


def _is_table(_: None, question: tuple[tuple[str, list[str]], Options]) -> bool:
    wanted, options = question
    with suppress(InputError):  # the reader will say what is wrong
        for piece in _listed(None, wanted):
            with open_source(piece.name) as opened:
                if opened.head:
                    found = options.format or detect_format(opened, options.encoding, None)
                    return found != "libsvm"
    return options.target is not None or any(map(is_url, wanted[1]))


def _read(*inputs: Any) -> object:
    *frame, (piece, argument), (function, options, shared) = inputs
    return function(piece.table(options, *frame), argument, shared)
