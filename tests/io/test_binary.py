"""Parquet, NumPy files and frames in memory, and files that are none of the formats."""

import gzip
import io
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from pqframe import InputError
from pqframe.io import Schema, read

X = np.array([[1.5, 0, 2], [0, 0, 3], [4, 5, 0], [0, 6, 0]])
Y = np.array([1.0, 0, 0, 1])
COLUMNS = {
    "age": [30, None, 50, 40],
    "city": ["Rome", "Oslo", None, "Rome"],
    "member": [True, False, True, False],
    "label": ["yes", "no", "no", "yes"],
}
CODED = [[30, 0, 1, 1], [40, 1, 0, 0], [50, 0, 1, 1], [40, 0, 1, 0]]


def saved(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


@pytest.mark.parametrize(
    "make",
    [
        pd.DataFrame,
        lambda columns: pd.DataFrame(columns).convert_dtypes(),
        lambda columns: pd.DataFrame(columns).astype({"city": "category", "age": object}),
        pl.DataFrame,
        lambda columns: pl.DataFrame(columns).cast({"city": pl.Categorical}),
        pa.table,
        lambda columns: io.BytesIO(pd.DataFrame(columns, index=[9, 3, 5, 4]).to_parquet()),
        lambda columns: io.BytesIO(saved(pl.DataFrame(columns).write_parquet)),
        lambda columns: io.StringIO(pd.DataFrame(columns).to_csv()),
    ],
)
def test_every_kind_of_table_is_coded_alike(make):
    data = read(make(COLUMNS), missing="mean")
    assert data.X.tolist() == CODED
    assert data.y.tolist() == COLUMNS["label"]
    assert data.schema == read(pd.DataFrame(COLUMNS), missing="mean").schema
    reordered = {name: COLUMNS[name] for name in ("member", "city", "age")}
    assert read(make(reordered), schema=data.schema).X.tolist() == CODED


def test_parquet_types(read_text):
    frame = pd.DataFrame(
        {
            "grade": pd.Categorical(["1", "2", "1"]),
            "day": pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-02"]),
            "tags": [[1], [], [2]],
            "y": [1, 2, 3],
        }
    )
    with pytest.raises(InputError, match=r"column 'tags'.*lists.*--drop"):
        read_text(frame.to_parquet())
    assert read_text(frame.to_parquet(), drop="tags").schema.feature_names == ("grade=1", "grade=2")


def test_a_frame_is_left_unchanged_and_needs_no_pyarrow(monkeypatch):
    frame = pd.DataFrame({"a": [1.0, np.nan, 3.0], "y": [1.0, 2.0, 3.0]})
    before = frame.copy()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    data = read(frame, missing="mean")
    assert data.X[:, 0].tolist() == [1, 2, 3]
    data.y[:] = 0
    assert frame.equals(before)
    with pytest.raises(ImportError, match="'tables' extra"):
        read(io.StringIO("a,y\n1,2\n"))


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4"])
@pytest.mark.parametrize("order", "CF")
def test_npy(read_text, dtype, order):
    content = saved(np.save, np.c_[X, Y].astype(dtype, order=order))
    data = read_text(gzip.compress(content), target="last")
    assert_array_equal(data.X, X)
    assert_array_equal(data.y, Y)
    assert_array_equal(read_text(content, schema=data.schema).y, Y)
    assert_array_equal(read_text(saved(np.save, X), schema=data.schema).X, X)
    assert read_text(content, labelled=False).X.shape == (4, 4)
    with pytest.raises(InputError, match=r"--target.*from 1 to 4"):
        read_text(content)


def test_named_arrays_are_tables(read_text):
    records = np.rec.fromarrays([X[:, 0], ["u", "v", "u", "v"]], names="a,y")
    for content in (saved(np.save, records), saved(np.savez, a=records.a, y=records.y)):
        data = read_text(content)
        assert (data.X[:, 0].tolist(), data.y.tolist()) == (X[:, 0].tolist(), ["u", "v", "u", "v"])


def test_npz(read_text):
    content = saved(np.savez_compressed, X=X.astype("f4"), y=list("abab"), w=Y, offset=-Y, z=[1])
    data = read_text(content, weight_column="w")
    assert_array_equal(data.X, X.astype("f4"), strict=True)
    assert_array_equal(np.c_[data.sample_weight, data.offset], np.c_[Y, -Y])
    assert (data.y.tolist(), data.notes) == (list("abab"), ("Ignored the arrays 'z'.",))
    with pytest.raises(InputError, match="needs the offset"):
        read_text(saved(np.savez, X=X, y=Y), schema=data.schema)


def test_npz_missing_values(read_text):
    content = saved(np.savez, X=np.where(X == 5, np.nan, X), y=Y)
    with pytest.raises(InputError, match="row 3, feature 2: the value is missing"):
        read_text(content)
    assert read_text(content, missing="mean").X[:, 1].tolist() == [0, 0, 2, 6]


def sparse_parts(layout="csr", **changes):
    parts = np.load(io.BytesIO(saved(sparse.save_npz, sparse.coo_array(X).asformat(layout))))
    return saved(np.savez, **{**parts, "y": Y, **changes})


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_sparse_npz(read_text, layout):
    data = read_text(sparse_parts(layout))
    assert (data.X.format, data.notes) == ("csr", ())
    assert_array_equal(data.X.toarray(), X)
    assert_array_equal(read_text(sparse_parts(layout), schema=Schema(width=3)).y, Y)


BAD_FILES = {
    "pickled Python objects": saved(np.save, np.array([[{}]])),
    "'y': the array holds pickled": saved(np.savez, X=X, y=np.array([{}] * 4)),
    "a pickle": pickle.dumps(X),
    "cut short: 96 of 96,000,000,000": saved(np.save, X).replace(
        b"(4, 3), }" + b" " * 9, b"(4000000000, 3), }"
    ),
    "expected rows and columns": saved(np.save, Y),
    "real numbers": saved(np.save, X * 1j),
    "expected 4 values": saved(np.savez, X=X, y=Y[:3]),
    "no array 'y'": saved(np.savez, X=X, z=Y),
    "not a readable .npz": saved(np.savez, X=X, y=Y)[:-30],
    "not a valid sparse matrix": sparse_parts(indices=np.array([0, 2, 2, 0, 1, 99])),
    "indptr decreases": sparse_parts(indptr=np.array([0, 9999, 3, 5, 0])),
    "--max-features": sparse_parts(shape=np.array([4, 10**9])),
    "not a readable Parquet": pd.DataFrame(COLUMNS).to_parquet()[:-9],
    "workbook": b"\xd0\xcf\x11\xe0\xa1\xb1",
    "JSON": b'{"format": 1}',
    "binary data": np.random.default_rng(0).bytes(999),
    "the file is empty": b"",
    "no data rows": b"# nothing\n\n",
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_bad_files(read_text, message):
    with pytest.raises(InputError, match=f"bad.bin.*{message}"):
        read_text(BAD_FILES[message], name="bad.bin")


def test_paths_that_cannot_be_read(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="directory"):
        read(tmp_path)


def test_parquet_from_a_pipe():
    code = "from pqframe.io import read; print(read('-', missing='mean').X.tolist())"
    content = pd.DataFrame(COLUMNS).to_parquet()
    done = subprocess.run([sys.executable, "-c", code], input=content, capture_output=True)
    assert (done.returncode, done.stdout.decode().strip()) == (
        0,
        str(np.array(CODED, float).tolist()),
    )
