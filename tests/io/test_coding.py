"""What columns become, in a fit and then in prediction."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

from pqframe import InputError
from pqframe.io import Schema

TRAIN = """name,age,city,w,base,label
ann,30,Paris,1,0.5,yes
bob,40,Rome,2,0.25,no
cy,80,Rome,3,0,no
"""
ROLES = {"target": "label", "weight_column": "W", "offset_column": "base", "drop": ["name"]}


def table(**columns):
    rows = zip(*([name, *cells] for name, cells in columns.items()), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def schema(read_text):
    fitted = read_text(TRAIN, **ROLES).schema
    assert Schema.from_dict(json.loads(json.dumps(fitted.to_dict()))) == fitted
    return fitted


def test_roles(read_text):
    data = read_text(TRAIN, **ROLES)
    assert data.X.tolist() == [[30, 1, 0], [40, 0, 1], [80, 0, 1]]
    assert data.schema.feature_names == ("age", "city=Paris", "city=Rome")
    assert (data.sample_weight.tolist(), data.offset.tolist()) == ([1, 2, 3], [0.5, 0.25, 0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "lable"}, "--target 'lable' is not a column. Did you mean 'label'"),
        ({"drop": "nope"}, "--drop 'nope' is not a column"),
        ({"target": "age", "drop": "age"}, "--drop and --target both name"),
        ({"weight_column": "city"}, "line 2.*'Paris' is not a number"),
        ({"drop": "label"}, "--target. The columns are 'name'"),
        ({"drop": ["name", "age", "city", "w", "base"]}, "no column is left"),
        ({"missing": "zero"}, "--missing must be"),
        ({"index_base": 0}, "--index-base does not apply"),
        ({"encoding": "rot13"}, "--encoding"),
        ({"delimiter": "::"}, "--delimiter"),
        ({"format": "cvs"}, "Did you mean 'csv'"),
    ],
)
def test_bad_options(read_text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(TRAIN, **options)


@pytest.mark.parametrize("column", ["a", "y"])
@pytest.mark.parametrize("word", ["oops", "#DIV/0!", "12 kg", "1.2.3", "true"])
def test_a_stray_word_is_an_error(read_text, column, word):
    columns = {"a": range(30), "y": range(30), column: [*range(20), word, *range(9)]}
    with pytest.raises(InputError, match=f"line 22.*column '{column}': '{word}'.*--categorical"):
        read_text(table(**columns))


def test_many_stray_words_do_not_make_numbers_categories(read_text):
    with pytest.raises(InputError, match="'unknown' is not a number"):
        read_text(table(a=[*range(15), *["unknown"] * 45], y=range(60)))


@pytest.mark.parametrize(
    "levels", [["1st", "2nd", "3rd"], ["4G", "5G"], ["Gold", "None"], ["AF", "EU", "NA", "SA"]]
)
def test_codes_are_categories(read_text, levels):
    assert read_text(table(a=levels * 3, y=[1] * len(levels) * 3)).schema.columns[
        0
    ].levels == tuple(levels)


def test_categorical_keeps_the_text(read_text):
    data = read_text(table(zip=["01234", "9", "9"], y=["01", "2", "2"]), categorical=["zip", "y"])
    assert data.schema.feature_names == ("zip=01234", "zip=9")
    again = read_text(table(zip=["1234", "9.0"], y=[1, 2]), schema=data.schema)
    assert (again.X.tolist(), again.y.tolist()) == ([[1, 0], [0, 1]], ["01", "2"])


def test_columns_that_cannot_help_are_pointed_out(read_text):
    count = np.arange(28)
    text = table(
        user_id=count * 7,
        mail=[f"u{n}@example.org" for n in count],
        day=[f"2024-02-{n % 9 + 1:02}" for n in count],
        blank=[""] * 28,
        source=["web"] * 28,
        member=["TRUE", "false"] * 14,
        y=count % 2,
    )
    data = read_text(text, target="y")
    assert data.schema.feature_names == ("user_id", "member")
    assert data.X[:2, 1].tolist() == [1, 0]
    causes = [
        "'user_id' looks like an ID",
        "'mail', which looks like an ID",
        "dates",
        "empty",
        "web",
    ]
    assert all(cause in note for cause, note in zip(causes, data.notes, strict=True))
    assert read_text(text, schema=data.schema).notes == ()


def test_many_levels_make_a_sparse_matrix(read_text):
    codes = np.arange(200) % 50
    data = read_text(table(a=codes % 3, b=[f"k{code:02}" for code in codes], y=codes))
    assert sparse.issparse(data.X)
    assert_array_equal(data.X.toarray(), np.c_[codes % 3, np.eye(50)[codes]])
    again = read_text("b,a\nk07,0\nnew,2\n", schema=data.schema).X
    assert (again.indices.tolist(), again.data.tolist()) == ([8, 0], [1, 2])


GAPS = table(a=[1, "NA", 5, 100, 6], b=["u", "v", "", "w", "v"], y=["p", "q", "p", "", "q"])


def test_missing_values_are_errors(read_text):
    with pytest.raises(InputError, match=r"line 3 \(data row 2\), column 'a'.*--missing drop"):
        read_text(GAPS)


def test_missing_drop(read_text):
    data = read_text(GAPS, missing="drop")
    assert data.X.tolist() == [[1, 1, 0], [6, 0, 1]]
    assert data.kept.tolist() == [True, False, False, False, True]
    # Prediction has no need of the target, so it keeps the row that lacks one.
    again = read_text(GAPS, schema=data.schema)
    assert (again.kept.tolist(), again.y) == ([True, False, False, True, True], None)


def test_missing_mean_uses_the_means_of_the_fit(read_text):
    data = read_text(GAPS, missing="mean")
    assert data.X.tolist() == [[1, 1, 0], [4, 0, 1], [5, 0, 1], [6, 0, 1]]
    assert data.y.tolist() == ["p", "q", "p", "q"]
    assert read_text("a,b\n,u\n90,\n", schema=data.schema).X.tolist() == [[4, 1, 0], [90, 0, 1]]


@pytest.mark.parametrize(("cell", "cause"), [("-1", "negative"), ("inf", "infinite")])
def test_bad_weights(read_text, cell, cause):
    with pytest.raises(InputError, match=f"line 3.*column 'w'.*{cause}"):
        read_text(TRAIN.replace("Rome,2", f"Rome,{cell}"), **ROLES)


def test_prediction_matches_names(read_text, schema):
    data = read_text("Base,extra,CITY,age\n1,x,rome,7\n\n2,x,Oslo,8\n", schema=schema)
    assert data.X.tolist() == [[7, 0, 1], [8, 0, 0]]
    assert (data.y, data.sample_weight, data.offset.tolist()) == (None, None, [1, 2])
    assert data.schema is schema
    causes = ["empty rows", "'extra'", "'Oslo'"]
    assert all(cause in note for cause, note in zip(causes, data.notes, strict=True))


def test_prediction_spells_labels_as_the_fit_did(read_text, schema):
    text = "age,city,base,truth\n1,Rome,0,YES\n2,Rome,0,maybe\n"
    assert read_text(text, schema=schema, target="truth").y.tolist() == ["yes", "maybe"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,base\n1,0\n", "lacks: 'city'"),
        ("age,city\n1,Rome\n", "needs the offset 'base'"),
        ("age,city,base\nold,Rome,0\n", "line 2.*'old' is not a number"),
        ("1 1:1\n", "needs a table with the text columns 'city'"),
    ],
)
def test_prediction_refuses_what_it_cannot_code(read_text, schema, text, message):
    with pytest.raises(InputError, match=message):
        read_text(text, schema=schema)


def test_names_that_differ_in_case_are_not_confused(read_text):
    schema = read_text("a,A,y\n1,2,3\n").schema
    assert read_text("A,a\n2,1\n", schema=schema).X.tolist() == [[1, 2]]
    with pytest.raises(InputError, match="lacks: 'A'"):
        read_text("a,b\n1,2\n", schema=schema)


def test_units_must_match_the_fit(read_text):
    schema = read_text("mass,rate,y\n3 kg,5%,1\n4 kg,6%,0\n").schema
    assert read_text("mass,rate\n7,8%\n", schema=schema).X.tolist() == [[7, 8]]
    for row, message in (("7 lb,8%", "'7 lb' is not a number in 'kg'"), ("7,0.08", "in '%'")):
        with pytest.raises(InputError, match=message):
            read_text(f"mass,rate\n{row}\n", schema=schema)


def test_a_model_without_names_takes_columns_in_order(read_text):
    data = read_text("b,label,a\n1,u,2\n", schema=Schema(width=2))
    assert (data.X.tolist(), data.y.tolist()) == ([[1, 2]], ["u"])
    with pytest.raises(InputError, match="has 3 where the model needs 2"):
        read_text("a,b,c\n1,2,3\n", schema=Schema(width=2))


@pytest.mark.parametrize(
    "record",
    [
        [],
        {},
        {"width": -1},
        {"width": True},
        {"width": 1, "surprise": 1},
        {"width": 1, "index_base": 2},
        {"width": 1, "missing": []},
        {"width": 1, "means": [1, 2]},
        {"width": 1, "means": [float("nan")]},
        {"width": 1, "columns": "a"},
        {"width": 1, "columns": [3]},
        {"width": 2, "columns": [{"name": "a"}]},
        {"width": 2, "columns": [{"name": "a"}, {"name": "a"}]},
        {"width": 2, "columns": [{"name": "a", "levels": ["u", "u"]}]},
        {"width": 0, "columns": [{"name": "a", "levels": []}]},
        {"width": 1, "columns": [{"name": "a", "levels": ["u"], "fill": "v"}]},
        {"width": 1, "columns": [{"name": "a", "fill": 10**400}]},
    ],
)
def test_a_damaged_schema_is_refused(record):
    with pytest.raises(InputError, match="schema"):
        Schema.from_dict(record)


def test_mixed_units_are_pointed_out(read_text):
    masses = [f"{n % 12}.5 {['kg', 'lb', 'g'][n % 3]}" for n in range(48)]
    (note,) = read_text(table(mass=masses, y=range(48)), target="y").notes
    assert "12 categories" in note


def test_one_bare_column_is_not_taken_for_libsvm_labels(read_text):
    schema = read_text("a,y\n1,0\n2,1\n").schema
    assert read_text("5\n6\n", schema=schema).X.tolist() == [[5], [6]]
