"""pandas and Polars frames and series give what their arrays give."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

import pqframe
from pqframe import InputError
from pqframe.linalg.matrices import as_matrix

rng = np.random.default_rng(0)
COLUMNS = {
    "size": rng.normal(size=40).round(2),
    "count": rng.integers(0, 9, 40),
    "flag": rng.random(40) < 0.5,
}
X = np.column_stack(list(COLUMNS.values()))
Y = X @ [1, 0.3, -2] + rng.normal(size=40) > 0
WORDS = np.where(Y, "yes", "no").tolist()
DECIMALS = [Decimal(f"{size:.2f}") for size in COLUMNS["size"]]
PANDAS, POLARS = pd.DataFrame(COLUMNS, index=range(40, 0, -1)), pl.DataFrame(COLUMNS)

FRAMES = {
    "pandas": PANDAS,
    "pandas floats": PANDAS.astype(float),
    "pandas nullable": PANDAS.convert_dtypes(),
    "pandas arrow": PANDAS.convert_dtypes(dtype_backend="pyarrow"),
    "pandas objects": PANDAS.assign(size=DECIMALS).astype(object),
    "pandas sparse": PANDAS.astype(pd.SparseDtype(float, 0.0)),
    "pandas partly sparse": PANDAS.astype({"count": pd.SparseDtype(float, 3.0)}),
    "pandas repeated names": PANDAS.set_axis(["a", "a", "b"], axis=1),
    "polars": POLARS,
    "polars floats": POLARS.cast(pl.Float64),
    "polars decimal": POLARS.with_columns(size=pl.Series(DECIMALS)),
}
LABELS = {
    "pandas bool": pd.Series(Y),
    "pandas nullable bool": pd.Series(Y, dtype="boolean"),
    "pandas nullable int": pd.Series(Y, dtype="Int64"),
    "pandas string": pd.Series(WORDS, dtype="string"),
    "pandas object": pd.Series(WORDS, dtype=object),
    "pandas category": pd.Series(pd.Categorical(WORDS, categories=["yes", "unused", "no"])),
    "pandas frame": pd.DataFrame({"y": WORDS}),
    "polars bool": pl.Series(Y),
    "polars string": pl.Series(WORDS),
    "polars category": pl.Series(WORDS, dtype=pl.Categorical),
    "polars enum": pl.Series(WORDS, dtype=pl.Enum(["yes", "no"])),
    "polars frame": pl.DataFrame({"y": WORDS}),
}


@pytest.fixture(scope="module")
def expected():
    return pqframe.solve(X, Y, tol=1e-12).x


@pytest.mark.parametrize("kind", FRAMES)
def test_frames(kind, expected):
    np.testing.assert_allclose(pqframe.solve(FRAMES[kind], Y, tol=1e-12).x, expected, rtol=1e-7)


@pytest.mark.parametrize("kind", LABELS)
def test_labels(kind, expected):
    result = pqframe.solve(X, LABELS[kind], tol=1e-12)
    np.testing.assert_array_equal(result.x, expected)
    assert result.classes.tolist() in (["no", "yes"], [False, True])


@pytest.mark.parametrize("series", [lambda a: pd.Series(a).convert_dtypes(), pl.Series])
def test_series_as_targets_weights_offsets_and_folds(series):
    arrays = {"y": X[:, 0], "sample_weight": COLUMNS["count"], "offset": X[:, 1] / 7}
    arrays["folds"] = np.arange(40) % 2
    options = {"loss": "lasso", "n_lams": 3, "tol": 1e-12}
    given = pqframe.cross_validate(PANDAS, **{k: series(a) for k, a in arrays.items()}, **options)
    np.testing.assert_allclose(given.scores, pqframe.cross_validate(X, **arrays, **options).scores)


def test_a_float_frame_is_not_copied_and_a_sparse_one_stays_sparse():
    assert np.shares_memory(as_matrix(pd.DataFrame(X, copy=False)), X)
    assert as_matrix(FRAMES["pandas sparse"]).nnz == np.count_nonzero(X)


@pytest.mark.parametrize(
    "frame",
    [
        PANDAS.assign(town=WORDS),
        PANDAS.assign(town=np.array(["1.5"] * 40, dtype=object)).astype(object),
        PANDAS.assign(town=pd.Categorical(COLUMNS["count"])),
        PANDAS.assign(town=pd.date_range("2020-01-01", periods=40)),
        PANDAS.assign(town=1j),
        POLARS.with_columns(town=pl.Series(WORDS)),
        POLARS.with_columns(town=pl.Series(WORDS, dtype=pl.Categorical)),
        POLARS.with_columns(town=pl.date(2020, 1, 1)),
    ],
)
def test_a_column_that_is_not_numeric_is_named(frame):
    with pytest.raises(InputError, match="column 'town'"):
        pqframe.solve(frame, Y)


GAPPED = [True, None, *Y[2:].tolist()]


@pytest.mark.parametrize(
    "frame",
    [
        PANDAS.assign(flag=pd.array(GAPPED, dtype="boolean")),
        PANDAS.assign(flag=pd.array(GAPPED, dtype="Int64")),
        PANDAS.assign(flag=np.array([pd.NA, *GAPPED[1:]], dtype=object)),
        POLARS.with_columns(flag=pl.Series(GAPPED)),
    ],
)
def test_a_missing_entry_is_refused(frame):
    with pytest.raises(InputError, match="NaN or infinity in column 2"):
        pqframe.solve(frame, Y)


@pytest.mark.parametrize(
    "labels",
    [
        pd.Series(GAPPED, dtype="boolean"),
        pd.Series(GAPPED, dtype="Int64"),
        pd.Series([None, *WORDS[1:]], dtype="string"),
        pd.Series([None, *WORDS[1:]], dtype="category"),
        pl.Series(GAPPED),
        pl.Series([None, *WORDS[1:]]),
    ],
)
def test_a_missing_label_is_refused(labels):
    with pytest.raises(InputError, match=r"missing|NaN"):
        pqframe.solve(X, labels)


def test_a_lazy_frame_says_to_collect():
    with pytest.raises(InputError, match="collect"):
        pqframe.solve(POLARS.lazy(), Y)
