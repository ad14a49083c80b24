import lzma
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.datasets import load_svmlight_file

from pqframe.io import Model

FIT = "solve customers.csv --lam 0.01 -o model.json --target"
PREDICT = "predict model.json customers.csv"


def column(outcome, kind=str):
    return [kind(row[0]) for row in outcome.rows[1:]]


def test_a9a_predictions_equal_those_from_scikit_learns_reader(run, data_folder):
    run("solve --lam 1e-3 -o model.json", data_folder / "a9a.svm.xz")
    model, test = Model.load("model.json"), data_folder / "a9a-test.svm.xz"
    with lzma.open(test) as file:
        X, y = load_svmlight_file(file, n_features=123, zero_based=False)
    scores = X @ model.x + model.intercept
    assert column(run("predict --kind scores model.json", test), float) == scores.tolist()
    record = run("predict --json model.json", test).json
    assert record["predictions"] == np.sign(scores).tolist()
    assert record["accuracy"] == metrics.accuracy_score(y, np.sign(scores))


def test_a_narrower_libsvm_file_keeps_the_fits_index_base(run):
    Path("train.svm").write_text("1 0:2 2:1\n-1 1:1\n1 0:1 1:1\n-1 0:1 2:2\n")
    Path("test.svm").write_text("1 1:3\n-1 1:-1\n")
    run("solve train.svm --lam 0.01 -o model.json")
    model = Model.load("model.json")
    scores = np.array([3, -1]) * model.x[1] + model.intercept
    assert column(run("predict model.json test.svm --kind scores"), float) == scores.tolist()
    assert column(run("predict model.json test.svm")) == ["1" if s > 0 else "-1" for s in scores]


@pytest.mark.parametrize(("target", "loss"), [("bought", "logistic"), ("city", "multinomial")])
def test_labels_probabilities_and_their_measures(run, customers, target, loss):
    run(f"{FIT} {target} --loss {loss}")
    labels = run(PREDICT)
    header, *rows = run(f"{PREDICT} --kind probabilities").rows
    classes, probabilities = np.unique(customers[target]), np.array(rows, dtype=float)
    assert header == [f"probability_{label}" for label in classes]
    assert column(labels) == classes[probabilities.argmax(axis=1)].tolist()
    record = run(f"{PREDICT} --json").json
    assert record["accuracy"] == metrics.accuracy_score(customers[target], column(labels))
    assert record["log_loss"] == pytest.approx(metrics.log_loss(customers[target], probabilities))
    assert f"accuracy {record['accuracy']:.6g}" in labels.err
    assert "log-loss" in run(f"{PREDICT} -o out.csv").out
    assert Path("out.csv").read_text() == labels.out


def test_values_use_the_offset_and_rmse_the_weights(run, customers):
    frame = customers.assign(base=np.linspace(0, 1, 120), w=np.arange(120) % 3)
    frame.to_csv("customers.csv", index=False)
    run(f"{FIT} age --loss poisson --offset-column base --weight-column w --drop city,bought")
    model, record = Model.load("model.json"), run(f"{PREDICT} --json").json
    expected = np.exp(frame.spend * model.x[0] + model.intercept + frame.base)
    np.testing.assert_allclose(record["predictions"], expected)
    error = metrics.mean_squared_error(frame.age, expected, sample_weight=frame.w)
    assert record["rmse"] == pytest.approx(error**0.5)


def test_columns_match_by_name_and_the_target_is_optional(run, customers):
    run(f"{FIT} bought")
    customers[["spend", "city", "age"]].assign(extra=1).to_csv("new.csv", index=False)
    outcome = run("predict model.json new.csv --kind scores")
    assert outcome.out == run(f"{PREDICT} --kind scores").out
    assert "'extra'" in outcome.err and "accuracy" not in outcome.err


def test_dropped_rows_keep_their_place(run, customers):
    run(f"{FIT} bought")
    expected = column(run(PREDICT))
    customers.assign(age=customers.age.where(customers.index != 2)).to_csv("customers.csv")
    run(f"{PREDICT} --missing drop -o out.csv")
    expected[2] = ""
    assert pd.read_csv("out.csv").prediction.fillna("").tolist() == expected
    assert run(f"{PREDICT} --missing drop --json").json["predictions"][2] is None


def test_unknown_labels_count_as_wrong(run, customers):
    run(f"{FIT} bought")
    truth = customers.bought.replace("yes", "oui")
    customers.assign(bought=truth).to_csv("customers.csv")
    outcome = run(f"{PREDICT} --json")
    assert outcome.json["accuracy"] == np.mean(truth == outcome.json["predictions"])
    assert "log_loss" not in outcome.json and "'oui'" in outcome.err


def test_text_stays_text_in_a_spreadsheet(run, customers):
    labels = {"yes": "=1+1", "no": 'größer;"b"'}
    customers.assign(bought=customers.bought.map(labels)).to_csv("customers.csv")
    run(f"{FIT} bought")
    run(f"{PREDICT} -o out.csv")
    lines = set(Path("out.csv").read_text(encoding="utf-8").splitlines())
    assert lines == {"\ufeffprediction", "'=1+1", '"größer;""b"""'}
    assert set(run(f"{PREDICT} --json").json["predictions"]) == set(labels.values())


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{PREDICT} --kind probabilities", "gives no probabilities"),
        (f"{PREDICT} --kind label", "Did you mean 'labels'"),
        (f"{PREDICT} --drop age", "lacks: 'age'"),
        (f"{PREDICT} -o model.json", "also MODEL"),
        ("predict customers.csv model.json", "not a pqframe model file"),
    ],
)
def test_bad_input_exits_2_with_its_cause(run, customers, line, cause):
    run(f"{FIT} bought --loss squared-hinge")
    outcome = run(line, status=2)
    assert cause in outcome.err and outcome.out == ""


def test_threshold_and_keep(run, customers):
    run("solve customers.csv --target bought --lam 0.01 -o model.json")
    ids = [f"{n:05}" for n in range(119)] + ["=1+1"]
    customers.assign(id=ids, age=customers.age.where(customers.index != 1)).to_csv(
        "new.csv", index=False
    )
    line = "predict model.json new.csv --missing drop"
    chances = np.array(
        [p[1] for p in run(f"{line} --kind probabilities --json").json["predictions"] if p]
    )
    outcome = run(f"{line} --threshold 0.8 --keep id,city")
    header, *rows = outcome.rows
    assert header == ["id", "city", "prediction"] and "Ignored" not in outcome.err
    assert [row[0] for row in rows] == [*ids[:-1], "'=1+1"]
    assert rows.pop(1) == ["00001", customers.city[1], ""]
    assert [row[2] == "yes" for row in rows] == (chances > 0.8).tolist()
    record = run(f"{line} --threshold 0.8 --keep id --json").json
    truth = customers.bought.drop(1) == "yes"
    assert record["confusion"] == metrics.confusion_matrix(truth, chances > 0.8).tolist()
    assert record["kept"] == {"id": ids}
    assert "from 0 to 1" in run(f"{line} --threshold 80", status=2).err
    assert "--keep 'idd' is not a column" in run(f"{line} --keep idd", status=2).err


@pytest.mark.parametrize(("target", "loss"), [("bought", "logistic"), ("age", "lasso")])
def test_the_rows_that_have_a_target_are_measured(run, customers, target, loss):
    frame = customers.assign(w=1.0 + customers.index % 3)
    frame.to_csv("all.csv", index=False)
    run(f"solve all.csv --target {target} --weight-column w --loss {loss} -o model.json")
    frame[30:].to_csv("known.csv", index=False)
    frame.assign(**{name: frame[name][30:] for name in (target, "w")}).to_csv(
        "some.csv", index=False
    )
    some, known = (run(f"predict model.json {name}.csv --json") for name in ("some", "known"))
    assert len(some.json["predictions"]) == 120 and "90 rows with a target; 30" in some.err
    for key in known.json.keys() - {"rows", "predictions"}:
        assert some.json[key] == known.json[key]


def test_labels_that_end_in_a_full_stop(run, customers):
    run("solve customers.csv --target bought -o model.json")
    customers.assign(bought=customers.bought + ".").to_csv("test.csv", index=False)
    outcome = run("predict model.json test.csv --json")
    assert "'no.' as 'no', 'yes.' as 'yes'" in outcome.err
    assert outcome.json == run("predict model.json customers.csv --json").json
