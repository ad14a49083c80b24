"""Every way to store X gives the same answer, and bad input gets one clear error."""

import numpy as np
import pytest
import scipy.sparse as sp

import oracle
import pqframe

X, Y = oracle.make_problem("logistic", rows=80, columns=150, density=0.3)
X = np.round(4 * X)


def messy(X, kind):
    """Each entry split in two, and each line in reverse order."""
    clean = kind(X)
    order = np.concatenate(
        [np.arange(b - 1, a - 1, -1) for a, b in zip(clean.indptr, clean.indptr[1:], strict=False)]
    )
    halves = np.repeat(clean.data[order] / 2, 2), np.repeat(clean.indices[order], 2)
    return kind((*halves, 2 * clean.indptr), shape=X.shape)


def long_indices(X, kind):
    matrix = kind(X)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


FORMS = {
    "float32": lambda X: X.astype(np.float32),
    "float32 by columns": lambda X: np.asfortranarray(X, np.float32),
    "int64": lambda X: X.astype(np.int64),
    "int8": lambda X: X.astype(np.int8),
    "big-endian": lambda X: X.astype(">f8"),
    "lists": lambda X: X.tolist(),
    "strided": lambda X: np.repeat(np.repeat(X, 2, axis=0), 2, axis=1)[::2, ::2],
    "reversed": lambda X: X[::-1].copy()[::-1],
    "coo": sp.coo_array,
    "lil": sp.lil_matrix,
    "csr float32": lambda X: sp.csr_array(X.astype(np.float32)),
    "csc int": lambda X: sp.csc_array(X.astype(int)),
    "csr int64 indices": lambda X: long_indices(X, sp.csr_array),
    "csc int64 indices": lambda X: long_indices(X, sp.csc_array),
    "messy csr": lambda X: messy(X, sp.csr_matrix),
    "messy csc": lambda X: messy(X, sp.csc_matrix),
}


@pytest.fixture(scope="module")
def best():
    return oracle.optimum(X, Y, "logistic", 0.05)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", ["auto", "auto:working_sets=false"])
def test_storage_does_not_matter_and_is_left_alone(form, method, best):
    matrix = FORMS[form](X)
    arrays = [matrix] if isinstance(matrix, np.ndarray) else []
    if getattr(matrix, "format", "") in ("csr", "csc"):
        arrays = [matrix.data, matrix.indices, matrix.indptr]
    y, weights, x0 = Y.copy(), np.ones(80), np.zeros(150)
    for array in [*arrays, y, weights, x0]:
        array.flags.writeable = False
    before = [array.copy() for array in arrays]
    result = pqframe.solve(matrix, y, lam=0.05, sample_weight=weights, x0=x0, method=method)
    assert result.objective == pytest.approx(best)
    assert all(map(np.array_equal, arrays, before))


@pytest.mark.parametrize("layout", [np.asarray, sp.csr_array])
def test_boolean_features(layout):
    result = pqframe.solve(layout(X > 0), Y, lam=0.02)
    assert result.objective == pytest.approx(oracle.optimum(1.0 * (X > 0), Y, "logistic", 0.02))


def test_memory_mapped(tmp_path, best):
    np.save(tmp_path / "X.npy", X)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    assert pqframe.solve(mapped, Y, lam=0.05).objective == pytest.approx(best)


@pytest.mark.parametrize("labels", [(0, 1), (False, True), ("ham", "spam"), (-7.5, 2)])
def test_any_two_labels(labels):
    result = pqframe.solve(X, np.where(Y > 0, labels[1], labels[0]), lam=0.05)
    assert np.array_equal(result.x, pqframe.solve(X, Y, lam=0.05).x)
    assert result.classes.tolist() == list(labels)


def spoilt(array, value):
    array = np.array(array, dtype=float)
    array.flat[3] = value
    return array


def broken(kind, field, value):
    matrix = kind(X)
    getattr(matrix, field)[3] = value
    return matrix


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"X": spoilt(X, np.nan)}, "NaN or infinity in column 3"),
        ({"X": np.asfortranarray(spoilt(X, -np.inf))}, "NaN or infinity in column 3"),
        ({"X": sp.csr_array(spoilt(X, np.inf))}, "NaN or infinity in column 3"),
        ({"X": sp.csc_array(spoilt(X, np.nan))}, "NaN or infinity in column 3"),
        ({"X": broken(sp.csr_array, "indices", 150)}, "out of range"),
        ({"X": broken(sp.csc_array, "indices", -1)}, "out of range"),
        ({"X": broken(sp.coo_array, "row", 10**6)}, "out of range"),
        ({"X": broken(sp.csr_array, "indptr", 10**6)}, "indptr"),
        ({"X": X[0]}, "rows and columns"),
        ({"X": X[:, :0]}, "at least one row and one column"),
        ({"X": X + 1j}, "real numbers"),
        ({"X": np.ma.masked_equal(X, 0)}, "masked"),
        ({"y": spoilt(Y, np.nan)}, "y has NaN or infinity at position 3"),
        ({"y": spoilt(Y, np.inf), "loss": "lasso"}, "y has NaN or infinity at position 3"),
        ({"y": Y[:-1]}, "but X has 80 rows"),
        ({"y": None}, "needs targets"),
        ({"y": np.ones(80)}, "needs two classes"),
        ({"sample_weight": Y > 0}, "needs two classes"),
        ({"y": np.arange(80) % 3}, "multinomial"),
        ({"loss": "poisson"}, "y >= 0"),
        ({"sample_weight": spoilt(np.ones(80), -1)}, "negative at position 3"),
        ({"sample_weight": np.zeros(80)}, "weight zero"),
        ({"sample_weight": np.ones(3)}, "but X has 80 rows"),
        ({"class_weight": {5: 2}}, "class_weight names 5"),
        ({"offset": spoilt(Y, np.nan)}, "offset has NaN"),
        ({"x0": np.zeros(3)}, "x0 has shape"),
        ({"lam": -1}, "lam must be"),
        ({"lam": np.nan}, "lam must be"),
        ({"lam": 1, "lam_ratio": 0.1}, "not both"),
        ({"tol": -1}, "tol must be"),
        ({"max_iter": 1.5}, "max_iter must be"),
        ({"threads": -1}, "threads must be"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(pqframe.InputError, match=message):
        pqframe.solve(**{"X": X, "y": Y} | changes)
