"""`path` and `cv`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import lasso_path

import pqframe
from pqframe.cli import terminal
from pqframe.io import Model, read

DATA = "customers.csv --target bought"


def test_a_path_has_the_coefficients_of_scikit_learn(run, customers):
    line = "path customers.csv --target spend --drop city,bought --loss lasso --no-intercept"
    record = run(f"{line} --lams 3,1e5,30 --tol 1e-12 --json --coefficients c.csv").json
    assert [point["lam"] for point in record["points"]] == [1e5, 30, 3] and record["converged"]
    expected = lasso_path(customers[["age"]] * 1.0, customers.spend, alphas=[30, 3])[1][0]
    saved = pd.read_csv("c.csv")
    assert saved.lam.tolist() == [30, 3] and set(saved.feature) == {"age"}
    np.testing.assert_allclose(saved.coefficient, expected, rtol=1e-6)


def test_a_multinomial_path_names_features_and_labels(run, customers):
    line = "path customers.csv --target city --loss multinomial --n-lams 3 --lam-ratio 0.1"
    out = run(line, "--coefficients", "c.csv", "--plot", "path.svg").out
    data = read("customers.csv", target="city")
    last = pqframe.path(data.X, data.y, loss="multinomial", n_lams=3, lam_ratio=0.1)[-1]
    assert f"{last.objective:#.10g}" in out.splitlines()[3] and "converged: 3 points" in out
    saved = pd.read_csv("c.csv").query("lam == lam.min()")
    table = saved.pivot(index="feature", columns="label", values="coefficient")
    table = table.reindex(["(intercept)", *data.schema.feature_names]).fillna(0)
    np.testing.assert_allclose(table, np.vstack([last.intercept, last.x]))
    assert "age, label " in Path("path.svg").read_text()


@pytest.mark.parametrize("select", ["best", "one-se"])
def test_cv_saves_the_refit_that_was_selected(run, customers, select):
    line = f"cv {DATA} --n-lams 20 --folds 3 --seed 4 --standardize --select {select} -o model.json"
    record = run(line, "--json").json
    data = read("customers.csv", target="bought")
    cv = pqframe.cross_validate(data.X, data.y, n_lams=20, folds=3, seed=4, standardize=True)
    assert [point["score"] for point in record["points"]] == cv.scores.tolist()
    assert record["best_lam"] == cv.best_lam < cv.one_se_lam == record["one_se_lam"]
    expected = cv.best if select == "best" else cv.one_se
    assert record["refit"]["lam"] == expected.lam
    assert np.array_equal(Model.load("model.json").x, expected.x)
    assert run("predict model.json customers.csv --json").json["accuracy"] > 0.7


def test_cv_prints_its_choices_and_says_when_the_grid_is_too_short(run, customers):
    outcome = run(f"cv {DATA} --lams 100,0.1 --metric error --folds 2 --plot cv.svg")
    assert outcome.out.splitlines()[2].endswith("best, one-se")
    assert "held-out error" in outcome.out and "(--select best)" in outcome.out
    assert "smaller --lams" in outcome.err and "fits" not in outcome.err
    assert "held-out error rate" in Path("cv.svg").read_text()


@pytest.mark.parametrize(("line", "total"), [("path", 2), ("cv --folds 2", 6)])
def test_a_terminal_gets_a_bar(run, customers, monkeypatch, line, total):
    drawn = []
    monkeypatch.setattr(terminal.LiveLine, "update", lambda _, text: drawn.append(text))
    run(f"{line} {DATA} --n-lams 2")
    assert len(drawn) == total and drawn[-1] == f"[{'#' * 30}] {total} of {total} fits"


@pytest.mark.parametrize("command", ["path", "cv"])
@pytest.mark.parametrize("limit", ["--max-iter 1", "--time-limit 0"])
def test_a_limit_is_status_3(run, customers, command, limit):
    outcome = run(f"{command} {DATA} --n-lams 3 {limit} --json", status=3)
    assert not outcome.json["converged"] and "Not converged" in outcome.err


def test_ctrl_c_keeps_the_points_of_a_path_and_every_old_file(run, customers, monkeypatch):
    def interrupt(_, done, total):
        if done == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(terminal.LiveLine, "bar", interrupt)
    Path("old.csv").write_text("old")
    record = run(f"path {DATA} --json --coefficients old.csv", status=130).json
    assert record["status"] == "interrupted" and len(record["points"]) == 2
    assert pd.read_csv("old.interrupted.csv").lam.nunique() == 2
    assert run(f"cv {DATA} -o old.csv", status=130).out == ""
    assert Path("old.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("path --lams 1,x", "--lams must be numbers"),
        ("path --lams=-1", "--lams must be a list"),
        ("path --lams 1 --n-lams 3", "--lams or --n-lams"),
        ("path --n-lams 0", "--n-lams must be at least 1"),
        ("cv --lam-ratio 2", "--lam-ratio must be above 0"),
        ("cv --folds 1", "--folds must be at least 2"),
        ("cv --metric eror", "Did you mean 'error'"),
        ("cv --select 1se", "one-se"),
        ("cv -o absent.csv", "would overwrite"),
    ],
)
def test_bad_flags_are_found_before_the_data_is_read(run, line, cause):
    assert cause in run(line, "absent.csv", status=2).err


def test_every_option_of_a_model_reaches_the_solver(run):
    rng = np.random.default_rng(0)
    X, w, o = rng.normal(size=(60, 3)) * [1, 5, 9], rng.integers(1, 4, 60), rng.normal(size=60)
    y = (X[:, 0] + X[:, 1] / 5 + rng.normal(size=60) > 0) * 1
    pd.DataFrame(X, columns=list("abc")).assign(w=w, o=o, y=y).to_csv("rows.csv", index=False)
    Path("weights.txt").write_text("0 1 2")
    flags = "rows.csv --weight-column w --offset-column o --class-weight 1=3 --standardize --json"
    options = {"sample_weight": w, "offset": o, "class_weight": {1: 3}, "standardize": True}
    for spec in ("l1:weights=@weights.txt,upper=[0.2,inf,inf]", "group:groups=[a,b,a]"):
        expected = pqframe.solve(X, y, regularizer=spec, lam=0.02, **options).objective
        for line in ("solve --lam", "path --lams", "cv --lams"):
            record = run(f"{line} 0.02 {flags} --regularizer {spec}").json
            fit = record.get("refit") or record.get("points", [record])[0]
            assert fit["objective"] == pytest.approx(expected, rel=1e-6)


def test_logdet_from_samples_and_from_their_covariance(run):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 3)).cumsum(1), columns=[*"abc"])
    frame.to_csv("samples.csv", index=False)
    frame.cov(ddof=0).to_csv("covariance.csv")
    run("path covariance.csv --loss logdet:covariance=true --lams 0.1 --coefficients c.csv")
    run("cv samples.csv --loss logdet --lams 0.1 -o model.json")
    saved = pd.read_csv("c.csv").pivot(index="feature", columns="other_feature").coefficient
    np.testing.assert_allclose(saved.fillna(0), Model.load("model.json").x, atol=1e-3)
