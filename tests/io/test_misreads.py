"""Files and frames that are easy to read wrongly without a word, each with its right value."""

import io
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pqframe import InputError
from pqframe.errors import MissingExtraError, import_extra
from pqframe.io import read
from pqframe.io.formats import source, splitting


@pytest.mark.parametrize("ascii_rows", [0, source.BLOCK_BYTES // 4])
def test_windows_1252_is_read_wherever_its_first_byte_comes(read_text, ascii_rows):
    text = "price;city;y\r\n" + "1;Bonn;0\r\n" * ascii_rows + "1,5;Köln;1\r\n2;Besançon;0\r\n"
    data = read_text(text.encode("cp1252"))
    assert data.schema == read_text(text).schema and "city=Köln" in data.schema.feature_names
    assert sum("Windows-1252" in note for note in data.notes) == 1


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Łódź Gdańsk Wrocław", "cp1250"),
        ("北京市", "gbk"),
        ("東京都", "cp932"),
        ("Köln", "mac-roman"),
    ],
)
def test_other_code_pages_are_never_taken_for_it_in_silence(read_text, word, encoding):
    content = f"city,y\n{word},1\nBonn,0\n".encode(encoding)
    assert f"city={word}" in read_text(content, encoding=encoding).schema.feature_names
    try:
        said = " ".join(read_text(content).notes)
    except InputError as error:
        said = str(error)
    assert "--encoding" in said


def test_one_bad_byte_in_utf_8_is_no_code_page(read_text):
    with pytest.raises(InputError, match=r"line 3: byte 0xf6 .*--encoding"):
        read_text("c,y\nZürich,1\n".encode() + "Köln,0\n".encode("cp1252"))


def test_masks_are_missing_values():
    matrix = np.ma.masked_equal([[1.0, 0], [-9999, 1], [3, 1]], -9999)
    assert read(matrix, target="last", missing="mean").X[:, 0].tolist() == [1, 2, 3]
    records = np.ma.array([(1, "a", 0), (2, "b", 1), (3, "c", 1)], dtype="i8,U1,i8")
    records["f1"][1] = np.ma.masked
    data = read(records, target="f2", missing="drop")
    assert data.schema.feature_names == ("f0", "f1=a", "f1=c")


@pytest.mark.filterwarnings("ignore:Stored array in format 3.0")
@pytest.mark.parametrize("unit", ["ns", "s", "D"])
def test_a_record_array_keeps_its_names_and_loses_its_timestamps(tmp_path, unit):
    days = np.array(["2020-01-01", "2020-01-02", "2020-01-05"], f"datetime64[{unit}]")
    records = np.rec.fromarrays([days, [1.0, 2, 4], [0, 1, 0]], names="day,重量,y")
    np.save(tmp_path / "t.npy", records)
    for data in (read(records), read(tmp_path / "t.npy")):
        assert data.schema.feature_names == ("重量",) and "dates" in " ".join(data.notes)


@pytest.mark.parametrize("names", [[None], ["__null_dask_index__"], ["row"], ["row", None]])
def test_a_stored_index_is_no_feature(tmp_path, names):
    index = pd.MultiIndex.from_arrays([[7, 3, 9]] * len(names), names=names)
    frame = pd.DataFrame({"a": [0.5, 2, 1], "y": [0, 1, 0]}, index=index)
    frame.to_parquet(tmp_path / "t.parquet")
    for table in (tmp_path / "t.parquet", pa.Table.from_pandas(frame)):
        assert read(table).schema.feature_names == ("a",)


@pytest.mark.parametrize("route", ["parquet", "pandas", "arrow"])
def test_typed_decimals_and_categories_keep_their_meaning(tmp_path, route):
    prices = list(map(Decimal, ("1.250", "2.500", "3.125")))
    frame = pd.DataFrame({"price": prices, "site": pd.Categorical([10, 20, 10]), "y": [0, 1, 0]})
    frame.to_parquet(path := tmp_path / "t.parquet")
    data = read({"parquet": path, "pandas": frame, "arrow": pa.table(frame)}[route], decimal=",")
    assert data.schema.feature_names == ("price", "site=10", "site=20")
    assert data.X.tolist() == [[1.25, 1, 0], [2.5, 0, 1], [3.125, 1, 0]]


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(["b", "a", "never"]), pl.String])
def test_polars_text_through_arrow(kind):
    frame = pl.DataFrame({"c": pl.Series(["a", "b", None, "a"], dtype=kind), "y": [0, 1, 0, 1]})
    frame.write_parquet(file := io.BytesIO())
    for table in (frame, pa.table(frame), frame.to_arrow(), io.BytesIO(file.getvalue())):
        assert read(table, missing="drop").X.tolist() == [[1, 0], [0, 1], [1, 0]]


def test_row_groups_may_number_their_categories_differently(tmp_path):
    parts = [
        pa.table({"c": pa.array(c).dictionary_encode(), "y": [0, 1]})
        for c in (["a", "b"], ["b", "c"])
    ]
    pq.write_table(pa.concat_tables(parts), tmp_path / "t.parquet", row_group_size=2)
    for table in (pa.concat_tables(parts), tmp_path / "t.parquet"):
        assert read(table).X.argmax(axis=1).tolist() == [0, 1, 1, 2]


@pytest.mark.parametrize(
    "text", ["1:0.5 2:1\n0:2 2:3\n", "1:0.5 2:1\n1:2 1:1 2:3\n", "-1:0.5 2:1\n1:2 2:3\n"]
)
def test_a_weighted_label_is_no_feature(read_text, text):
    for options in ({}, {"schema": read_text("1 1:1 2:1\n0 2:3\n").schema}):
        with pytest.raises(InputError, match="label:weight"):
            read_text(text, **options)


def test_date_serials_and_near_levels_are_pointed_out(read_text):
    data = read_text(
        "joined,city,y\n45292,Oslo,1\n45300,oslo,0\n45100,New  York,1\n45101,New York,0\n"
    )
    notes = " ".join(data.notes)
    assert "date serials (45100 is 2023-06-23)" in notes
    assert "'Oslo' and 'oslo', kept apart" in notes and "'New York', read as one" in notes


def test_a_row_of_units_is_named(read_text):
    with pytest.raises(InputError, match="line 2: this looks like a row of units"):
        read_text("mass,height,y\nkg,cm,\n60,170,1\n80,180,0\n70,175,1\n")


def test_all_problems_are_reported_at_once(read_text):
    rows = ["a,b,c,y", "1,2,3,0", "2,x,3,1", "3,4,,0", "4,5", "inf,6,7,1", "6,7,8,0"]
    with pytest.raises(InputError, match="has 4 problems") as raised:
        read_text("\n".join(rows))
    for cause in ("line 3.*'x' is not a", "line 4.*missing", "line 5.*2 cells", "line 6.*infinite"):
        raised.match(cause)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text_that_is_split_in_pieces_keeps_its_rows_and_lines(read_text, monkeypatch, end):
    monkeypatch.setattr(splitting, "PIECE_BYTES", 500)
    monkeypatch.setattr(source, "BLOCK_BYTES", 97)
    rows = ["a,c,y", *(f"{n},level {n % 3},{n % 2}" for n in range(900))]
    rows[700] = f'699,"level{end}0",1'
    data = read_text(end.join(rows))
    assert data.X[:, 0].tolist() == list(range(900)) and data.X[:, 1].sum() == 300
    with pytest.raises(InputError, match=r"line 903 \(data row 901\)"):
        read_text(end.join([*rows, "x,level 0,1"]))


def test_an_extra_that_fails_to_import_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "for_other_numpy.py").write_text("raise ImportError('needs NumPy 2')")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    with pytest.raises(MissingExtraError, match=r"installed but fails to import \(needs NumPy 2"):
        import_extra("for_other_numpy", "tables", "Reading")
    with pytest.raises(MissingExtraError, match="needs the 'tables' extra"):
        import_extra("not_installed_at_all.part", "tables", "Reading")
