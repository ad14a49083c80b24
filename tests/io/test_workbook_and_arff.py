import datetime
import io

import numpy as np
import openpyxl
import pytest
from scipy.io import arff

from pqframe import InputError
from pqframe.io import read

ROWS = [["size", "city", "ok", "y"], [1.5, "Rome", True, 1], [0.1 + 0.2, "Oslo", False, 0]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("name", ["data", "data.xlsx"])
def test_a_sheet_is_read_as_its_csv_would_be(read_text, name):
    placed = [[None, "Sales in 2024"], [], *([None, *row] for row in ROWS)]
    data = read_text(workbook(a=placed), name)
    assert data.schema.feature_names == ("size", "city=Oslo", "city=Rome", "ok")
    np.testing.assert_allclose(data.X, [[1.5, 0, 1, 1], [0.3, 1, 0, 0]], rtol=1e-15)


def test_sheets_by_name_and_number(read_text):
    content = workbook(empty=[], first=ROWS, Second=[["w", "y"], [7, 0], [8, 1]])
    assert "the sheet 'first'" in read_text(content).notes[0]
    for sheet in ("Second", "second", 3):
        assert read_text(content, sheet=sheet).X.tolist() == [[7], [8]]
    with pytest.raises(InputError, match=r"'frist' is not a sheet. Did you mean 'first'"):
        read_text(content, sheet="frist")
    with pytest.raises(InputError, match="--sheet does not apply"):
        read_text("a,y\n1,0\n", sheet=1)


def test_a_sheet_of_notes_is_passed_over_for_the_one_with_the_columns(read_text):
    content = workbook(notes=[["Exported today"], ["y"]], data=ROWS)
    data = read_text(content, target="y")
    assert data.y.tolist() == [1, 0] and "the sheet 'data'" in data.notes[0]
    assert read_text(content, schema=data.schema).X.shape == (2, 4)
    with pytest.raises(InputError, match="sheet 'notes': --target 'z' is not a column"):
        read_text(content, target="z")


def test_cells_of_a_workbook_keep_their_type(read_text):
    rows = [["when", "x", "y"], *([datetime.date(2024, 1, n), n + 0.125, n % 2] for n in (1, 2, 3))]
    data = read_text(workbook(a=rows), decimal=",")
    assert data.X.tolist() == [[1.125], [2.125], [3.125]]


def test_a_bad_cell_is_named_by_the_row_of_its_sheet(read_text):
    with pytest.raises(InputError, match=r"line 6 .*'size': 'big' is not a number"):
        read_text(workbook(a=[[], *ROWS, ROWS[1], ["big", "Rome", True, 1]]))
    with pytest.raises(InputError, match="not a readable workbook"):
        read_text(workbook(a=ROWS)[:-30], "cut.xlsx")


HEADER = """% a comment
@RELATION flowers
@attribute 'petal width' numeric
@attribute colour {red,'pale blue'}
@attribute site {1,2}
@attribute class {a,b}
@data
"""


def test_arff_agrees_with_scipy(read_text):
    text = HEADER + "1.5,red,1,a\n% between\n?,'pale blue',2,b\n-2e3,red,2,b\n"
    records, _ = arff.loadarff(io.StringIO(text.replace("'pale blue'", "blue")))
    data = read_text(text, missing="drop")
    assert data.X[:, 0].tolist() == records["petal width"][[0, 2]].tolist()
    assert data.y.tolist() == records["class"][[0, 2]].astype(str).tolist()
    names = ("petal width", "colour=pale blue", "colour=red", "site=1", "site=2")
    assert read_text(text, missing="mean").schema.feature_names == names


def test_a_sparse_arff_row_leaves_out_zeros_and_first_levels(read_text):
    dense = read_text(HEADER + "0,red,1,a\n2,'pale blue',1,b\n")
    sparse = read(io.StringIO(HEADER + "{}\n{0 2, 1 'pale blue', 3 b}\n"))
    assert np.array_equal(sparse.X, dense.X) and sparse.schema == dense.schema


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER + "1,red,1,a\n1,red,a\n", "line 9: the row has 3 values for 4"),
        (HEADER + "1,red,1,a,{2}\n", "weight in braces"),
        (HEADER + "{7 1}\n", "index below 4"),
        (HEADER, "no data rows"),
        (HEADER.replace("numeric", "relational"), "line 3.*'relational'"),
        (HEADER.replace("@data", ""), "no @data"),
    ],
)
def test_bad_arff(read_text, text, cause):
    with pytest.raises(InputError, match=cause):
        read_text(text)
