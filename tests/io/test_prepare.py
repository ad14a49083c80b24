"""The analyst's coding."""

import pickle
from functools import reduce
from itertools import pairwise

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from pqframe import InputError
from pqframe.io import read
from pqframe.io.coding import assembly
from pqframe.io.coding.blocks import Block
from pqframe.io.coding.decide import decide
from pqframe.io.coding.policy import Policy
from pqframe.io.coding.summary import Summary
from pqframe.io.dataset import partition
from pqframe.io.options import Options
from pqframe.io.prepare import prepare
from pqframe.io.reader import load
from pqframe.io.text import in_arguments

ROWS = 60


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, ROWS), "D")
    return pd.DataFrame(
        {
            "customer_id": rng.permutation(ROWS) + 1000,
            "name": [f"person {n}" for n in range(ROWS)],
            "age": np.where(rng.random(ROWS) < 0.2, np.nan, rng.normal(40, 9, ROWS)),
            "sex": rng.choice(["f", "m"], ROWS),
            "city": rng.choice(["Oslo", "Oslo", "OSLO", "Rome", "Lima", None], ROWS),
            "joined": days.strftime("%d/%m/%Y"),
            "year": 2024,
            "y": np.where(np.arange(ROWS) % 20 == 3, None, rng.choice(["no", "yes"], ROWS)),
        }
    )


def prepared(source, policy=None, **options):
    return prepare(source, Options(**{"target": "y"} | options), policy or Policy())


def test_the_matrix_is_what_pandas_would_make_by_hand(frame, tmp_path):
    rows = frame.dropna(subset="y")
    days = (pd.to_datetime(rows.joined, dayfirst=True) - pd.Timestamp(0)).dt.days
    cities = [rows.city.str.title() == city for city in ("Lima", "Oslo", "Rome")]
    expected = [rows.age.fillna(rows.age.mean()), rows.age.isna(), rows.sex == "m"]
    expected = np.column_stack([*expected, *cities, rows.city.isna(), days]).astype(float)
    frame.to_csv(tmp_path / "t.csv", index=False)
    for source in (frame, tmp_path / "t.csv"):
        data, decisions = prepared(source)
        np.testing.assert_allclose(data.X, expected, rtol=1e-14)
        assert data.schema.feature_names[:3] == ("age", "age=(missing)", "sex=m")
        assert data.y.tolist() == rows.y.tolist()
        assert np.array_equal(read(source, schema=data.schema).X[data.kept], data.X)
    assert {decision.kind: decision.columns for decision in decisions} == {
        "rows dropped": ("y",),
        "constant": ("year",),
        "id": ("customer_id", "name"),
        "dates": ("joined",),
        "filled": ("age",),
        "missing level": ("city",),
        "case": ("city",),
        "two levels": ("sex",),
    }
    assert decisions[0].line == "Dropped 3 rows without 'y' (--missing)."


@pytest.mark.parametrize(
    ("switch", "added", "removed"),
    [
        ({"keep_ids": True}, "customer_id", None),
        ({"keep_constant": True}, "year", None),
        ({"all_levels": True}, "sex=f", None),
        ({"keep_case": True}, "city=OSLO", None),
        ({"dates": "drop"}, None, "joined"),
    ],
)
def test_each_decision_has_a_switch(frame, switch, added, removed):
    usual = set(prepared(frame).data.schema.feature_names)
    names = set(prepared(frame, Policy(**switch)).data.schema.feature_names)
    assert (added in names - usual) if added else (usual - names == {removed})


@pytest.mark.parametrize("order", ["city", "y", "age", "joined"])
def test_blocks_lead_to_the_coding_of_the_whole(frame, order):
    frame = frame.sort_values(order)
    frame["rooms"] = ["1", "2"] * 27 + ["3+"] * 6  # numbers in all blocks but the last
    options, policy = Options(target="y"), Policy()
    whole, expected = prepare(frame, options, policy)
    cuts = [0, 1, 9, 30, 54, 58, ROWS]
    tables = (load(frame[a:b], options) for a, b in pairwise(cuts))
    blocks = [Block(table, options, policy) for table in tables]
    summaries = [pickle.loads(pickle.dumps(block.summary())) for block in blocks]
    schema, decisions = decide(reduce(Summary.merged, summaries[::-1]), options, policy)
    assert decisions == expected and schema.feature_names == whole.schema.feature_names
    parts = [block.coded(schema) for block in blocks]
    np.testing.assert_allclose(np.vstack([part.X for part in parts]), whole.X, rtol=1e-13)
    assert np.concatenate([part.y for part in parts]).tolist() == whole.y.tolist()


def test_the_sparse_matrix_is_the_dense_one(frame, monkeypatch):
    dense = prepared(frame).data.X
    monkeypatch.setattr(assembly, "SPARSE_WIDENING", 1)
    X = prepared(frame).data.X
    assert sparse.issparse(X) and np.array_equal(X.toarray(), dense)


def test_na_values_replace_the_usual_spellings_in_prediction_too(tmp_path):
    (path := tmp_path / "t.csv").write_text("land,x,y\nNA,1,0\nzz,-999.0,1\nde,3,0\n?,2,1\n")
    data = prepared(path, na_values=["?", -999]).data
    names = ("land=NA", "land=de", "land=zz", "land=(missing)", "x", "x=(missing)")
    assert data.schema.feature_names == names and data.X[1, 4:].tolist() == [2, 1]
    assert np.array_equal(read(path, schema=data.schema).X, data.X)


def test_dates_in_no_clear_order_are_not_guessed():
    frame = pd.DataFrame({"d": ["01/02/2024", "03/04/2024"], "x": [1.5, 2], "y": [0, 1]})
    data, (decision,) = prepared(frame)
    assert data.schema.feature_names == ("x",) and "--dates dmy" in decision.line
    assert prepared(frame, Policy(dates="dmy")).data.X[0, 0] == 19754  # 1 February
    assert prepared(frame, Policy(dates="mdy")).data.X[0, 0] == 19724


def test_timestamps_are_the_same_days_from_every_source(tmp_path):
    moments = pd.to_datetime(["1969-12-31 18:00", "2024-03-01 06:00", None]).tz_localize("UTC")
    frame = pd.DataFrame({"t": moments.tz_convert("Asia/Tokyo"), "y": [0, 1, 0]})
    frame.to_csv(tmp_path / "t.csv", index=False)
    frame.to_parquet(tmp_path / "t.parquet")
    for source in (frame, frame.assign(t=moments.tz_localize(None)), *tmp_path.iterdir()):
        assert prepared(source).data.X.tolist() == [[-0.25, 0], [19783.25, 0], [9891.5, 1]]


def test_exposures_folds_and_groups_are_no_features(frame):
    frame = frame.assign(years=np.arange(1.0, ROWS + 1), fold=np.arange(ROWS) % 3)
    data = prepared(frame, exposure_column="years", fold_column="fold", group_column="sex").data
    assert not {"years", "fold", "sex"} & {column.name for column in data.schema.columns}
    assert np.array_equal(data.offset, np.log(frame.years[data.kept]))
    assert partition(data, "fold").tolist() == frame.fold[data.kept].astype(str).tolist()
    assert np.array_equal(read(frame, schema=data.schema).offset, np.log(frame.years))
    with pytest.raises(InputError, match=r"row 1, column 'years': an exposure must be above"):
        prepared(frame.assign(years=frame.years - 1), exposure_column="years")


def test_new_rows_may_have_gaps_and_levels_that_the_fit_had_not(frame):
    schema = prepared(frame).data.schema
    new = pd.DataFrame({"age": [30], "sex": [None], "city": ["Bern"], "joined": [None]})
    data = read(new, schema=schema)
    _, sex, _, joined = map(attrs.asdict, schema.columns)
    assert data.X.tolist() == [[30, 0, sex["fill"] == "m", 0, 0, 0, 0, joined["fill"]]]
    assert "'Bern'" in data.notes[0]


def test_the_callers_frame_is_unchanged(frame):
    before = frame.copy()
    prepared(frame)
    pd.testing.assert_frame_equal(frame, before)


def test_messages_for_python_name_arguments_but_leave_the_data_alone():
    message = "column '--drop': use --missing drop or --header-row 2"
    assert in_arguments(message) == "column '--drop': use missing='drop' or header_row=2"


def test_true_and_false_are_one_number_and_no_scale():
    data, decisions = prepared(pd.DataFrame({"ok": [True, False] * 3, "y": range(6)}))
    assert data.schema.feature_names == ("ok",) and data.X[:, 0].tolist() == [1, 0] * 3
    assert not decisions


@pytest.mark.parametrize("column", ["city", "y"])
@pytest.mark.parametrize(
    ("other", "is_doubted"),
    [("Oslo.", True), ("\uff2fslo", True), ("<b>Oslo</b>", True), ("Oslo+", False)],
)
def test_levels_that_differ_by_a_stray_mark_are_pointed_out(column, other, is_doubted):
    table = pd.DataFrame({"city": ["Oslo", "Rome", "Lima"] * 4, "y": ["Oslo", "Rome"] * 6})
    table.loc[0, column] = other
    lines = [decision.line for decision in prepared(table)[1]]
    assert any(f"{column!r} has both" in line and other in line for line in lines) == is_doubted
