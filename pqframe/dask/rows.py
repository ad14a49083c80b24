"""The client's side: `Rows` whose sums come from shards, in as few round trips as it can."""

import itertools
from typing import TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from pqframe.dask.exchange import Handle, Workers
from pqframe.dask.shard import Coefficients, Message, Position, Request, Shard, added
from pqframe.linalg.native import Array, Indices
from pqframe.problem.pointwise import PointwiseLoss

# A Gram matrix is computed before it is asked for only if wasting it would cost less than the
# round trip that it saves: up to this many variables, and multiply-adds in the largest shard.
_EAGER_SIZE, _EAGER_WORK = 300, 3e8

Number = TypeVar("Number", bound=np.number)

_tokens = itertools.count()


@attrs.define(eq=False)
class State:
    """A position, and the answers that have arrived about it. Nothing here grows with the rows."""

    position: Position
    answers: dict[str, Message] = attrs.Factory(dict)
    #: For each answer, the columns and the arguments of its question.
    asked: dict[str, Message] = attrs.Factory(dict)


@attrs.frozen(eq=False)
class Shards:
    """The handles of the shards, and what is true of their rows, or of one `part`, together."""

    workers: Workers
    handles: list[Handle]
    part: int | None
    rows: int
    most_rows: int
    #: The stored entries of each column.
    entries: Indices
    sparse: bool
    moments: tuple[Array, Array]
    mean_target: Array

    @classmethod
    def built(cls, workers: Workers, handles: list[Handle], part: int | None = None) -> "Shards":
        """One round trip, in which each shard makes its rows and checks them."""
        request = Request(None, None, {"size": (), "moments": (), "mean_target": ()}, part)
        answers = workers.ask(Shard.answer, handles, request, added)
        sizes, entries, sparse_entries = answers["size"]
        return cls(
            workers,
            handles,
            part,
            sum(sizes),
            max(sizes),
            entries,
            bool(2 * sparse_entries >= entries.sum()),
            answers["moments"],
            np.asarray(answers["mean_target"][0]),
        )


@attrs.define(eq=False)
class ShardedRows:
    """Some `columns` of the shards, or with None all. Restricting and tilting send nothing."""

    shards: Shards
    loss: PointwiseLoss
    columns: Indices | None = None
    remote: bool = True
    #: The arguments of the Gram matrix that was wanted since the last evaluation, if a cheap one.
    _wanted_gram: Message | None = None

    @property
    def _width(self) -> int:
        return len(self.shards.entries)

    @property
    def shape(self) -> tuple[int, int]:
        return self.shards.rows, self._width if self.columns is None else len(self.columns)

    @property
    def entries(self) -> int:
        return int(self._own(self.shards.entries).sum())

    def _own(self, per_column: NDArray[Number]) -> NDArray[Number]:
        return per_column if self.columns is None else per_column[self.columns]

    @property
    def sparse(self) -> bool:
        return self.shards.sparse

    def restrict(self, columns: Indices) -> "ShardedRows":
        columns = columns.copy() if self.columns is None else self.columns[columns]
        return ShardedRows(self.shards, self.loss, columns)

    def rescaled(self, shift: Array, factor: Array) -> "ShardedRows":
        shards, rescaling = self.shards, (np.zeros(self._width), np.ones(self._width))
        own = slice(None) if self.columns is None else self.columns
        rescaling[0][own], rescaling[1][own] = shift, factor
        new = shards.workers.hold(_rescaled, [[shard] for shard in shards.handles], None, rescaling)
        return ShardedRows(Shards.built(shards.workers, new, shards.part), self.loss, self.columns)

    def moments(self) -> tuple[Array, Array]:
        sums, squares = self.shards.moments
        return self._own(sums), self._own(squares)

    def extremes(self, columns: Indices) -> tuple[Array, Array]:
        negated_low, high = self._ask(None, {"extremes": (columns,)})["extremes"]
        return -negated_low, high

    def mean_target(self) -> Array:
        return self.shards.mean_target

    def evaluate(self, w: Array, b: float | Array) -> tuple[float, State]:
        """The gradient comes along, and whatever else is cheap and likely to be needed."""
        state = State(Position(next(_tokens), Coefficients(self.columns, w.copy(), np.copy(b)[()])))
        questions: dict[str, Message] = {"value": (), "slope_sums": (), "curvature_total": ()}
        if not w.any():
            questions["slope_size"] = ()
        if self._wanted_gram is not None:
            questions["gram"], self._wanted_gram = self._wanted_gram, None
        self._learn(state, questions)
        return state.answers["value"][0], state

    def blend(self, start: State, end: State, t: float) -> tuple[float, State]:
        first, last = start.position.at, end.position.at
        w = self._expressed(first)
        return self.evaluate(w + t * (self._expressed(last) - w), first.b + t * (last.b - first.b))

    def _expressed(self, at: Coefficients) -> Array:
        """w on these columns, which include all where it is not zero."""
        if at.columns is self.columns:
            return at.w
        whole = at.w
        if at.columns is not None:
            whole = np.zeros((self._width, *at.w.shape[1:]))
            whole[at.columns] = at.w
        return self._own(whole)

    def slope_sums(self, state: State) -> tuple[float | Array, Array]:
        if not self.shape[1] and "slope_sums" in state.answers:
            total = state.answers["slope_sums"][0]
            return total, np.empty((0, *np.shape(total)))
        total, sums = self._recall(state, "slope_sums")
        return total, sums.copy()

    def slope_size(self, state: State) -> float:
        if "slope_size" not in state.answers:
            self._learn(state, {"slope_size": ()})
        return state.answers["slope_size"][0]

    def curvature_sums(self, state: State) -> tuple[float | Array, Array, Array]:
        if not self.shape[1] and (known := state.answers.get("curvature_total")):
            nothing = np.empty((0, *np.shape(known[0])))
            return known[0], nothing, nothing
        total, sums, squares = self._recall(state, "curvature_sums")
        return total, sums.copy(), squares.copy()

    def gram(
        self,
        state: State,
        ones: bool,
        center: Array | None,
        sample: int,
        seed: int,
        *,
        known: int = 0,
        single: bool = False,
    ) -> Array:
        size = (self.shape[1] + ones) * self.shards.mean_target.size
        share = sample / self.shards.rows
        arguments = (ones, center, share, seed, known, single)
        if not self._was_asked(state, "gram", arguments):
            # Hessians that sample rows check the diagonal next.
            questions = {"gram": arguments} | ({"curvature_sums": ()} if sample else {})
            self._learn(state, questions)
        (triangle,) = state.answers.pop("gram")
        cheap = size <= _EAGER_SIZE and self.shards.most_rows * size**2 / 2 <= _EAGER_WORK
        if cheap and not (sample or self.loss.quadratic):
            self._wanted_gram = arguments
        matrix, lower = np.empty((size, size)), np.tri(size, dtype=bool)
        matrix[lower] = matrix.T[lower] = triangle
        return matrix

    def tilted(self, state: State, w: Array, b: float | Array) -> State:
        tilts = (*state.position.tilts, Coefficients(self.columns, w.copy(), np.copy(b)[()]))
        return State(attrs.evolve(state.position, tilts=tilts))

    def conjugate(self, state: State, factor: float) -> float:
        nowhere = self.restrict(np.empty(0, np.int64))
        return nowhere._ask(state.position, {"conjugate": (factor,)})["conjugate"][0]

    def _recall(self, state: State, question: str) -> Message:
        if not self._was_asked(state, question, ()):
            self._learn(state, {question: ()})
        return state.answers[question]

    def _was_asked(self, state: State, question: str, arguments: Message) -> bool:
        """Whether the state holds this answer. Arrays are compared by identity."""
        if question not in state.answers:
            return False
        return all(
            a is b or (not isinstance(a, np.ndarray) and not isinstance(b, np.ndarray) and a == b)
            for a, b in zip(state.asked[question], (self.columns, *arguments), strict=True)
        )

    def _learn(self, state: State, questions: dict[str, Message]) -> None:
        state.answers |= self._ask(state.position, questions)
        state.asked |= {name: (self.columns, *arguments) for name, arguments in questions.items()}

    def _ask(self, position: Position | None, questions: dict[str, Message]) -> dict[str, Message]:
        request = Request(self.columns, position, questions, self.shards.part)
        return self.shards.workers.ask(Shard.answer, self.shards.handles, request, added)


def _rescaled(shard: Shard, _: None, rescaling: tuple[Array, Array]) -> Shard:
    recipe = shard.recipe
    return Shard(shard.source, attrs.evolve(recipe, rescalings=(*recipe.rescalings, rescaling)))
