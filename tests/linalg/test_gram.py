"""Gram matrices in every variant, and the sampling of rows."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pqframe.linalg import gram as module
from pqframe.linalg.gram import gram, sample_rows


def check(design, A, rng, *, lead, sampled, known, single):
    picks = np.sort(rng.permutation(len(A))[: 2 * len(A) // 3 + 1]) if sampled else None
    B = A if picks is None else A[picks]
    weights = rng.random(len(B)) * (rng.random(len(B)) < 0.9)
    center = rng.normal(size=A.shape[1]) if lead == "centred" else None
    if lead:
        B = np.column_stack((np.ones(len(B)), B if center is None else B - center))
    expected, known = B.T * weights @ B, int(known * B.shape[1])
    tolerance = (1e-5 if single else 1e-12) * max(np.abs(expected).max(), 1e-6)
    expected[:known, :known] = 0
    actual = gram(
        design, weights, ones=bool(lead), center=center, picks=picks, known=known, single=single
    )
    assert np.abs(actual - expected).max() <= tolerance
    assert (actual == actual.T).all()


def variants():
    choices = (None, "ones", "centred"), (False, True), (0, 0.6), (False, True)
    for values in itertools.product(*choices):
        yield dict(zip(("lead", "sampled", "known", "single"), values, strict=True))


# Sparse rows go through outer products at the low density, and through dense panels at the high.
@pytest.mark.parametrize("density", [0.05, 0.9])
def test_every_variant(storage, density, rng):
    for shape in [(1, 1), (19, 5), (301, 53)]:
        designs, A = storage.designs(shape, density)
        for variant in variants():
            check(designs[0], A, rng, **variant)


@pytest.mark.parametrize("density", [0.05, 0.9])
def test_threads_and_instalments(storage, density, rng, monkeypatch):
    designs, A = storage.designs((2003, 67), density)
    for design in designs:
        check(design, A, rng, lead="centred", sampled=False, known=0, single=False)
        check(design, A, rng, lead=None, sampled=True, known=0.3, single=True)
    monkeypatch.setattr(module, "_WORK_PER_CALL", 1)
    check(designs[1], A, rng, lead="centred", sampled=True, known=0.3, single=False)


def test_every_small_size_and_known_block(storage, rng):
    for columns in range(1, 27):
        designs, A = storage.designs((11, columns), 0.9)
        for known, single in [(rng.random(), False), (rng.random(), True), (1, False)]:
            check(designs[0], A, rng, lead="ones", sampled=False, known=known, single=single)


def test_sampling_is_unbiased(rng):
    weights = rng.random(61) ** 4
    weights[[0, 17]], weights[5] = 0, 3
    draws, total = 2000, np.zeros(61)
    for seed in range(draws):
        picks, picked = sample_rows(weights, 20, seed)
        total[picks] += picked
        assert len(picks) <= 22 and (np.diff(picks) > 0).all()
    assert total[0] == total[17] == 0
    assert total[5] == 3 * draws
    # A light row gets the weight of one stretch, with probability weight / stretch.
    deviation = np.sqrt(weights * weights.sum() / 20 / draws)
    assert (np.abs(total / draws - weights) <= 5 * deviation + 0.01 * weights.mean()).all()


def test_sampling_follows_its_seed(rng):
    weights = rng.random(1001)
    first, again, other = (sample_rows(weights, 100, seed)[0] for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_sampling_of_nothing_and_of_everything():
    assert len(sample_rows(np.zeros(9), 4, 0)[0]) == 0
    assert_array_equal(sample_rows(np.ones(9), 50, 0), (np.arange(9), np.ones(9)))
