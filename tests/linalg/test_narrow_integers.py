"""On Windows, NumPy 1 makes 32-bit integers unless told otherwise. The kernels read 64 bits."""

import numpy as np
import pytest
from scipy import sparse

import oracle
import pqframe
from pqframe.linalg.native import int64s


def test_narrow_integers_are_widened():
    assert list(int64s(np.array([3, -1, 5], np.int32))) == [3, -1, 5]


def test_wide_integers_are_shared_so_that_a_kernel_can_fill_them():
    out = np.zeros(2, np.int64)
    int64s(out)[1] = 7
    assert out.tolist() == [0, 7]


@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "options",
    [{"hessian": "lbfgs"}, {"hessian": "sampled-newton"}, {"regularizer": "group:size=3"}],
    ids=["lbfgs", "sampled-newton", "group"],
)
def test_solving_where_the_default_integer_is_narrow(monkeypatch, storage, options):
    X, y = oracle.make_problem("logistic")
    expected = pqframe.solve(storage(X), y, lam=0.02, **options)

    def narrowed(make):
        def wrapper(*arguments, **named):
            made = make(*arguments, **named)
            typed = named.get("dtype") or isinstance(arguments[-1], type | np.dtype)
            return made.astype(np.int32) if made.dtype == np.int64 and not typed else made

        return wrapper

    for name in ("arange", "full"):
        monkeypatch.setattr(np, name, narrowed(getattr(np, name)))
    assert np.array_equal(pqframe.solve(storage(X), y, lam=0.02, **options).x, expected.x)
