"""What `fit` decides about a table, and how it refuses one."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import Lasso, PoissonRegressor
from sklearn.preprocessing import StandardScaler

import pqframe
from pqframe import InputError
from pqframe.analysis.folding import folds_of_groups

ROWS = 120


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    age, city = rng.uniform(18, 80, ROWS), rng.choice(["Lima", "Oslo", "Rome"], ROWS)
    y = age / 10 + 2 * (city == "Rome") + rng.normal(size=ROWS)
    return pd.DataFrame({"age": age, "city": city, "y": y})


def said(fit, words):
    return any(words in line for line in fit.decisions)


@pytest.mark.parametrize(
    ("target", "loss", "suggests_poisson"),
    [
        (lambda y: y, "gaussian", False),
        (lambda y: np.where(y > 5, "yes", "no"), "logistic", False),
        (lambda y: np.where(y > 5, 2, 4), "logistic", False),
        (lambda y: pd.cut(y, 3, labels=["low", "mid", "high"]), "multinomial", False),
        (lambda y: (3 * (y - y.min())).round(), "gaussian", True),
        (lambda y: (1000 + 3 * y).round(), "gaussian", False),
    ],
    ids=["number", "two words", "two numbers", "labels", "counts", "prices"],
)
def test_the_loss_follows_the_target(frame, target, loss, suggests_poisson):
    fit = pqframe.fit(frame.assign(y=target(frame.y)), target="y")
    assert fit.model.parts["loss"] == loss
    assert said(fit, f"Used the {loss} loss")
    assert said(fit, "poisson") == suggests_poisson


def test_a_raw_table_gets_the_model_of_one_prepared_by_hand(frame):
    days = np.random.default_rng(1).integers(18000, 19000, ROWS)
    raw = frame.assign(
        age=frame.age.mask(frame.index % 9 == 0),
        city=frame.city.mask(frame.index % 11 == 0),
        joined=days.astype("datetime64[D]").astype(str),
        plan=np.where(frame.index % 2, "paid", "free"),
        customer_id=frame.index + 500,
        country="PE",
        y=(frame.y + days / 300 + frame.index % 2).mask(frame.index < 3),
    )
    fit, kept = pqframe.fit(raw, target="y"), raw[3:]
    by_hand = pd.DataFrame(
        {
            "age": kept.age.fillna(kept.age.mean()),
            "age=(missing)": kept.age.isna(),
            **{f"city={city}": kept.city == city for city in ("Lima", "Oslo", "Rome")},
            "city=(missing)": kept.city.isna(),
            "joined": days[3:],
            "plan=paid": kept.plan == "paid",
        }
    ).astype(float)
    assert fit.model.schema.feature_names == tuple(by_hand)
    X = StandardScaler().fit_transform(by_hand)
    theirs = Lasso(fit.lam, tol=1e-12, max_iter=100_000).fit(X, kept.y)
    with pytest.warns(UserWarning, match="Filled in"):
        np.testing.assert_allclose(fit.model.predict(kept), theirs.predict(X), atol=5e-3)
    for words in ("Dropped 3 rows", "'customer_id' (keep_ids=)", "'country' (keep_constant=)"):
        assert said(fit, words)
    assert not said(fit, "--")


def test_every_source_of_a_table_gives_one_model(frame, tmp_path):
    frame.to_csv(tmp_path / "t.csv", index=False)
    frame.to_excel(tmp_path / "t.xlsx", index=False)
    expected = pqframe.fit(frame[["age", "city"]], frame.y).model.x
    for source in frame, pl.from_pandas(frame), tmp_path / "t.csv", str(tmp_path / "t.xlsx"):
        np.testing.assert_allclose(pqframe.fit(source, target="y").model.x, expected, atol=1e-6)


def test_an_exposure_makes_a_model_of_rates(frame):
    rng = np.random.default_rng(2)
    years = rng.uniform(0.2, 5, ROWS)
    counts = rng.poisson(years * np.exp(frame.age / 50))
    table = frame[["age"]].assign(years=years, claims=counts)
    fit = pqframe.fit(table, target="claims", exposure_column="years", lam=0)
    theirs = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-10)
    theirs.fit(table[["age"]], counts / years, sample_weight=years)
    expected = years * theirs.predict(table[["age"]])
    np.testing.assert_allclose(fit.model.predict(table), expected, rtol=1e-3)


def test_a_fold_column_is_the_folds_and_no_feature(frame):
    folds = np.arange(ROWS) // 40
    fit = pqframe.fit(frame.assign(part=folds), target="y", fold_column="part")
    assert fit.quality == pqframe.fit(frame, target="y", folds=folds).quality
    assert "part" not in fit.coefficients["feature"]


def test_groups_keep_a_model_from_recognising_its_rows():
    rng = np.random.default_rng(0)
    patient = np.repeat(np.arange(20), 6)
    X = rng.normal(size=(20, 30))[patient] + 0.01 * rng.normal(size=(ROWS, 30))
    table = pd.DataFrame(X).add_prefix("g").assign(patient=patient, y=rng.normal(size=20)[patient])
    options = {"target": "y", "lam": 0.01}
    assert pqframe.fit(table, drop="patient", **options).quality["r2"] > 0.9
    assert pqframe.fit(table, group_column="patient", **options).quality["r2"] < 0.3


def test_groups_fill_the_folds_evenly():
    sizes = np.array([1, 6, 2, 3, 3, 2, 1])
    assert np.bincount(folds_of_groups(sizes, 3, seed=0), sizes).tolist() == [6, 6, 6]


@pytest.mark.parametrize("labels", [False, True])
def test_a_column_that_gives_the_target_away_is_pointed_out(frame, labels):
    table = frame.assign(y=np.where(frame.y > 5, "yes", "no") if labels else frame.y)
    assert not said(pqframe.fit(table, target="y"), "gives the target away")
    leak = table.y.map({"yes": "left", "no": "stayed"}) if labels else (1.2 * table.y).round(1)
    with pytest.warns(UserWarning, match="'later' all but gives the target away"):
        pqframe.fit(table.assign(later=leak), target="y")


def test_a_rare_class_is_a_warning(frame):
    y = np.where(frame.index == 0, "odd", np.where(frame.y > 5, "yes", "no"))
    with pytest.warns(UserWarning, match="'odd' has 1 row: too few for 5 folds"):
        fit = pqframe.fit(frame.assign(y=y), target="y")
    assert fit.model.classes.tolist() == ["no", "odd", "yes"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"target": "cty"}, "Did you mean 'city'"),
        ({"target": "city", "loss": "gaussian"}, "needs numbers"),
        ({"loss": "logdet"}, "not a function of that"),
        ({"rule": "worst"}, "no rule 'worst'"),
        ({"metric": "auc"}, "does not suit this loss"),
        ({"lam": 0.1, "rule": "one-se"}, "lam= or rule="),
        ({"fold_column": "city", "folds": 3}, "fold_column= or folds="),
        ({"group_column": "city", "folds": 4}, "from 2 to 3"),
        ({"exposure_column": "age", "loss": "gaussian"}, "log link"),
        ({"adaptive": True, "regularizer": "mcp"}, "adaptive= needs"),
        ({"y": np.ones(ROWS)}, "y or target="),
        ({"y": np.ones(ROWS), "target": None}, "nothing to predict"),
        ({"y": np.ones(3), "target": None}, "X has 120 rows"),
    ],
)
def test_errors_name_arguments_and_not_flags(frame, options, cause):
    with pytest.raises(InputError, match=cause) as caught:
        pqframe.fit(frame, **{"target": "y"} | options)
    assert "--" not in str(caught.value)


def test_a_mistyped_argument_is_refused(frame):
    with pytest.raises(TypeError, match="Did you mean 'group_column'"):
        pqframe.fit(frame, target="y", group_colum="city")


@pytest.mark.parametrize("choice", [{"target": 2}, {"target": "last", "drop": [1]}])
def test_a_number_cannot_name_a_column_of_a_frame_without_names(frame, choice):
    unnamed = frame.set_axis(range(3), axis=1)
    with pytest.raises(InputError, match="from 0 or from 1"):
        pqframe.fit(unnamed, **choice)
    assert pqframe.fit(unnamed, target="last").quality["r2"] > 0.5


def test_a_leak_in_a_matrix_is_named_as_its_coefficient_is():
    X = np.random.default_rng(0).normal(size=(ROWS, 3))
    with pytest.warns(UserWarning, match="Column 'x1' all but gives"):
        assert pqframe.fit(X, X[:, 1]).coefficients["feature"][0] == "x1"
