"""The fused losses and the dot product, against NumPy and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import entr, expit

from pqframe import InputError, create
from pqframe.kernels import dot, fused_logistic, fused_logistic_conjugate, fused_squared

COUNTS = [*range(1, 35), 63, 1025, 100_003]


def rows(count, rng):
    return 4 * rng.normal(size=count), rng.choice([-1.0, 1.0], count), rng.random(count) + 0.01


def check_logistic(z, y, weights, threads):
    """To a few ulps, but for what is below 1e-250: the kernel stops short of subnormals."""
    value, slope, curvature = fused_logistic(z, y, weights, threads)
    assert_allclose(value, weights @ np.logaddexp(0, -y * z), rtol=1e-13, atol=1e-250)
    assert_allclose(slope, -weights * y * expit(-y * z), rtol=1e-14, atol=1e-250)
    assert_allclose(curvature, weights * expit(z) * expit(-z), rtol=1e-14, atol=1e-250)


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_logistic(threads, rng):
    for count in COUNTS:
        z, y, weights = rows(count, rng)
        check_logistic(z, y, weights, threads)
        check_logistic(z, y, np.full(count, 1 / count), threads)


@pytest.mark.parametrize("count", [1, 19])
def test_logistic_keeps_its_digits_at_extreme_z(count):
    for size in (0.0, 5e-324, 1e-17, 1e-8, 18, 36.8, 100, 690, 708.4, 710, 746, 1e5, 1e19, 1e300):
        for z in (size, -size):
            check_logistic(np.full(count, float(z)), np.ones(count), np.ones(count), 1)


@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_logistic_is_not_finite_if_one_row_is_not(bad):
    for row in range(19):
        z = np.zeros(19)
        z[row] = bad
        assert not np.isfinite(fused_logistic(z, np.ones(19), np.ones(19), 1)[0])


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_logistic_conjugate(threads, rng):
    for count in COUNTS:
        z, y, weights = rows(count, rng)
        p = expit(z)
        p[1::7], p[2::7] = 0, 1
        for factor in (1.0, 0.6, 0.0):
            expected = -weights @ (entr(factor * p) + entr(1 - factor * p))
            actual = fused_logistic_conjugate(-weights * y * p, y, weights, factor, threads)
            assert_allclose(actual, expected, rtol=1e-12, atol=1e-13)


@pytest.mark.parametrize("outside", [-0.01, 1.01])
def test_logistic_conjugate_is_infinite_outside_its_domain(outside):
    for row in range(19):
        p = np.full(19, 0.5)
        p[row] = outside
        assert fused_logistic_conjugate(-p, np.ones(19), np.ones(19), 1.0, 1) == np.inf


FAMILIES = [
    "gamma",
    *(f"tweedie:power={power}" for power in (1.01, 1.5, 1.8)),
    *(f"negative-binomial:theta={theta}" for theta in (1e-6, 0.7, 100)),
    "binomial-proportions",
]


def family_rows(name, count, rng, spread=3.0):
    """Targets over many scales, with the ends of their domain, and predictions around them."""
    logs, weights = 8 * rng.normal(size=count), rng.random(count) + 0.01
    y = expit(logs) if name == "binomial-proportions" else np.exp(logs)
    y[1::5], y[2::7] = name == "gamma", 1
    return logs + spread * rng.normal(size=count), y, weights


@pytest.mark.parametrize("name", FAMILIES)
def test_families_match_their_definitions_in_numpy(name, rng):
    loss = create("loss", name)
    for count, threads in [*((count, 1) for count in range(1, 19)), (1025, 1), (20_003, 3)]:
        z, y, weights = family_rows(name, count, rng)
        values, *derivatives = loss.terms(z, y)
        value, slope, curvature = loss.fused(z, y, weights, threads)
        assert_allclose(value, weights @ values, rtol=1e-11, atol=1e-14)
        assert_allclose((slope, curvature), weights * derivatives, rtol=1e-8, atol=1e-14)
        for factor in (1.0, 0.6, 0.0):
            conjugates = weights * loss.conjugate(factor * slope / weights, y)
            actual = loss.fused_conjugate(slope, y, weights, factor, threads)
            assert abs(actual - conjugates.sum()) <= 1e-12 * np.abs(conjugates).sum() + 1e-14


@pytest.mark.parametrize("name", FAMILIES)
def test_families_are_finite_just_where_their_definitions_are(name):
    loss, one = create("loss", name), np.ones(1)
    for y in (one / 3, one * 1e-310, one * (name == "gamma")):
        for size in (np.nan, -1e5, -800, -300, -5, -0.2, 0.2, 5, 300, 1e5):
            with np.errstate(all="ignore"):
                expected = loss.value(size * one, y)[0], loss.conjugate(size * one, y)[0]
            actual = (
                loss.fused(size * one, y, one, 1)[0],
                loss.fused_conjugate(size * one, y, one, 1, 1),
            )
            for ours, theirs in zip(actual, expected, strict=True):
                if np.isfinite(theirs):
                    assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-200)
                else:
                    assert not np.isfinite(ours)


def test_squared_and_dot(rng):
    for count in COUNTS:
        z, y, weights = rows(count, rng)
        value, slope, curvature = fused_squared(z, y, weights)
        assert_allclose(value, weights @ (z - y) ** 2 / 2, rtol=1e-13)
        assert_allclose((slope, curvature), (weights * (z - y), weights), rtol=1e-15)
        assert_allclose(dot(z, weights), z @ weights, rtol=0, atol=1e-14 * count)


def test_a_short_argument_never_reaches_c():
    with pytest.raises(InputError, match="shape"):
        fused_logistic(np.ones(9), np.ones(8), np.ones(9), 1)
