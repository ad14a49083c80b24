"""The estimators on Dask, with the threads of this process as workers."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pytest
from scipy import sparse
from sklearn import linear_model
from sklearn.base import clone
from sklearn.model_selection import GroupKFold

import oracle
import pqframe.sklearn as ours
from pqframe.dask import read_table

X, Y = oracle.make_problem("lasso")
LABELS = np.array(["low", "mid", "high"])[np.digitize(Y, [-0.5, 1])]
TASKS = np.c_[Y, X[:, 0] - Y]
WEIGHTS = np.arange(60) % 4.0


def blocks(array, lengths=(25, 0, 35)):
    return da.from_array(array, chunks=(lengths, *array.shape[1:]), asarray=False)


@pytest.fixture(autouse=True)
def _no_rows_are_gathered(monkeypatch):
    monkeypatch.setattr(da.Array, "__array__", lambda *_, **__: pytest.fail("Gathered."))


@pytest.mark.parametrize(
    ("estimator", "y"),
    [
        (ours.Lasso(0.1), TASKS),
        (ours.ElasticNetCV(alphas=[0.3, 0.05], cv=7), Y),
        (ours.MultiTaskLasso(0.1), TASKS),
        (ours.CompositeRegressor(0.1, loss="huber", tol=1e-10), Y),
        (ours.LogisticRegression(class_weight="balanced"), LABELS),
        (ours.CompositeClassifier(0.05, class_weight={"low": 2}, tol=1e-10), LABELS),
    ],
    ids=lambda value: type(value).__name__,
)
def test_as_in_memory(estimator, y):
    local = clone(estimator).fit(X, y, WEIGHTS)
    estimator.fit(blocks(X), blocks(y, (7, 53)), blocks(WEIGHTS))
    np.testing.assert_allclose(estimator.coef_, local.coef_, atol=1e-3)
    score = estimator.score(blocks(X), blocks(y), WEIGHTS)
    assert score == pytest.approx(estimator.score(X, y, WEIGHTS))
    for name in ("predict", "predict_proba", "predict_log_proba", "decision_function"):
        if method := getattr(estimator, name, None):
            assert method(blocks(X)).compute() == pytest.approx(method(X))


def test_the_folds_and_errors_are_those_of_scikit_learn():
    options = {"alphas": [0.3, 0.05], "cv": 7, "tol": 1e-8}
    found = ours.LassoCV(**options).fit(blocks(sparse.csr_matrix(X)), blocks(Y))
    expected = linear_model.LassoCV(**options).fit(X, Y)
    np.testing.assert_allclose(found.mse_path_, expected.mse_path_, rtol=1e-4)
    path = ours.lasso_path(blocks(X), blocks(Y), alphas=[0.3, 0.05])[1]
    expected = linear_model.lasso_path(X, Y, alphas=[0.3, 0.05], tol=1e-10)[1]
    np.testing.assert_allclose(path, expected, atol=1e-3)


def test_a_splitter_with_groups():
    search = ours.SparseLogisticRegressionCV(alphas=[0.1, 0.03], cv=GroupKFold(2), tol=1e-10)
    groups = np.arange(60) // 7
    local = clone(search).fit(X, Y > 0, groups=groups)
    search.fit(blocks(X), blocks(Y > 0), groups=groups)
    np.testing.assert_allclose(search.score_path_, local.score_path_, rtol=1e-4)


def test_a_frame_with_an_offset(table):
    frame, names = dd.from_pandas(table, 3), ["age", "fold"]
    model, offset = ours.GeneralizedLinearRegressor(family="poisson", tol=1e-10), table.spend / 100
    local = clone(model).fit(table[names], table.visits, offset=offset)
    rows = {"X": frame[names], "offset": frame.spend / 100}
    model.fit(y=frame.visits, **rows)
    assert model.feature_names_in_.tolist() == names
    expected = local.predict(table[names], offset)
    np.testing.assert_allclose(model.predict(**rows).compute(), expected, rtol=1e-4)
    expected = local.score(table[names], table.visits, offset=offset)
    assert model.score(y=frame.visits, **rows) == pytest.approx(expected, rel=1e-6)
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(frame[names[::-1]])


def test_a_folder(table, write_parts):
    rows = write_parts(table)
    model = ours.SparseLogisticRegressionCV(alphas=[0.02], cv=2).fit(rows, "bought")
    assert "city=Rome" in model.feature_names_in_
    predicted = model.predict(read_table(rows, target="bought")).compute()
    assert model.score(rows, "bought") == np.mean(predicted == table.bought) > 0.6
