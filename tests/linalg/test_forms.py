"""Quadratic forms against dense matrices, and BFGS against its textbook recursion."""

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

from pqframe.kernels import largest_multiple
from pqframe.parts import DenseForm, DiagonalForm, LowRankForm, stiffen

SIZES = [1, 2, 3, 7, 8, 9, 17, 67]


def as_matrix(form, size):
    return np.array([form.matvec(unit) for unit in np.eye(size)])


def bfgs(B, steps, changes):
    for s, y in zip(steps, changes, strict=True):
        B = B + np.outer(y, y) / (y @ s) - np.outer(B @ s, B @ s) / (s @ B @ s)
    return B


def secants(count, size, rng):
    root = rng.normal(size=(size + 2, size))
    steps = rng.normal(size=(count, size))
    return steps, steps @ (root.T @ root / size + np.eye(size))


@pytest.mark.parametrize("size", SIZES)
def test_compact_bfgs_is_the_dense_recursion(size, rng):
    for count in (0, 1, 2, 3, 10):
        seed, (steps, changes) = rng.uniform(0.5, 2, size), secants(count, size, rng)
        order = rng.permutation(count).tolist()
        form = LowRankForm.from_secants(seed, steps, changes, order)
        expected = bfgs(np.diag(seed), steps[order], changes[order])
        assert_allclose(as_matrix(form, size), expected, atol=1e-11)
        assert_allclose(form.diagonal(), expected.diagonal(), atol=1e-11)


@pytest.mark.parametrize("size", SIZES)
def test_dense_update_is_the_recursion(size, rng):
    steps, changes = secants(3, size, rng)
    form = first = DenseForm(np.eye(size))
    for step, change in zip(steps, changes, strict=True):
        form = form.updated(step, change)
    assert_allclose(as_matrix(form, size), bfgs(np.eye(size), steps, changes), atol=1e-12)
    assert_array_equal(first.matrix, np.eye(size))


@pytest.mark.parametrize("factor", [0.0, -1.0, np.nan])
def test_pairs_without_curvature_are_skipped(factor, rng):
    steps, changes = secants(3, 9, rng)
    changes[1] *= factor
    form = LowRankForm.from_secants(np.ones(9), steps, changes)
    assert_allclose(as_matrix(form, 9), bfgs(np.eye(9), steps[::2], changes[::2]), atol=1e-12)
    assert_array_equal(DenseForm(np.eye(9)).updated(steps[1], changes[1]).matrix, np.eye(9))


def test_a_repeated_step_changes_nothing(rng):
    steps, changes = secants(1, 9, rng)
    form = LowRankForm.from_secants(np.ones(9), steps, changes, [0] * 6)
    assert_allclose(as_matrix(form, 9), bfgs(np.eye(9), steps, changes), atol=1e-12)


class ProductOnly:
    def __init__(self, form):
        self.matvec = form.matvec


def some_forms(size, rng):
    def lbfgs(seed, count):
        return LowRankForm.from_secants(seed, *secants(count, size, rng))

    seed = rng.uniform(0.5, 2, size)
    return [
        DiagonalForm(seed),
        DiagonalForm(seed[::-1] ** 2),
        lbfgs(seed, 0),
        lbfgs(0.1 * seed, 2),
        lbfgs(30 * seed, 3),
        lbfgs(np.ones(size), 3),
        DenseForm(bfgs(np.eye(size), *secants(2, size, rng))),
        ProductOnly(lbfgs(seed, 1)),
    ]


def test_stiffen(rng):
    for form in some_forms(11, rng):
        expected = 3 * as_matrix(form, 11) + 0.25 * np.eye(11)
        assert_allclose(as_matrix(stiffen(form, 3.0, 0.25), 11), expected, atol=1e-12)


@pytest.mark.parametrize("size", [1, 5, 31])
def test_largest_multiple_is_the_least_generalised_eigenvalue(size, rng):
    forms = [(form, as_matrix(form, size)) for form in some_forms(size, rng)]
    for form, A in forms:
        for bound, B in forms:
            expected = scipy.linalg.eigvals(B, A).real.min()
            assert largest_multiple(form, bound, size) == pytest.approx(expected, rel=1e-9)


def test_largest_multiple_of_compact_forms_needs_no_dense_matrix():
    size = 200_000
    first = np.eye(1, size)
    form = LowRankForm(np.ones(size), 3 * first, np.ones(1))
    bound = LowRankForm(np.full(size, 2.0), first, -np.ones(1))
    assert largest_multiple(form, bound, size) == pytest.approx(0.1)
    assert largest_multiple(bound, form, size) == pytest.approx(0.5)
