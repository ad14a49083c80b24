"""Several targets and offsets, and every loss, from a file to a model file and its predictions."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax
from sklearn.linear_model import MultiTaskLasso

import pqframe
from pqframe.io import Model

RNG = np.random.default_rng(0)
X = RNG.standard_normal((80, 3))
NOISY = X[:, 0] + RNG.standard_normal(80)
EVENT = RNG.random(80) < 0.7


def write(name="t.csv", **columns):
    pd.DataFrame(dict(zip("abc", X.T, strict=True)) | columns).to_csv(name, index=False)


def predictions(run, flags=""):
    return np.array(run(f"predict model.json t.csv --json {flags}").json["predictions"])


@pytest.mark.parametrize("event", [EVENT * 1, EVENT, np.where(EVENT, "Yes", "no")])
def test_cox(run, event):
    time, wards = np.exp(-NOISY), np.arange(80) % 2
    write(time=time, event=event, ward=np.array(["east", "west"])[wards])
    run("solve t.csv --loss cox --target time,event,ward --lam 0.02 -o model.json")
    expected = pqframe.solve(X, np.c_[time, EVENT, wards], loss="cox", lam=0.02).x
    scores = X @ expected
    np.testing.assert_allclose(predictions(run), np.exp(scores), rtol=1e-4)
    pairs = EVENT[:, None] & (time[:, None] < time) & (wards[:, None] == wards)
    record = run("predict model.json t.csv --json").json
    assert record["concordance"] == pytest.approx((scores[:, None] > scores)[pairs].mean())
    assert "rmse" not in record


def test_cox_paths_folds_and_demo(run):
    write(time=np.exp(-NOISY), event=EVENT * 1)
    flags = "t.csv --loss cox --target time,event --lams 0.1,0.01 --json"
    assert run(f"path {flags}").json["converged"]
    assert run(f"cv {flags} --folds 3 -o model.json").json["points"][1]["concordance"] > 0.6
    write()
    assert predictions(run).shape == (80,)
    assert run("solve --loss cox --lam-ratio 0.5 --json").json["nonzeros"]


def test_several_tasks(run):
    Y = np.c_[NOISY, X[:, 1] - NOISY + 3]
    write(u=Y[:, 0], v=Y[:, 1])
    flags = "t.csv --loss lasso --regularizer group --tol 1e-12"
    assert "for target v" in run(f"solve {flags} --target u,v --lam 0.1 -o model.json").out
    peer = MultiTaskLasso(alpha=0.1, tol=1e-12).fit(X, Y)
    np.testing.assert_allclose(predictions(run), peer.predict(X), atol=1e-5)
    assert run("predict model.json t.csv").rows[0] == ["prediction_u", "prediction_v"]
    again = run(f"solve {flags} --target v,u --lam 0.1 --tol 1e-6 --warm-start model.json --json")
    assert again.json["iterations"] <= 1
    run(f"path {flags} --target u,v --lams 0.1 --coefficients path.csv")
    rows = csv.DictReader(Path("path.csv").read_text().splitlines())
    found = {(row["feature"], row["target"]): float(row["coefficient"]) for row in rows}
    assert found["b", "v"] == pytest.approx(peer.coef_[1, 1], abs=1e-5)
    run(f"cv {flags} --target u,v --lams 0.1 --folds 2 -o chosen.json")
    np.testing.assert_allclose(Model.load("chosen.json").x, peer.coef_.T, atol=1e-5)


def test_an_offset_for_each_class(run):
    y, offset = np.array(list("pqr"))[np.digitize(NOISY, [-0.5, 0.5])], X[::-1]
    write(y=y, op=offset[:, 0], oq=offset[:, 1], o_r=offset[:, 2])
    flags = "solve t.csv --loss multinomial --lam 0.02 --tol 1e-10 --offset-column"
    assert "'oq' for 'q'" in run(f"{flags} op,oq,o_r -o model.json").err
    fit = pqframe.solve(X, y, loss="multinomial", lam=0.02, tol=1e-10, offset=offset)
    expected = softmax(X @ fit.x + fit.intercept + offset, axis=1)
    np.testing.assert_allclose(predictions(run, "--kind probabilities"), expected, atol=1e-4)
    assert "for each label, in the order 'p', 'q', 'r'" in run(f"{flags} op", status=2).err


@pytest.mark.parametrize(
    ("loss", "y", "response"),
    [
        ("gamma", np.exp(NOISY), np.exp),
        ("tweedie:power=1.3", np.maximum(NOISY, 0), np.exp),
        ("negative-binomial:theta=0.5", np.exp(NOISY).round(), np.exp),
        ("quantile:level=0.8", NOISY, np.asarray),
        ("gaussian", NOISY, np.asarray),
        ("binomial", expit(NOISY), expit),
        ("binomial", (NOISY > 0) * 1, lambda z: z > 0),
        ("probit", (NOISY > 0) * 1, lambda z: z > 0),
    ],
)
def test_each_loss_predicts_as_it_does_in_python(run, loss, y, response):
    write(y=y, w=1 + EVENT, o=X[::-1, 0] / 4)
    flags = "--weight-column w --offset-column o --lam 0.02 --tol 1e-12"
    run(f"solve t.csv --loss {loss} {flags} -o model.json")
    given = {"sample_weight": 1 + EVENT, "offset": X[::-1, 0] / 4}
    fit = pqframe.solve(X, y, loss=loss, lam=0.02, tol=1e-12, **given)
    expected = response(X @ fit.x + fit.intercept + given["offset"])
    np.testing.assert_allclose(predictions(run), expected, atol=1e-4)


@pytest.mark.parametrize("command", ["solve", "path", "cv", "compare"])
def test_a_bad_target_is_named_by_its_line(run, command):
    y, weights = np.exp(NOISY), np.ones(80)
    y[2], weights[4], y[9] = np.nan, 0, -1.5
    write(y=y, w=weights)
    error = run(f"{command} t.csv --loss gamma --missing drop --weight-column w", status=2).err
    assert "t.csv, line 11 (data row 10), column 'y': The gamma loss needs y > 0" in error
    assert "-1.5" in error


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--target time,event", "takes one target column, not 2"),
        ("--target time --loss cox", "two target columns"),
        ("--target event,time --loss cox", "line 2"),
        ("--target time,evnt --loss cox", "Did you mean 'event'"),
        ("--target time,time --loss lasso", "both name column 'time'"),
        ("--target time --loss lasso --offset-column a,b", "one offset only"),
    ],
)
def test_columns_that_do_not_suit_the_loss(run, flags, cause):
    write(time=np.exp(NOISY), event=EVENT * 1)
    assert cause in run(f"solve t.csv {flags}", status=2).err


def test_folders_and_urls_are_read_and_never_overwritten(run, tmp_path):
    Path("rows").mkdir()
    write("rows/0.csv", y=EVENT)
    shutil.copy("rows/0.csv", "rows/1.csv")
    for data in ("rows", "rows/*.csv", f"{tmp_path.as_uri()}/rows/*.csv"):
        assert "160 rows" in run("solve -o model.json", data).out
        assert run("predict model.json --json", data).json["rows"] == 160
        for command in ("solve", "predict model.json"):
            assert "would overwrite" in run(f"{command} -o rows/1.csv", data, status=2).err
