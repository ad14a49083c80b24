"""Handing a problem to the compiled loop: as its rows, or for a tall lasso, as a Gram matrix."""

import math
from typing import NamedTuple

import numpy as np

from pqframe._native import ffi, lib
from pqframe.linalg.design import Design
from pqframe.linalg.gram import gram
from pqframe.linalg.lines import Lines
from pqframe.linalg.native import NULL, Array, doubles, doubles_or_null
from pqframe.problem.composite import Point
from pqframe.problem.penalty.grouped import GroupPenalty
from pqframe.solver.compiled.callbacks import Callbacks, Poll
from pqframe.solver.compiled.eligibility import Twin
from pqframe.solver.compiled.record import Record
from pqframe.solver.settings import Settings

# A Gram matrix of this many columns costs about what one lam's passes over the data do.
_GRAM_COLUMNS_PER_LAM, _MOST_GRAM_COLUMNS = 32, 2500
# A search asks for a few lams at a time, and comes back for more.
_FEWEST_PATH_LAMS = 30
# Sparse sums run row by row and are centred afterwards, which loses digits.
_FINEST_SPARSE_GRAM_TOL, _LARGEST_SPARSE_MEAN = 1e-8, 30
# The loop reads columns. A matrix stored by rows is copied if it has no more entries than these;
# one fit has too few passes to repay much.
_MOST_COPIED, _MOST_COPIED_FOR_ONE_SPARSE_FIT, _MOST_COPIED_FOR_ONE_DENSE_FIT = 2**27, 2**24, 2**20
# The Python loop builds its Hessians from a sample of the rows. For one fit, that wins once columns
# have this many entries, if there is enough work to hide the cost of Python.
_LONG_COLUMN, _LEAST_SAMPLED = 2000, 2**18


class _Data(NamedTuple):
    """The fields of `pq_path_problem` that differ between the two forms."""

    lines: Lines
    intercept: bool
    center: Array | None
    multiplier: Array | None
    kernel: int
    parameter: float
    targets: Array | None
    offset: Array | None
    unit: Array | None
    shift: Array | None


def _by_output(values: Array | None) -> Array | None:
    return None if values is None else np.ascontiguousarray(values.T, np.float64)


def _copied(address: object, count: int, width: int) -> Array:
    return np.frombuffer(ffi.buffer(address, 8 * count * width)).reshape(count, width).copy()


def _gram_pays(twin: Twin, design: Design, lams: int, tol: float) -> bool:
    rows, columns = design.shape
    worth = _GRAM_COLUMNS_PER_LAM * (1 if lams == 1 else max(lams, _FEWEST_PATH_LAMS))
    if twin.kernel != lib.PQ_LOSS_SQUARED or columns > min(worth, _MOST_GRAM_COLUMNS, rows):
        return False
    if not design.sparse:
        return True
    frame, layout = twin.smooth.frame[0], twin.smooth.layout
    means = np.zeros(1) if frame.center is None else frame.center * layout.by_column(frame.units)
    means = means if frame.center is None or frame.multiplier is None else means * frame.multiplier
    accurate = tol >= _FINEST_SPARSE_GRAM_TOL and np.abs(means).max() <= _LARGEST_SPARSE_MEAN
    return bool(accurate and columns * columns <= design.entries)


def _as_gram(twin: Twin, design: Design, null: Point) -> _Data:
    """f is expanded about the null point. Centring has parted the intercept from the columns, so it
    stays there, as a column that nothing pulls."""
    (frame, shift), layout = twin.smooth.frame, twin.smooth.layout
    ones = int(layout.lead > 0)
    matrix = gram(design, twin.rows.weights, ones=bool(ones), center=frame.center)
    if frame.multiplier is not None:
        matrix[ones:, ones:] *= np.outer(frame.multiplier, frame.multiplier)
    matrix[:ones, ones:] = matrix[ones:, :ones] = 0
    gradient = null.gradient.reshape(-1, layout.outputs).copy()
    gradient[:ones] = 0
    unit, shift = (a if a is None else np.append(np.zeros(ones), a) for a in (layout.unit, shift))
    loss = lib.PQ_LOSS_GRAM, null.value
    return _Data(
        Lines.dense(matrix), False, None, None, *loss, None, _by_output(gradient), unit, shift
    )


def _as_rows(twin: Twin, design: Design, lams: int) -> _Data | None:
    if lams == 1 and design.entries >= max(_LONG_COLUMN * design.shape[1], _LEAST_SAMPLED):
        return None
    if design.by_rows:
        once = _MOST_COPIED_FOR_ONE_SPARSE_FIT if design.sparse else _MOST_COPIED_FOR_ONE_DENSE_FIT
        if design.entries > (once if lams == 1 else _MOST_COPIED):
            return None
        design = design.columns(np.arange(design.shape[1]))
    (frame, shift), layout, rows = twin.smooth.frame, twin.smooth.layout, twin.rows
    columns = design.lines, layout.lead > 0, frame.center, frame.multiplier
    per_row = _by_output(rows.targets), _by_output(rows.offset)
    return _Data(*columns, twin.kernel, twin.parameter, *per_row, layout.unit, shift)


class BoundPath:
    """The Python side of `pq_path`."""

    def __init__(self, twin: Twin, data: _Data, null: Point, start: Point, lams: int) -> None:
        smooth, rows, layout = twin.smooth, twin.rows, twin.smooth.layout
        # What C leaves out of the intercepts, and how many coordinates it takes for coefficients.
        self._skipped = 0 if data.intercept else layout.lead
        self._intercepts = null.x[: self._skipped] if self._skipped else 0.0
        self._twin, self._callbacks = twin, Callbacks(rows)
        context = ffi.new_handle(self._callbacks)
        columns = map(doubles_or_null, (data.center, data.multiplier, smooth.units, rows.weights))
        design = data.lines.struct, layout.outputs, data.intercept, *columns, rows.design.threads
        struct = twin.penalty.struct
        penalty = (NULL, struct) if isinstance(twin.penalty, GroupPenalty) else (struct, NULL)
        loss = data.kernel, smooth.quadratic, data.parameter
        vectors = map(doubles_or_null, (data.targets, data.offset, data.unit, data.shift))
        least = smooth.least_value(null)
        calls = context, lib.pq_python_poll, lib.pq_python_evaluate, lib.pq_python_conjugate
        fields = design, *penalty, *loss, *vectors, least if math.isfinite(least) else 0.0
        x = start.x.copy()
        x[: self._skipped] = 0
        path = lib.pq_path_new(
            ffi.new("pq_path_problem *", (*fields, lams > 1, *calls)), doubles(x)
        )
        if path == NULL:
            raise MemoryError("The compiled loop could not allocate its work space.")
        self._path, self._owners = ffi.gc(path, lib.pq_path_free), (data, context)

    @classmethod
    def of(cls, twin: Twin, null: Point, start: Point, lams: int, tol: float) -> "BoundPath | None":
        """For about this many lams. None if the Python loop would be faster."""
        design = twin.rows.design
        assert isinstance(design, Design)
        tall = _gram_pays(twin, design, lams, tol)
        data = _as_gram(twin, design, null) if tall else _as_rows(twin, design, lams)
        return None if data is None else cls(twin, data, null, start, lams)

    def solve(
        self,
        lams: Array,
        references: Array,
        settings: Settings,
        elapsed: float,
        poll: Poll,
        each_point: bool,
    ) -> tuple[Record, BaseException | None]:
        """`references` are the violations at the null point. An exception ends the work early."""
        smooth = self._twin.smooth
        violations = None if smooth.has_dual else settings.tol * references
        time_limit = math.inf if settings.time_limit is None else settings.time_limit
        limits = min(settings.max_iter, 2**62), settings.tol, elapsed, time_limit
        fields = doubles(lams), doubles_or_null(violations), len(lams), *limits, each_point
        request, found = ffi.new("pq_path_request *", fields), ffi.new("pq_path_results *")
        failure = self._callbacks.during(
            lambda: lib.pq_path_solve(self._path, request, found), poll
        )
        if found.ending == lib.PQ_NO_MEMORY:
            raise MemoryError("The compiled loop could not allocate its work space.")

        record = Record(
            points=_copied(found.points, found.point_count, ffi.sizeof("pq_point") // 8),
            iterates=_copied(found.iterates, found.iterate_count, ffi.sizeof("pq_iterate") // 8),
            intercepts=_copied(found.intercepts, found.point_count, smooth.layout.outputs)
            + self._intercepts,
            indices=_copied(found.indices, found.entry_count, 1).ravel().view(np.int64)
            - self._skipped,
            values=_copied(found.values, found.entry_count, 1).ravel(),
            references=references,
            shape=smooth.layout.shape,
            has_dual=smooth.has_dual,
            names=settings.names,
            classes=smooth.classes,
        )
        return record, failure
