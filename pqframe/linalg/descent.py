"""Minimising a quadratic plus elementwise terms, on each of the built-in forms."""

from typing import Protocol

import attrs
import numpy as np

from pqframe._native import ffi, lib
from pqframe.contracts.forms import Form
from pqframe.errors import PluginError
from pqframe.linalg import interior_point
from pqframe.linalg.coordinate_terms import CoordinateTerms
from pqframe.linalg.forms import DenseForm, DiagonalForm, LowRankForm
from pqframe.linalg.native import Array, doubles, succeeded
from pqframe.linalg.root_form import RootForm
from pqframe.linalg.sparse_form import SparseForm

ORDERS = {"uniform": lib.PQ_UNIFORM, "shuffled": lib.PQ_SHUFFLED, "cyclic": lib.PQ_CYCLIC}

# Multiply-adds in one call, so that Ctrl-C is answered within a second.
_WORK_PER_CALL = 2e9
# What a step in one coordinate costs beside its products, in multiply-adds.
_STEP_OVERHEAD = 60


@attrs.define(kw_only=True)
class Schedule:
    """How long coordinate descent runs, and in which order."""

    order: str
    sweeps: int
    #: Stop early once a sweep moves this little, relative to the first.
    tolerance: float = 0.0
    #: Visit only the coordinates that are non-zero or want to move.
    free_only: bool = False
    #: End with exact solves once that is cheaper than sweeping.
    finish: bool = False
    seed: int = 0

    def struct(self, sweeps: int, call: int) -> object:
        fields = self.tolerance, self.free_only, self.finish, self.seed + call
        return ffi.new("pq_schedule *", (ORDERS[self.order], sweeps, *fields))


class TermsStruct(Protocol):
    """A `pq_terms`."""

    size: int
    lam: float
    l1: object
    l2: object
    lower: object
    upper: object


def _unpacked(terms: TermsStruct) -> CoordinateTerms:
    def array(pointer: object) -> Array:
        return np.frombuffer(ffi.buffer(pointer, 8 * terms.size))

    optional = (array(p) if p else None for p in (terms.l2, terms.lower, terms.upper))
    return CoordinateTerms.of(terms.lam, array(terms.l1), *optional)


def descend_terms(
    form: Form, terms: TermsStruct, center: Array, gradient: Array, schedule: Schedule
) -> Array:
    """Minimise gradient . d + d' form d / 2 + terms(center + d), and return center + d."""
    if isinstance(form, RootForm) and schedule.finish:
        return form.minimise(_unpacked(terms), center, gradient)
    if isinstance(form, SparseForm):
        return interior_point.minimise(form, _unpacked(terms), center, gradient, schedule.tolerance)
    size = len(center)
    if isinstance(form, DiagonalForm):
        form = LowRankForm(form.entries, np.empty((0, size)), np.empty(0))
    if isinstance(form, DenseForm):
        kernel, order, width = lib.pq_descend_dense, len(form.matrix), size
        storage: tuple[object, ...] = (doubles(form.matrix),)
    else:
        assert isinstance(form, LowRankForm)
        kernel, order, width = lib.pq_descend_low_rank, len(form.seed), 2 * len(form.signs)
        storage = doubles(form.seed), doubles(form.factors), doubles(form.signs), len(form.signs)
    if order != size:
        raise PluginError(f"The Hessian's form has size {order}, but the problem has size {size}.")

    # With a tolerance the kernel bounds its own work. A fixed budget is spent in instalments.
    most = (
        schedule.sweeps
        if schedule.tolerance
        else int(_WORK_PER_CALL / (size * (width + _STEP_OVERHEAD))) + 1
    )
    for call, done in enumerate(range(0, schedule.sweeps, most)):
        sweeps, u = min(most, schedule.sweeps - done), np.empty(size)
        plan = schedule.struct(sweeps, call)
        made = kernel(*storage, terms, doubles(center), doubles(gradient), plan, doubles(u))
        succeeded(made)
        if made < sweeps or done + sweeps == schedule.sweeps:
            break
        center, gradient = u, gradient + form.matvec(u - center)
    return u
