"""Folders, patterns and URLs."""

import gzip

import fsspec
import numpy as np
import pandas as pd
import pytest

from pqframe import InputError
from pqframe.io import read

FRAME = pd.DataFrame({"a": np.arange(24) / 2, "c": list("uvw") * 8, "y": [0, 1] * 12})


@pytest.fixture(params=["path", "file", "memory"])
def folder(request, tmp_path):
    yield {"path": str(tmp_path), "file": tmp_path.as_uri(), "memory": "memory://rows"}[
        request.param
    ]
    if (memory := fsspec.filesystem("memory")).exists("rows"):
        memory.rm("rows", recursive=True)


def write(url, content):
    with (
        fsspec.open(url, "wb", auto_mkdir=True)
        if "memory:" not in url
        else fsspec.open(url, "wb") as file
    ):
        file.write(content)


@pytest.mark.parametrize("suffix", ["parquet", "csv.gz"])
def test_parts_are_one_table_in_the_order_of_their_numbers(folder, suffix):
    for number in range(12):
        part = FRAME[2 * number : 2 * number + 2].iloc[:, :: -1 if number else 1]
        as_csv = gzip.compress(part.to_csv(index=False).encode())
        write(
            f"{folder}/part.{number}.{suffix}", part.to_parquet() if suffix == "parquet" else as_csv
        )
    write(f"{folder}/_SUCCESS", b"")
    write(f"{folder}/_temporary/part.0.{suffix}", b"half written")
    whole = read(FRAME)
    for name in (folder, f"{folder}/", f"{folder}/part.*"):
        data = read(name)
        assert np.array_equal(data.X, whole.X) and data.schema == whole.schema
    assert read(f"{folder}/part.3.{suffix}", schema=whole.schema).X[:, 0].tolist() == [3, 3.5]


def test_folders_named_for_a_value_are_a_column(folder):
    for level, part in FRAME.groupby("c"):
        write(f"{folder}/c={level}/0.parquet", part.drop(columns="c").to_parquet())
    assert np.array_equal(read(folder).X, read(FRAME.sort_values("c", kind="stable")).X)


def test_libsvm_files_agree_on_their_width_in_a_fit_and_in_prediction(folder):
    for name, text in {"a": b"1 1:2\n", "b": b"", "c": b"0 0:1 2:3\n"}.items():
        write(f"{folder}/{name}.svm", text)
    fitted = read(f"{folder}/*.svm")
    for data in (fitted, read(folder), read(folder, schema=fitted.schema)):
        assert data.X.toarray().tolist() == [[0, 2, 0], [1, 0, 3]] and data.y.tolist() == [1, 0]


def test_gaps_in_libsvm_files_get_the_mean_of_them_all(folder):
    for name, text in {"a": b"1 1:nan\n", "b": b"", "c": b"0 1:2 2:3\n1 1:6\n"}.items():
        write(f"{folder}/{name}.svm", text)
    assert read(folder, missing="mean").X.toarray().tolist() == [[4, 0], [2, 3], [6, 0]]
    write(f"{folder}/b.svm", b"1 1:1\n0 1:inf\n")
    with pytest.raises(InputError, match=r"b\.svm, line 2.*infinite"):
        read(folder, missing="mean")


def test_an_error_names_the_part(folder):
    write(f"{folder}/0.csv", b"a,y\n1,0\n2,1\n")
    write(f"{folder}/1.csv", b"a,y\n3,0\nfour,1\n")
    with pytest.raises(InputError, match=r"1\.csv, line 3 .*'four'"):
        read(folder)
    write(f"{folder}/1.csv", b"b,y\n3,0\n")
    with pytest.raises(InputError, match=r"1\.csv: .* lacks 'a' and adds 'b'"):
        read(folder)
    for name, cause in (("none.csv", "No such file"), ("*.tsv", "none matches")):
        with pytest.raises(InputError, match=cause):
            read(f"{folder}/{name}")
