"""The group penalty's kernels, against CVXPY and closed forms."""

from decimal import Decimal

import cvxpy as cp
import numpy as np
import pytest

import oracle
from pqframe import InputError
from pqframe._native import lib
from pqframe.kernels import Schedule
from pqframe.parts import DenseForm, DiagonalForm, LowRankForm, Terms
from pqframe.problem.penalty.base import Layout
from pqframe.problem.penalty.grouped import GroupPenalty

SIZE, LAM = 24, 0.4


def make(seed, sparse):
    """A penalty with an intercept, scattered groups, a zero weight, exemptions and a scale."""
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(np.arange(6), [1, 2, 3, 4, 5, 8]))
    weights = np.r_[rng.uniform(1, 3, 2), 0, rng.uniform(1, 3, 3)]
    l1 = rng.uniform(0, 1, SIZE - 1) * sparse
    scale = np.exp(rng.normal(size=SIZE - 1)) if seed % 2 else np.full(SIZE - 1, 0.5)
    exempt = np.arange(SIZE) == 5
    layout = Layout((SIZE - 1,), 1, argument=scale, exempt=exempt)
    penalty = GroupPenalty.of(Terms(l1=l1, groups=groups, group_weights=weights), layout).at(LAM)

    def expression(x):
        w = cp.multiply(scale * ~exempt[1:], x[1:])
        norms = cp.hstack([cp.norm(w[np.flatnonzero(groups == g)]) for g in range(6)])
        return LAM * (l1 @ cp.abs(w) + weights @ norms)

    return penalty, expression, rng


def make_form(kind, rng):
    diagonal = np.exp(rng.normal(size=SIZE))
    if kind == "diagonal":
        return DiagonalForm(diagonal)
    X = (0.03 * rng.normal(size=(40, SIZE)) + rng.normal(size=(40, 1))) * diagonal
    if kind == "dense":
        return DenseForm(X.T @ X / 40)
    steps = rng.normal(size=(3, SIZE))
    return LowRankForm.from_secants(diagonal, steps, steps @ (X.T @ X / 40 + np.eye(SIZE)))


@pytest.fixture(params=range(lib.pq_best_isa() + 1))
def isa(request):
    lib.pq_use_isa(request.param)
    yield
    lib.pq_use_isa(lib.pq_best_isa())


@pytest.mark.parametrize("sparse", [0, 1])
@pytest.mark.parametrize("seed", range(2))
class TestKernels:
    def test_value_and_prox(self, seed, sparse):
        penalty, expression, rng = make(seed, sparse)
        v, steps, x = rng.normal(size=SIZE), np.exp(rng.normal(size=SIZE)), cp.Variable(SIZE)
        assert penalty.value(v) == pytest.approx(expression(cp.Constant(v)).value, rel=1e-13)
        best = oracle.solved(expression(x) + cp.square(x - v) @ (0.5 / steps))
        u = penalty.prox(v, steps)
        assert penalty.value(u) + (u - v) ** 2 @ (0.5 / steps) == pytest.approx(best, rel=1e-8)
        assert penalty.measure(u, (u - v) / steps, np.ones(SIZE), 0.0).violation < 1e-13
        assert (penalty.at(0.0).prox(v, steps) == v).all()

    def test_dual_factor_is_the_largest_feasible(self, seed, sparse):
        penalty, expression, rng = make(seed, sparse)
        gradient, x = 5 * rng.normal(size=SIZE) * ~penalty.unpenalised(), cp.Variable(SIZE)
        dual_norm = -oracle.solved(gradient @ x, [expression(x) <= 1])
        measures = penalty.measure(np.zeros(SIZE), gradient, np.ones(SIZE), 0.0)
        assert measures.factor == pytest.approx(1 / dual_norm, rel=1e-7)
        assert penalty.zeroing_lam(gradient) == pytest.approx(LAM * dual_norm, rel=1e-7)

    @pytest.mark.parametrize("kind", ["diagonal", "low-rank", "dense"])
    def test_descent_minimises_the_model(self, seed, sparse, kind, isa):
        penalty, expression, rng = make(seed, sparse)
        form, (center, gradient) = make_form(kind, rng), rng.normal(size=(2, SIZE))
        root = np.linalg.cholesky([form.matvec(row) for row in np.eye(SIZE)])
        x = cp.Variable(SIZE)
        d = x - center
        model = gradient @ d + cp.sum_squares(root.T @ d) / 2 + expression(x)
        best = oracle.solved(model)
        schedule = Schedule(order="shuffled", sweeps=400, tolerance=1e-9, finish=True)
        x.value = u = penalty.descend(form, center, gradient, schedule)
        assert model.value == pytest.approx(best, rel=1e-7)
        assert (penalty.descend(form, center, gradient, schedule) == u).all()

    def test_restriction_to_unsorted_columns(self, seed, sparse):
        penalty, _, rng = make(seed, sparse)
        first = rng.permutation(SIZE - 1)[:3]
        columns = penalty.complete(first)
        assert (columns[:3] == first).all()
        assert 3 < len(set(columns)) == len(columns) < SIZE - 1
        kept, v = penalty.layout.coordinates(columns), rng.normal(size=SIZE)
        part = penalty.restrict(columns)
        assert part.prox(v[kept], 0.3) == pytest.approx(penalty.prox(v, 0.3)[kept], rel=1e-12)


def pair(**terms):
    return GroupPenalty.of(Terms(**{"groups": [0, 0]} | terms), Layout((2,)))


def test_change_keeps_its_digits():
    x = np.array([3e8, 4e8])
    u = x + np.array([1e-6, 0])
    exact = sum(Decimal(value) ** 2 for value in u).sqrt() - 5 * 10**8
    assert pair().change(x, u) == pytest.approx(float(exact), rel=1e-10, abs=0)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_extreme_sizes(size):
    v = size * np.array([3.0, 4.0])
    assert pair().value(v) / size == pytest.approx(5)
    assert pair().prox(v, size) / size == pytest.approx([2.4, 3.2])
    assert pair().zeroing_lam(v) / size == pytest.approx(5)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"l2": 1.0}, "no l2 or bounds"),
        ({"lower": 0.0}, "no l2 or bounds"),
        ({"groups": [0, -1]}, "whole numbers"),
        ({"groups": [0, 1], "group_weights": [1.0]}, "one entry per group"),
        ({"group_weights": [np.nan]}, "finite"),
    ],
)
def test_bad_terms(terms, message):
    with pytest.raises(InputError, match=message):
        pair(**terms)
