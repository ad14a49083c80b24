"""`pqframe fit` and `pqframe show`."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pqframe
from pqframe.io import Model

FIT = "fit customers.csv --target bought"


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("", {}),
        ("--rule one-se --folds 3 --seed 4", {"rule": "one-se", "folds": 3, "seed": 4}),
        ("--metric auc --no-standardize", {"metric": "auc", "standardize": False}),
        ("--relax --lam 0.1", {"relax": True, "lam": 0.1}),
        ("--adaptive --loss binomial", {"adaptive": True, "loss": "binomial"}),
        ("--group-column city", {"group_column": "city"}),
        ("--fold-column city --no-intercept", {"fold_column": "city", "intercept": False}),
        ("--class-weight yes=3 --drop age", {"class_weight": {"yes": 3}, "drop": "age"}),
    ],
)
def test_flags_are_the_arguments_of_python(run, customers, flags, arguments):
    record = run(f"{FIT} {flags} -o model.json --json").json
    fit = pqframe.fit(customers, target="bought", **arguments)
    np.testing.assert_allclose(Model.load("model.json").x, fit.model.x, atol=1e-9)
    assert record["lam"] == pytest.approx(fit.lam)
    assert record["quality"] == pytest.approx(fit.quality)
    assert record["curve"]["score"] == pytest.approx(fit.curve["score"])


def test_show_repeats_what_fit_said_and_wrote(run, customers):
    said = run(f"{FIT} -o model.json --coefficients first.csv").out
    assert run("show model.json --coefficients again.csv").out == said
    assert Path("again.csv").read_bytes() == Path("first.csv").read_bytes()
    assert "folds that chose lam" in said
    assert run("show model.json --top 1").out.count("city=") < said.count("city=")

    table = pd.read_csv("first.csv", index_col="feature")
    X = pd.get_dummies(customers.drop(columns="bought"), prefix_sep="=", dtype=float)
    scores = X @ table.coefficient[X.columns] + table.coefficient["(intercept)"]
    predicted = run("predict model.json customers.csv --kind scores --json").json["predictions"]
    np.testing.assert_allclose(predicted, scores, atol=1e-12)
    np.testing.assert_allclose(
        table.standardised[X.columns], table.coefficient[X.columns] * X.std(ddof=0)
    )
    np.testing.assert_allclose(table.odds_ratio[1:], np.exp(table.coefficient[1:]))


def test_show_takes_a_model_of_solve(run, customers):
    run("solve customers.csv --target bought --lam 0.01 -o model.json")
    assert "ranked by raw size" in run("show model.json").out


def test_show_refuses_a_damaged_record(run, customers):
    run(f"{FIT} -o model.json")
    record = json.loads(Path("model.json").read_text())
    record["settings"]["fit"]["spreads"].pop()
    Path("model.json").write_text(json.dumps(record))
    assert "damaged" in run("show model.json", status=2).err


def test_several_libsvm_files_give_the_model_of_one(run):
    rows = [f"{n % 2} 1:{n % 2 + n % 3} 2:{n}\n" for n in range(30)]
    for name, lines in {"a.svm": rows[:12], "b.svm": rows[12:], "all.svm": rows}.items():
        Path(name).write_text("".join(lines))
    parts, whole = (run(f"fit {files} --json").json for files in ("a.svm b.svm", "all.svm"))
    assert parts["coefficients"] == whole["coefficients"] != []


def test_na_can_be_a_level(run, customers):
    customers.replace({"Rome": "NA"}).to_csv("customers.csv", index=False)
    assert "city=(missing)" in run(FIT).out
    assert "city=NA" in run(f"{FIT} --na-values ?").out


def test_names_cannot_command_the_terminal(run, customers):
    table = customers.assign(**{"\x1b[2Jcopy": customers.bought, "\x07flat": 1})
    table.to_csv("customers.csv", index=False)
    done = run(f"{FIT} -o model.json")
    assert "all but gives the target away" in done.err
    for text in done.out, done.err, run("show model.json").out:
        assert "\\x1b[2Jcopy" in text
        assert text.replace("\n", "").isprintable()


def test_all_of_a_files_problems_come_at_once(run, customers):
    table = customers.astype(object)
    table.loc[4, "age"], table.loc[9, "spend"] = "old", "lots"
    table.to_csv("customers.csv", index=False)
    error = run(FIT, status=2).err
    assert "line 6 (data row 5), column 'age'" in error
    assert "line 11 (data row 10), column 'spend'" in error


def test_a_model_that_has_not_converged_is_saved_with_status_3(run, customers):
    assert "NOT CONVERGED" in run(f"{FIT} --lam 1e-5 --max-iter 1 -o model.json", status=3).out
    assert not Model.load("model.json").report["converged"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit customers.csv", "--target"),
        (f"{FIT} --lam 0.1 --rule one-se", "--lam or --rule"),
        (f"{FIT} --metric rmse", "does not suit"),
        (f"{FIT} --fold-column city --group-column age", "not both"),
        (f"{FIT} --top 0", "--top"),
        (f"{FIT} --report customers.csv", "--report"),
        (f"{FIT} --report nowhere/report.html", "nowhere"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, customers, line, cause):
    assert cause in run(f"{line} -o model.json", status=2).err
    assert [path.name for path in Path().iterdir()] == ["customers.csv"]
