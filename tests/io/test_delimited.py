"""The ways a table gets written down, which must not change what is read."""

import csv
import gzip
import io
import unicodedata

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from pqframe import InputError

CLEAN = """city,age,income,label
Zürich,30,1234.5,yes
New York,41,-20.25,no
Zürich,52,3000,no
New York,63,0.125,yes
"""
MATRIX = [[0, 1, 30, 1234.5], [1, 0, 41, -20.25], [0, 1, 52, 3000], [1, 0, 63, 0.125]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


SPELLINGS = {
    "clean": CLEAN,
    "byte-order mark": "\ufeff" + CLEAN,
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "no-break space": CLEAN.replace("New York", "New\xa0York", 1),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "pipes": CLEAN.replace(",", "|"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1234", "1.234").replace("3000", "3.000"),
    "thousands spaces": GERMAN.replace("1234", "1\u202f234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("3000", '"3,000"'),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "brackets": CLEAN.replace("-20.25", "(20.25)"),
    "trailing minus": CLEAN.replace("-20.25", "20.25-"),
    "currency": CLEAN.replace(",1234", ",$1234").replace("-", "-$").replace(",3000", ",$3000"),
    "quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "spaced and quoted": each_line(lambda line: '"' + line.replace(",", '", "') + '"'),
    "spaced": CLEAN.replace(",", " , "),
    "line break in a cell": CLEAN.replace("New York", '"New\nYork"'),
    "trailing delimiter": each_line(lambda line: line + ","),
    "trailing delimiter in rows": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "trailing delimiter in header": HEADER + ",\n" + BODY,
    "title": "Survey, 2024\n\n" + CLEAN,
    "padded title": "Survey,,,\nTarget,label,,\n,,,\n" + CLEAN,
    "group names": "Person,,Money,\n" + CLEAN,
    "comments": "# made by hand\n" + CLEAN + "# the end\n",
    "sep line": "sep=;\n" + GERMAN,
    "code fence": "```csv\n" + CLEAN + "```\n",
    "empty rows": CLEAN.replace("no\n", "no\n\n,,,\n") + ",,,\n",
    "lines of spaces": CLEAN.replace("no\n", "no\n  \n"),
    "header case": HEADER.upper() + "\n" + BODY,
    "totals": CLEAN + "Total,186,4214.375,\n",
    "row numbers of R": "".join(
        f"{n},{line}\n".removeprefix("0,") for n, line in enumerate(CLEAN.splitlines())
    ),
    "row names": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.splitlines())),
}


@pytest.mark.parametrize("target", ["label", None])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_same_data(read_text, spelling, target):
    data = read_text(SPELLINGS[spelling], target=target)
    assert_array_equal(data.X, MATRIX)
    assert data.y.tolist() == ["yes", "no", "no", "yes"]
    names = [name.lower() for name in data.schema.feature_names]
    assert names == ["city=new york", "city=zürich", "age", "income"]


@pytest.mark.parametrize("spelling", ["title", "totals", "row names", "currency"])
def test_what_is_skipped_is_noted(read_text, spelling):
    assert read_text(CLEAN, target="label").notes == ()
    assert len(read_text(SPELLINGS[spelling], target="label").notes) == 1


def test_a_code_page_other_than_the_western_must_be_named(read_text):
    with pytest.raises(InputError, match=r"line 2: byte 0xcc .*--encoding"):
        read_text(b"city,y\n\xcc\xee\xf1\xea\xe2\xe0,1\n")  # Moscow, in cp1251
    assert read_text(CLEAN.encode("cp1252"), encoding="cp1252").schema == read_text(CLEAN).schema


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [('a,y\n"1,234",1\n5,0\n', 1234, 1.234), ("a;y\n1.234;1\n5;0\n", 1.234, 1234)],
)
def test_an_ambiguous_mark_must_be_named(read_text, text, point, comma):
    with pytest.raises(InputError, match=r"line 2, column 'a'.*--decimal"):
        read_text(text)
    assert read_text(text, decimal=".").X[0, 0] == point
    assert read_text(text, decimal=",").X[0, 0] == comma


def test_a_late_decimal_comma_is_found(read_text):
    assert read_text("a;y\n" + "1;1\n" * 30_000 + "2,5;0\n").X[-1, 0] == 2.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,y\n1,2,3\n\n4,5\n6,7,8\n", "line 4: the row has 2 cells and the table has 3"),
        ("a,b,y\n1,2,3\n4,5,5,6\n6,7,8\n", "line 3: the row has 4 cells"),
        ("a,y\n1,5,3\n4,5,6\n", "line 2: the row has 3 cells"),
        ('a,y\n1,u\n2,"v\n3,u\n4,v\n', "line 3: a quote is opened here and never closed"),
        ('a,y\n1,u\n2,"v\n', "line 3: a quote is opened"),
        ('a,b,y\n1,1,u\n2,2,"v\n3,3,u\n4,4,v"\n5,5,u\n', "line 3: a quote .* whole rows"),
        ('a,y\n1,"u\nv"\n\n2,u\nx,u\n', r"line 6 \(data row 3\), column 'a': 'x'"),
        ("a;b;y\n1,5;2.5;1\n", "decimal point, but .* decimal comma"),
        ("a,a,y\n1,2,3\n", "two columns are named 'a'"),
        ("a,b,y\n", "no data rows"),
        ("a,b,y\nkg,m,s\n1,2,3\n4,5,6\n", "line 2.*'kg' is not a number"),
    ],
)
def test_errors_name_line_and_cause(read_text, text, message):
    with pytest.raises(InputError, match=message):
        read_text(text)


def test_a_table_without_a_header_loses_no_row(read_text):
    text = "5.1,,setosa\n4.9,3.0,setosa\n6.3,3.3,virginica\n"
    data = read_text(text, target="last", missing="mean")
    assert data.X[:, 0].tolist() == [5.1, 4.9, 6.3]
    assert "--header-row 1" in data.notes[0]
    assert read_text(text, schema=data.schema).y.tolist() == ["setosa", "setosa", "virginica"]
    assert read_text("1.5,2.5\n", schema=data.schema).X.tolist() == [[1.5, 2.5]]


def test_numbers_as_column_names(read_text):
    text = "2019,2020\n5,6\n7,8\n"
    assert read_text(text, target="2020").y.tolist() == [6, 8]
    assert read_text(text, labelled=False).X.shape == (3, 2)
    assert read_text(text, labelled=False, header_row=1).X.shape == (2, 2)
    assert read_text("0,1,2\n5,6,7\n", labelled=False).X.shape == (1, 3)
    assert read_text("0,1,2\n5,6,7\n", labelled=False, header_row=0).X.shape == (2, 3)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("names", [[], ["a", "b", "c"]])
def test_reads_what_numpy_writes(read_text, delimiter, names):
    matrix = np.cov(np.random.default_rng(0).standard_normal((3, 9)))
    text = io.StringIO()
    np.savetxt(text, matrix, delimiter=delimiter, header=delimiter.join(names))
    data = read_text(text.getvalue(), labelled=False)
    assert_array_equal(data.X, matrix)
    assert list(data.schema.feature_names) == (names or ["1", "2", "3"])


@pytest.mark.parametrize("seed", range(16))
def test_round_trip_through_pandas(read_text, seed):
    rng = np.random.default_rng(seed)
    words = ["a,b", 'say "hi"', "x;y", "é|ü", "plain", "#tag", "it's"]
    frame = pd.DataFrame(
        {
            "word": rng.choice(words, 40),
            "real": rng.standard_normal(40) * 10.0 ** rng.integers(-9, 9, 40),
            "whole": rng.integers(-999, 9999, 40),
            "y": rng.standard_normal(40),
        }
    ).sample(frac=1, axis=1, random_state=seed)
    text = frame.to_csv(
        sep=",;\t|"[seed % 4],
        decimal=".,"[seed // 4 % 2],
        quoting=[csv.QUOTE_MINIMAL, csv.QUOTE_ALL][seed // 8],
        index=bool(rng.integers(2)),
        lineterminator=rng.choice(["\n", "\r\n"]),
    )
    data = read_text(text)
    expected = pd.get_dummies(frame, prefix_sep="=", dtype=float)
    assert len(data.schema.feature_names) == expected.shape[1] - 1
    assert_array_equal(data.X, expected[list(data.schema.feature_names)])
    assert_array_equal(data.y, frame["y"])
