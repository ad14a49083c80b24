import errno
import json
import os
import stat
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

import pqframe
from pqframe import InputError
from pqframe.io import Model
from pqframe.io.coding.policy import Policy
from pqframe.io.options import Options
from pqframe.io.prepare import prepare

FIXTURE = Path(__file__).parent / "fixtures" / "model-format-1.json"
X = np.random.default_rng(0).standard_normal((40, 4))
CODES = (X[:, 0] + X[:, 1] ** 3 > 0) * 1


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


def test_format_1_still_reads_predicts_and_writes_the_same(path):
    model = Model.load(FIXTURE)
    assert model.x.tolist() == [[0, 0.1, -0.25], [0, 0, 2], [0, 0.1 + 0.2, 0]]
    frame = pd.DataFrame({"city": ["Oslo", None], "distance": ["1 km", None]})
    with pytest.warns(UserWarning, match="Filled in 2"):
        probabilities = model.predict(frame, kind="probabilities")
    np.testing.assert_allclose(probabilities, softmax([[0.5, 0.1, 1.25], [0.5, 0.7, -1.5]], axis=1))
    assert model.predict([[1, 1, 0], [4, 0, 1]]).tolist() == ["vélo", "car"]
    model.save(path)
    assert json.loads(path.read_text()) == json.loads(FIXTURE.read_text())


def test_format_2_still_reads_predicts_and_writes_the_same(path):
    fixture = FIXTURE.with_name("model-format-2.json")
    model = Model.load(fixture)
    rows = {
        "age": [20, -999],
        "sex": ["m", "f"],
        "land": ["NA", "?"],
        "joined": ["03/02/1970", "?"],
    }
    rows |= {"calls before": [1, 0], "visits before": [0, 2], "years": [1, np.e]}
    with pytest.warns(UserWarning, match="Filled in"):
        values = model.predict(pd.DataFrame(rows))
    expected = [[0.5 + 5 - 3 + 5 + 33 / 8 + 1, -1], [0.5 + 10 + 10 / 8 + 1, -1 + 2 + 6 + 2 + 1]]
    np.testing.assert_allclose(values, expected)
    model.save(path)
    assert json.loads(path.read_text()) == json.loads(fixture.read_text())
    path.write_text(fixture.read_text().replace('"version": 2', '"version": 1'))
    with pytest.raises(InputError, match="only version 2"):
        Model.load(path)


@pytest.mark.parametrize(
    ("column", "options", "version"),
    [
        (X[:, 1], {}, 1),
        (list("abcd") * 10, {}, 1),
        (np.where(CODES, X[:, 1], np.nan), {"missing": "mean"}, 1),
        (np.where(CODES, X[:, 1], np.nan), {}, 2),
        (list("ab") * 20, {}, 2),
        (pd.date_range("2024", periods=40), {}, 2),
        (X[:, 1], {"na_values": "-"}, 2),
        (X[:, 1], {"target": "y,c"}, 2),
        (np.exp(X[:, 1]), {"exposure_column": "c"}, 2),
    ],
)
def test_a_model_is_written_in_the_first_format_that_holds_it(path, column, options, version):
    frame = pd.DataFrame({"a": X[:, 0], "c": column, "y": X[:, 2]})
    data = prepare(frame, Options(**options), Policy()).data
    model = Model.from_result(pqframe.solve(data.X, data.y, loss="lasso"), schema=data.schema)
    model.save(path)
    assert json.loads(path.read_text())["version"] == version
    assert Model.load(path).schema == model.schema


def test_coefficients_of_any_size_round_trip_exactly(path):
    rng = np.random.default_rng(1)
    x = rng.standard_normal(500) * 10.0 ** rng.integers(-323, 307, 500) * (rng.random(500) < 0.5)
    result = attrs.evolve(pqframe.solve(X, CODES), x=x, intercept=1 / 3, gap=np.inf)
    Model.from_result(result).save(path)
    loaded = Model.load(path)
    assert loaded.x.tolist() == x.tolist() and loaded.intercept == 1 / 3
    assert loaded.report["gap"] is None
    assert len(json.loads(path.read_text())["coefficients"]["values"]) == np.count_nonzero(x)


@pytest.mark.parametrize(
    "labels",
    [
        np.array(["1", "né\n"]),
        np.array(["a", "b"], dtype=object),
        np.array([-1, 2**53 + 1]),
        np.array([0, 2**64 - 1], dtype=np.uint64),
        np.array([0.1, 1.0], dtype=np.float32),
        np.array([False, True]),
    ],
    ids=lambda labels: str(labels.dtype),
)
def test_labels_keep_their_type(path, labels):
    Model.from_result(pqframe.solve(X, labels[CODES], intercept=False)).save(path)
    model = Model.load(path)
    assert list(map(repr, model.classes.tolist())) == list(map(repr, labels.tolist()))
    assert model.intercept == 0 and set(model.predict(X).tolist()) == set(labels.tolist())


def test_labels_that_json_cannot_hold_are_refused(path):
    days = np.array(["2020-01-01", "2021-01-01"], dtype="datetime64[ns]")
    with pytest.raises(InputError, match="Labels must be"):
        Model.from_result(pqframe.solve(X, days[CODES])).save(path)
    assert not path.exists()


@pytest.mark.parametrize("shape", [(12,), (3, 4), (2, 3, 2)])
def test_a_variable_of_any_shape_round_trips_but_predicts_nothing(path, shape):
    goal = X[:3].reshape(shape)
    result = pqframe.minimize(
        lambda x: (((x - goal) ** 2).sum() / 2, x - goal), "l1", np.zeros(shape), lam=0.5
    )
    Model.from_result(result).save(path)
    assert Model.load(path).x.tolist() == result.x.tolist()
    with pytest.raises(InputError, match="not a linear predictor"):
        Model.load(path).predict(X)


def test_every_truncation_is_a_clear_error(path):
    content = FIXTURE.read_bytes().rstrip()
    for size in range(0, len(content), 7):
        path.write_bytes(content[:size])
        with pytest.raises(InputError, match=r"model\.json: the model file is (empty|cut short)"):
            Model.load(path)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 3', "version 3.*Upgrade"),
        ("pqframe-model", "other", "not a pqframe model"),
        ('"task"', '"job"', "lacks the key 'task'"),
        ("[3, 3]", "[2000000000, 3]", "'shape'"),
        ("[1, 2, 5, 7]", "[1, 2, 5, 9]", "below 9"),
        ("[1, 2, 5, 7]", "[1, 2, 5, 5]", "must increase"),
        ("-0.25", "NaN", "finite number"),
        ("[0.5, 0.0, -0.5]", "0.5", "'intercept'"),
        ('"string"', '"integer"', "labels of type integer"),
        ('"softmax"', '"exp"', "'response'"),
    ],
)
def test_damage_is_named(path, old, new, cause):
    path.write_text(FIXTURE.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        Model.load(path)


def test_any_value_in_any_place_loads_and_predicts_or_is_an_input_error(path):
    record = json.loads(FIXTURE.read_text())
    refused = 0
    for holder in (record, record["labels"], record["coefficients"], record["schema"]):
        for key, original in list(holder.items()):
            for value in (None, True, -1, 10**400, "x", [], [[]], [None] * 3, {}):
                holder[key] = value
                path.write_text(json.dumps(record))
                try:
                    assert Model.load(path).predict(X[:2, :3], kind="probabilities").shape == (2, 3)
                except InputError:
                    refused += 1
            holder[key] = original
    assert refused > 150


def test_a_full_disk_leaves_the_old_file_and_no_draft(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        Model.load(FIXTURE).save(path)
    assert path.read_text() == "old" and list(path.parent.iterdir()) == [path]


def test_saving_follows_a_link_and_keeps_the_mode(path):
    path.touch(0o640)
    (link := path.with_name("link.json")).symlink_to(path)
    Model.load(FIXTURE).save(link)
    assert link.is_symlink() and stat.S_IMODE(path.stat().st_mode) == 0o640
    assert Model.load(path).task == "multiclass"


def test_a_named_pipe_is_written_to_and_not_replaced(path):
    os.mkfifo(path)
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        Model.load(FIXTURE).save(path)
        assert json.load(reader)["version"] == 1 and path.is_fifo()
