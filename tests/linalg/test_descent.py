"""Coordinate descent and the measures of a penalty, against NumPy and optimality conditions."""

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pqframe.kernels import Schedule
from pqframe.linalg import descent
from pqframe.parts import DenseForm, DiagonalForm, LowRankForm, Terms
from pqframe.problem.penalty.base import Layout
from pqframe.problem.penalty.elementwise import ElementwisePenalty

LAM = 0.7
KINDS = ["l1", "l1 l2", "l1 bounds", "l1 l2 bounds", "l2", "bounds"]


@attrs.frozen
class Reference:
    """A penalty in NumPy, with lam included, beside the one under test."""

    l1: np.ndarray
    l2: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    penalty: ElementwisePenalty

    @classmethod
    def random(cls, kind, size, rng):
        l1, l2 = (
            rng.random(size) * (rng.random(size) < 0.8) * (term in kind) for term in ("l1", "l2")
        )
        boxes = [(-np.inf, np.inf), (0, np.inf), (-np.inf, 0), (-0.3, 0.4), (0.2, 1), (-1, -1)]
        lower, upper = np.array(boxes)[rng.integers(6, size=size) * ("bounds" in kind)].T
        bounds = {"lower": lower, "upper": upper} if "bounds" in kind else {}
        terms = Terms(l1=l1, l2=l2 if "l2" in kind else None, **bounds)
        penalty = ElementwisePenalty.of(terms, Layout((size,))).at(LAM)
        return cls(LAM * l1, LAM * l2, lower, upper, penalty)

    def point(self, rng):
        size = len(self.l1)
        return np.clip(rng.normal(size=size) * (rng.random(size) < 0.5), self.lower, self.upper)

    def values(self, x):
        return self.l1 * np.abs(x) + self.l2 * x**2 / 2

    def least_subgradient(self, x, gradient):
        slope = gradient + self.l2 * x
        low = np.where(x <= self.lower, -np.inf, slope + np.where(x > 0, self.l1, -self.l1))
        high = np.where(x >= self.upper, np.inf, slope + np.where(x < 0, -self.l1, self.l1))
        return np.abs(np.clip(0, low, high))

    def cyclic_sweeps(self, H, center, gradient, sweeps, coordinates):
        u = np.clip(center, self.lower, self.upper)
        for j in list(coordinates) * sweeps:
            pull = H[j, j] * u[j] - gradient[j] - H[j] @ (u - center)
            shrunk = np.sign(pull) * max(abs(pull) - self.l1[j], 0) / (H[j, j] + self.l2[j])
            u[j] = min(max(shrunk, self.lower[j]), self.upper[j])
        return u

    def assert_minimises(self, u, H, center, gradient, tolerance):
        assert ((self.lower <= u) & (u <= self.upper)).all()
        assert self.least_subgradient(u, gradient + H @ (u - center)).max() <= tolerance


def forms(size, rank, rng):
    """(form, its matrix) for each built-in kind. Factors of both signs, as in L-BFGS."""
    seed, factors = rng.uniform(1, 2, size), rng.normal(size=(rank, size)) / np.sqrt(size)
    signs = np.where(np.arange(rank) % 2, -0.5 / np.square(factors).sum(), 1.5)
    H = np.diag(seed) + factors.T * signs @ factors
    return [
        (DiagonalForm(seed), np.diag(seed)),
        (LowRankForm(seed, factors, signs), H),
        (DenseForm(H), H),
    ]


@pytest.mark.parametrize("kind", KINDS)
def test_cyclic_sweeps_are_those_of_numpy(kind, rng):
    for size, rank in [(1, 1), (2, 2), (7, 3), (9, 8), (17, 9), (33, 20), (67, 25)]:
        reference = Reference.random(kind, size, rng)
        # An extrapolated center may be out of bounds.
        center, gradient = 1.2 * reference.point(rng), rng.normal(size=size)
        for form, H in forms(size, rank, rng):
            u = reference.penalty.descend(
                form, center, gradient, Schedule(order="cyclic", sweeps=2)
            )
            expected = reference.cyclic_sweeps(H, center, gradient, 2, range(size))
            assert_allclose(u, expected, atol=1e-12)


def test_free_only_leaves_contented_zeros_alone(rng):
    reference = Reference.random("l1", 67, rng)
    center, gradient = reference.point(rng), 0.3 * rng.normal(size=67)
    free = np.flatnonzero((center != 0) | (np.abs(gradient) > reference.l1))
    schedule = Schedule(order="cyclic", sweeps=3, free_only=True)
    assert len(free) < 60
    for form, H in forms(67, 6, rng):
        u = reference.penalty.descend(form, center, gradient, schedule)
        assert_allclose(u, reference.cyclic_sweeps(H, center, gradient, 3, free), atol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("order", ["uniform", "shuffled", "cyclic"])
def test_every_order_reaches_the_minimiser(kind, order, rng):
    reference = Reference.random(kind, 29, rng)
    center, gradient = reference.point(rng), rng.normal(size=29)
    for form, H in forms(29, 7, rng):
        u = reference.penalty.descend(form, center, gradient, Schedule(order=order, sweeps=300))
        reference.assert_minimises(u, H, center, gradient, 1e-11)


@pytest.mark.parametrize("order", ["uniform", "shuffled"])
def test_random_orders_follow_their_seed(order, rng):
    reference, gradient = Reference.random("l1", 29, rng), rng.normal(size=29)
    for form, _ in forms(29, 7, rng)[1:]:
        first, again, other = (
            reference.penalty.descend(
                form, np.zeros(29), gradient, Schedule(order=order, sweeps=1, seed=seed)
            )
            for seed in (1, 1, 2)
        )
        assert_array_equal(first, again)
        assert not np.allclose(first, other)


def test_a_budget_spent_in_instalments_gives_the_same_point(rng, monkeypatch):
    monkeypatch.setattr(descent, "_WORK_PER_CALL", 3000)
    reference = Reference.random("l1 l2 bounds", 29, rng)
    center, gradient = reference.point(rng), rng.normal(size=29)
    for form, H in forms(29, 7, rng):
        u = reference.penalty.descend(form, center, gradient, Schedule(order="cyclic", sweeps=5))
        assert_allclose(u, reference.cyclic_sweeps(H, center, gradient, 5, range(29)), atol=1e-12)


FINISH = Schedule(order="cyclic", sweeps=2000, tolerance=1e-3, finish=True)
SINGULAR = ["repeated columns", "too few rows"]


def hard_models(kind, flaw, rng):
    """Least squares on correlated columns: (reference, H, center, gradient)."""
    for size in (3, 10, 37, 91):
        rows = size // 2 if flaw == "too few rows" else 2 * size
        A = (rng.normal(size=(rows, 1)) + 0.1 * rng.normal(size=(rows, size))) * 10 / rows**0.5
        if flaw == "repeated columns":
            A[:, 1::3] = A[:, :1]
        reference = Reference.random(kind, size, rng)
        yield reference, A.T @ A, reference.point(rng), 3 * A.T @ rng.normal(size=rows)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("flaw", [None, *SINGULAR])
def test_the_direct_finish_is_exact_on_a_barely_definite_form(kind, flaw, rng):
    for reference, H, center, gradient in hard_models(kind, flaw, rng):
        H += 1e-10 * np.diag(H.diagonal())
        u = reference.penalty.descend(DenseForm(H), center, gradient, FINISH)
        reference.assert_minimises(u, H, center, gradient, 1e-6 * np.abs(gradient).max())


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("flaw", SINGULAR)
def test_the_direct_finish_still_descends_on_a_singular_form(kind, flaw, rng):
    """It holds dependent coordinates still, so it need not reach the minimum."""
    for reference, H, center, gradient in hard_models(kind, flaw, rng):
        finished = reference.penalty.descend(DenseForm(H), center, gradient, FINISH)
        swept = reference.cyclic_sweeps(H, center, gradient, 1, range(len(H)))
        after, before = (
            (gradient + H @ (u - center) / 2) @ (u - center) + reference.values(u).sum()
            for u in (finished, swept)
        )
        assert after <= before + 1e-12
        assert ((reference.lower <= finished) & (finished <= reference.upper)).all()


@pytest.mark.parametrize("kind", KINDS)
def test_value_and_change(kind, rng):
    reference = Reference.random(kind, 67, rng)
    x, u, penalty = reference.point(rng), reference.point(rng), reference.penalty
    assert penalty.value(x) == pytest.approx(reference.values(x).sum(), rel=1e-13)
    change = (reference.values(u) - reference.values(x)).sum()
    assert penalty.change(x, u) == pytest.approx(change, rel=1e-12)
    assert np.isinf(penalty.value(x + 5)) == ("bounds" in kind)


def test_change_does_not_cancel():
    penalty = ElementwisePenalty.of(Terms(l1=1.0), Layout((2,)))
    assert penalty.change(np.array([1e20, 0.0]), np.array([1e20, 1e-5])) == 1e-5


@pytest.mark.parametrize("kind", KINDS)
def test_violation_and_scores(kind, rng):
    for size in (1, 7, 67):
        reference = Reference.random(kind, size, rng)
        x, gradient, units = reference.point(rng), rng.normal(size=size), rng.uniform(1, 2, size)
        expected, scores = reference.least_subgradient(x, gradient) * units, np.empty(size)
        measures = reference.penalty.measure(x, gradient, units, 0.0, scores)
        assert measures.violation == pytest.approx(expected.max(), rel=1e-13)
        assert (scores[x != 0] == np.inf).all()
        zeros = (x == 0) & (reference.l1 > 0)
        assert_allclose(np.maximum(scores[zeros], 0), expected[zeros], atol=1e-14)


@pytest.mark.parametrize("kind", KINDS)
def test_the_dual_point_is_feasible_and_its_conjugate_is_the_supremum(kind, rng):
    reference = Reference.random(kind, 23, rng)
    x, gradient, units = reference.point(rng), rng.normal(size=23), np.ones(23)
    ahead = np.where(gradient < 0, reference.upper, reference.lower)
    hopeless = (reference.l1 == 0) & (reference.l2 == 0) & np.isinf(ahead)
    loose = reference.penalty.measure(x, gradient, units, 0.0).loose
    assert loose == np.abs(gradient[hopeless]).max(initial=0)

    gradient[hopeless] = 0
    measures = reference.penalty.measure(x, gradient, units, 0.0)
    pull = -measures.factor * gradient
    # The supremum is at zero, at a bound or at a stationary point; 1e4 stands for no bound.
    stationary = (pull - np.sign(pull) * reference.l1) / np.maximum(reference.l2, 1e-300)
    v = np.clip([0 * x, stationary, x - 1e4, x + 1e4], -1e4, 1e4)
    v = np.clip(v, reference.lower, reference.upper)
    conjugate = (pull * v - reference.values(v)).max(axis=0).sum()
    assert measures.conjugate == pytest.approx(conjugate, abs=1e-9)
    slack = reference.values(x).sum() + conjugate - pull @ x
    assert measures.slack == pytest.approx(slack, abs=1e-9)
    if kind == "l1":
        assert np.max(np.abs(pull[~hopeless]) / reference.l1[~hopeless]) == pytest.approx(1)
