"""The worker's side: one block of rows, and the questions that it answers."""

import math
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np
from dask.sizeof import sizeof

from pqframe.dask.masks import Masks, Part, unmasked
from pqframe.errors import InputError, PluginError
from pqframe.io.dataset import Dataset, errors_in_rows
from pqframe.linalg.native import Array, Indices
from pqframe.problem.data import Block, Coding
from pqframe.problem.datafit import Datafit
from pqframe.problem.domain import TargetError
from pqframe.problem.rows import RowsInMemory, RowState

#: The arguments of a question, or the sums that answer it.
Message = tuple[Any, ...]
#: From predictions, coded targets and weights, a figure that adds up over the shards.
Measure = Callable[[Array, Array, Array], Any]
# The current point and the trial after it.
_STATES_KEPT = 2

_Rows = RowsInMemory[Datafit]


@attrs.frozen(eq=False)
class Coefficients:
    """X[:, columns] w + b. None stands for all columns."""

    columns: Indices | None
    w: Array
    b: float | Array


@attrs.frozen(eq=False)
class Position:
    """All that a shard needs to compute a state, bit for bit. Equal tokens mean equal `at`."""

    token: int
    at: Coefficients
    tilts: tuple[Coefficients, ...] = ()


@attrs.frozen(eq=False)
class Request:
    """Methods of `Answers` by name, with their arguments, to be asked of some columns."""

    columns: Indices | None
    position: Position | None
    questions: dict[str, Message]
    #: Which of the recipe's parts is meant. None stands for all the rows.
    part: int | None = None


@attrs.frozen(eq=False)
class Recipe:
    """How every block becomes rows. The loss is pickled by value, as it may be from `__main__`."""

    loss: bytes
    coding: Coding
    threads: int
    parts: tuple[Part, ...] = ()
    rescalings: tuple[tuple[Array, Array], ...] = ()


@attrs.frozen
class Place:
    """The words that tell the user which block is meant, and what they call its first row."""

    words: str
    first_row: int = 0
    #: For a piece of a table, its dataset without X, which knows the line of each row.
    origin: Dataset | None = attrs.field(default=None, eq=False)


@attrs.frozen(eq=False)
class Placed:
    """A block, and which one it is."""

    block: Block
    index: int
    place: Place
    #: Each row's fold or group as the user gave it, until the masks are made.
    labels: np.ndarray | None = None
    masks: Masks | None = None

    def __sizeof__(self) -> int:
        return sum(sizeof(array) for array in attrs.astuple(self.block, recurse=False))


def loaded_loss(pickled: bytes) -> Datafit:
    try:
        return pickle.loads(pickled)
    except (ImportError, AttributeError) as error:
        raise PluginError(
            f"A Dask worker cannot load the loss: {error}. Install its package on every "
            "worker, or send its file with Client.upload_file."
        ) from None


@contextmanager
def located(place: Place) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if place.origin is not None and isinstance(error, TargetError):
            with errors_in_rows(place.origin):
                raise
        cause = error.at(place.first_row + error.row) if isinstance(error, TargetError) else error
        raise InputError(f"In {place.words}: {cause}") from None


class Shard:
    """It moves and spills as its source and recipe. The rest holds raw addresses, or is only a
    cache, and is rebuilt on first use."""

    def __init__(self, source: Placed, recipe: Recipe) -> None:
        self.source, self.recipe = source, recipe
        self._whole: _Rows | None = None
        self._views: dict[int | None, _View | None] = {}
        # A task that Ctrl-C abandoned may still be running when the next one arrives.
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["Shard"], tuple[Placed, Recipe]]:
        return Shard, (self.source, self.recipe)

    def __sizeof__(self) -> int:
        return sizeof(self.source)

    def answer(self, request: Request) -> dict[str, Message]:
        """Nothing, if no row that is meant here has weight."""
        with self._lock, located(self.source.place):
            if (view := self._view(request.part)) is None:
                return {}
            rows = _restricted(view.rows, request.columns)
            answers = Answers(rows, self.source, *view.state(request.position))
            return {name: getattr(answers, name)(*a) for name, a in request.questions.items()}

    def applied(self, question: tuple[Callable[[_Rows], Any], int | None]) -> list[Any]:
        """A function of one part's rows, in a list that is empty if there are none here."""
        function, part = question
        with self._lock, located(self.source.place):
            return [] if (view := self._view(part)) is None else [function(view.rows)]

    def _view(self, part: int | None) -> "_View | None":
        if part not in self._views:
            rows = self._rows(part)
            self._views[part] = None if rows is None else _View(rows)
        return self._views[part]

    def _rows(self, part: int | None) -> _Rows | None:
        recipe, masks = self.recipe, self.source.masks
        rows = self._whole
        rows = rows or self.source.block.rows(
            loaded_loss(recipe.loss), recipe.coding, recipe.threads
        )
        if not recipe.rescalings:  # or else this shard serves one solve, which gets its own copy
            self._whole = rows
        if rows and masks and part is not None:
            rows = masks.applied(rows, recipe.parts[part])
        for shift, factor in recipe.rescalings:
            rows = rows and rows.rescaled(shift, factor)
        return rows


@attrs.define(eq=False)
class _View:
    """The rows of one solve, and its latest states."""

    rows: _Rows
    _states: dict[int, tuple[float, RowState]] = attrs.Factory(dict)

    def state(self, position: Position | None) -> tuple[float, RowState]:
        if position is None:
            return math.nan, RowState(np.empty(0), None, None)
        rows, at, known = self.rows, position.at, self._states.pop(position.token, None)
        while len(self._states) >= _STATES_KEPT:
            del self._states[next(iter(self._states))]
        value, state = known or _restricted(rows, at.columns).evaluate(at.w, at.b)
        self._states[position.token] = value, state
        for tilt in position.tilts:
            state = _restricted(rows, tilt.columns).tilted(state, tilt.w, tilt.b)
        return value, state


def _restricted(rows: _Rows, columns: Indices | None) -> _Rows:
    return rows if columns is None else rows.restrict(columns)


@attrs.frozen(eq=False)
class Answers:
    """Each answer is a tuple, whose members `added` can combine with those of another shard."""

    rows: _Rows
    source: Placed
    loss_value: float
    state: RowState

    def size(self) -> Message:
        """The rows, each column's entries, and how many entries are stored sparsely."""
        rows, X = self.rows, self.source.block.X
        if not rows.sparse:
            entries = np.full(rows.shape[1], rows.shape[0], np.int64)
        elif X.format == "csc":
            entries = np.diff(X.indptr).astype(np.int64)
        else:
            entries = np.bincount(X.indices[: X.nnz], minlength=X.shape[1])
        return [rows.shape[0]], entries, int(entries.sum()) * rows.sparse

    def moments(self) -> Message:
        return self.rows.moments()

    def mean_target(self) -> Message:
        return (self.rows.mean_target(),)

    def extremes(self, columns: Indices) -> Message:
        low, high = self.rows.extremes(columns)
        return -low, high

    def value(self) -> Message:
        return (self.loss_value,)

    def slope_sums(self) -> Message:
        return self.rows.slope_sums(self.state)

    def slope_size(self) -> Message:
        return (self.rows.slope_size(self.state),)

    def curvature_sums(self) -> Message:
        return self.rows.curvature_sums(self.state)

    def curvature_total(self) -> Message:
        """Only if the loss computed the curvature anyway."""
        curvature = self.state.curvature
        return () if curvature is None else (np.add.reduce(curvature),)

    def gram(
        self, ones: bool, center: Array | None, share: float, seed: int, known: int, single: bool
    ) -> Message:
        """The lower triangle, from this `share` of the rows, or from all if it is 0."""
        sample, seed = math.ceil(share * self.rows.shape[0]), (seed + self.source.index) % 2**63
        rows, state = unmasked(self.rows, self.state)
        matrix = rows.gram(state, ones, center, sample, seed, known, single)
        return (matrix[np.tri(len(matrix), dtype=bool)],)

    def conjugate(self, factor: float) -> Message:
        return (self.rows.conjugate(self.state, factor),)

    def scores(
        self, fits: list[tuple[Array, float | Array]], measure: Measure | None, floor: bool
    ) -> Message:
        """Each fit's loss and measure, and the conjugate at zero if the `floor` is wanted."""
        rows, losses, measures = self.rows, [], []
        for fit in fits:
            value, state = rows.evaluate(*fit)
            losses.append(value)
            measures.append(
                0.0 if measure is None else measure(state.z, rows.targets, rows.weights)
            )
        return np.array(losses), np.array(measures), rows.conjugate(state, 0.0) if floor else 0.0


def added(first: dict[str, Message], second: dict[str, Message]) -> dict[str, Message]:
    """The answers of two groups of shards as one. What either left out is left out."""
    if not (first and second):
        return first or second
    return {
        name: tuple(
            np.maximum(a, b) if name == "extremes" else a + b
            for a, b in zip(first[name], second[name], strict=False)
        )
        for name in first
    }
