"""What a sample of a cross product is sure to hold."""

import itertools

import pytest

import sampling

POINTS = list(itertools.product(range(6), "abc", (False, True)))


@pytest.mark.parametrize(("size", "expected"), [(1, 6), (10, 10), (100, 36)])
def test_it_has_every_value_and_the_size_asked_for(size, expected):
    chosen = [POINTS[index] for index in sampling.sample(POINTS, size, "seed")]
    assert len(chosen) == expected
    assert [len(set(axis)) for axis in zip(*chosen, strict=True)] == [6, 3, 2]


def test_a_larger_one_has_every_pair():
    chosen = [POINTS[index] for index in sampling.sample(POINTS, 20, "seed")]
    for i, j in itertools.combinations(range(3), 2):
        assert {(p[i], p[j]) for p in chosen} == {(p[i], p[j]) for p in POINTS}


def test_the_seed_decides():
    first, again, other = (sampling.sample(POINTS, 8, seed) for seed in "aab")
    assert first == again != other


@pytest.mark.sampled(1)
@pytest.mark.parametrize(("left", "right"), [(0, 0), (0, 1), (1, 0), (1, 1)])
@pytest.mark.parametrize("letter", "ab")
def test_a_table_is_one_axis_so_that_every_row_runs(request, left, right, letter):
    assert len(sampling.coordinates(request.node)) == 2
