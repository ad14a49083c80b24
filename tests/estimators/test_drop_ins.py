"""The drop-ins against the estimators that they replace."""

import inspect

import numpy as np
import pytest
import scipy.sparse
import sklearn
from sklearn import covariance, linear_model
from sklearn.datasets import load_diabetes, load_digits, load_iris, load_linnerud, load_wine
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold, TimeSeriesSplit
from sklearn.preprocessing import scale

import pqframe.sklearn as pq

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")

TIGHT = {"tol": 1e-12, "max_iter": 100_000}
X, Y = load_diabetes(return_X_y=True)
WEIGHTS = np.random.default_rng(0).integers(0, 4, len(Y))
WINE = scale(load_wine().data) + 0.3


def original(name):
    return getattr(covariance if name.startswith("Graphical") else linear_model, name)


def assert_drop_in(name, parameters, close, *data, **fit):
    """The same fitted attributes, of the same shapes, and the `close` ones of the same values."""
    ours = getattr(pq, name)(**parameters).fit(*data, **fit)
    theirs = original(name)(**parameters).fit(*data, **fit)
    for attribute in (key for key in vars(theirs) if key.endswith("_") and key != "costs_"):
        assert np.shape(getattr(ours, attribute)) == np.shape(getattr(theirs, attribute)), attribute
    for attribute in close:
        expected = getattr(theirs, attribute)
        atol = 1e-6 * np.abs(expected).max()
        np.testing.assert_allclose(getattr(ours, attribute), expected, 0, atol, err_msg=attribute)
    return ours, theirs


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in pq.__all__
        if name[0].isupper() and (hasattr(linear_model, name) or hasattr(covariance, name))
    ],
)
def test_signatures(name):
    ours, theirs = getattr(pq, name), original(name)
    assert inspect.signature(ours) == inspect.signature(theirs)
    expected = list(inspect.signature(theirs.fit).parameters)
    if name == "LogisticRegression":  # from 1.10 `params` go to callbacks, which are refused
        expected = [parameter for parameter in expected if parameter != "params"]
    assert list(inspect.signature(ours.fit).parameters) == expected


@pytest.mark.parametrize("name", ["Lasso", "ElasticNet"])
@pytest.mark.parametrize("load", [load_diabetes, load_linnerud, load_digits, load_wine])
@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"fit_intercept": False, "precompute": True},
        {"positive": True, "selection": "random", "random_state": 3},
    ],
)
def test_coefficients(name, load, parameters):
    parameters = {"alpha": 0.05, **TIGHT, **parameters}
    assert_drop_in(name, parameters, ["coef_", "intercept_"], *load(return_X_y=True))


@pytest.mark.parametrize("l1_ratio", [0, np.float32(0.25), 1])
def test_sparse_weighted_column_target(l1_ratio):
    parameters = {"alpha": 0.01, "l1_ratio": l1_ratio, **TIGHT}
    data = scipy.sparse.csr_matrix(X * (X > 0)), Y[:, None]
    ours, theirs = assert_drop_in("ElasticNet", parameters, ["coef_", "intercept_"], *data, WEIGHTS)
    np.testing.assert_allclose(ours.predict(data[0]), theirs.predict(data[0]), rtol=1e-6)
    assert ours.sparse_coef_.nnz == theirs.sparse_coef_.nnz


@pytest.mark.parametrize("load", [load_diabetes, load_digits, load_wine])
@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
def test_tol_gives_at_least_scikit_learns_accuracy(load, tol):
    data = load(return_X_y=True)
    best = linear_model.Lasso(0.01, tol=1e-14, max_iter=100_000).fit(*data).coef_
    ours, theirs = (
        np.abs(module.Lasso(0.01, tol=tol, max_iter=100_000).fit(*data).coef_ - best).max()
        for module in (pq, linear_model)
    )
    assert ours <= theirs


def test_float32_stays_float32_and_x_is_never_changed():
    single = X.astype(np.float32) + 1
    single.flags.writeable = False
    assert pq.Lasso(0.1, copy_X=False).fit(single, Y).predict(single).dtype == np.float32


def test_alpha_0_is_least_squares():
    expected = linear_model.LinearRegression().fit(X, Y).coef_
    np.testing.assert_allclose(pq.Lasso(0, tol=1e-8).fit(X, Y).coef_, expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("parameters", "weights"),
    [
        ({"alphas": 20}, None),
        ({"alphas": 8, "eps": 0.01, "positive": True, "cv": 3, "n_jobs": -1}, WEIGHTS),
        ({"alphas": [0.1, 1, 0.01], "fit_intercept": False, "cv": TimeSeriesSplit(3)}, None),
        ({"alphas": 4, "cv": [(np.arange(300), np.arange(300, 442))], "verbose": 1}, None),
    ],
)
def test_lasso_cv(parameters, weights):
    close = ["alphas_", "mse_path_", "alpha_", "coef_", "intercept_"]
    assert_drop_in("LassoCV", parameters | TIGHT, close, X, Y, weights)


def test_lasso_cv_routes_groups():
    parameters, groups = {"alphas": 4, "cv": GroupKFold(3), **TIGHT}, np.arange(len(Y)) % 7
    with sklearn.config_context(enable_metadata_routing=True):
        assert_drop_in("LassoCV", parameters, ["mse_path_"], X, Y, groups=groups)
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        pq.LassoCV(**parameters).fit(X, Y, groups=groups)


@pytest.mark.parametrize(
    ("data", "parameters"),
    [
        (WINE, {"alpha": 0.1}),
        (WINE, {"alpha": 0.2, "assume_centered": True}),
        (np.cov(WINE.T), {"alpha": 0.1, "covariance": "precomputed"}),
        (load_iris().data, {"alpha": 0.01}),
        (load_iris().data, {"alpha": 0.3, "mode": "lars"}),
        (load_iris().data, {"alpha": 0.0}),
    ],
)
def test_graphical_lasso(data, parameters):
    parameters = parameters | {"tol": 1e-10, "enet_tol": 1e-12, "max_iter": 1000}
    close = ["precision_", "covariance_", "location_"]
    ours, theirs = assert_drop_in("GraphicalLasso", parameters, close, data)
    assert ours.score(data) == pytest.approx(theirs.score(data), rel=1e-5)
    if parameters["alpha"]:
        assert ours.costs_[-1][0] == pytest.approx(theirs.costs_[-1][0])
        assert len(ours.costs_) == ours.n_iter_ and ours.costs_[-1][1] <= 1e-10


def test_graphical_lasso_reports_its_iterations_and_its_failure(capsys):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        pq.GraphicalLasso(max_iter=2, verbose=True).fit(WINE)
    assert "Iteration   2" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("parameters", "weights"),
    [
        ({"alphas": 6}, None),
        ({"alphas": 5, "l1_ratio": [0.2, 1, 0.9], "cv": 3, "positive": True}, WEIGHTS),
        ({"alphas": [0.001, 0.1], "l1_ratio": [0, 0.7], "fit_intercept": False}, None),
    ],
)
def test_elastic_net_cv(parameters, weights):
    close = ["alphas_", "mse_path_", "alpha_", "l1_ratio_", "coef_", "intercept_"]
    assert_drop_in("ElasticNetCV", parameters | TIGHT, close, X, Y, weights)


TASKS = np.column_stack((Y, 300 * X[:, 0] - Y / 2, 500 * X[:, 4]))


@pytest.mark.parametrize(
    ("name", "parameters", "tasks"),
    [
        ("MultiTaskLasso", {}, 3),
        ("MultiTaskLasso", {"fit_intercept": False}, 1),
        ("MultiTaskElasticNet", {"l1_ratio": 0.95}, 3),
        ("MultiTaskElasticNet", {"l1_ratio": 0, "fit_intercept": False}, 2),
        ("MultiTaskElasticNet", {}, 1),
    ],
)
def test_multi_task(name, parameters, tasks):
    parameters, y = {"alpha": 0.3, **TIGHT, **parameters}, TASKS[:, :tasks]
    ours, _ = assert_drop_in(name, parameters, ["coef_", "intercept_"], X, y)
    ours.set_params(warm_start=True, tol=1e-4).fit(scipy.sparse.csr_array(X), y)
    assert ours.n_iter_ == 0


@pytest.mark.parametrize("y", [Y, TASKS, TASKS[:, :1]], ids=["vector", "tasks", "column"])
@pytest.mark.parametrize("name", ["lasso_path", "enet_path"])
def test_paths(name, y):
    alphas, coefficients, gaps, steps = getattr(pq, name)(
        X, y, alphas=5, return_n_iter=True, **TIGHT
    )
    expected = original(name)(X, y, alphas=alphas, **TIGHT)
    np.testing.assert_allclose(coefficients, expected[1], atol=1e-3, strict=True)
    assert len(gaps) == len(steps) == 5
    assert not coefficients[..., 0].any()
    assert original(name)(X, y, alphas=[0.99 * alphas[0]], **TIGHT)[1].any()
    start = coefficients[..., 3]
    *_, steps = getattr(pq, name)(X, y, alphas=alphas[3:4], coef_init=start, return_n_iter=True)
    assert steps == [0]
    assert [*inspect.signature(getattr(pq, name)).parameters] == [
        *inspect.signature(original(name)).parameters
    ]


def test_released_classes_stay_where_their_pickles_look_for_them():
    assert {each.__module__ for each in (pq.Lasso, pq.ElasticNet, pq.LassoCV)} == {
        "pqframe.sklearn.lasso"
    }


@pytest.mark.parametrize("parameters", [{"n_refinements": 2}, {"alphas": [0.1, 5, 0.3]}])
def test_graphical_lasso_cv(parameters):
    parameters = parameters | {"cv": 3, "tol": 1e-9, "enet_tol": 1e-12, "max_iter": 2000}
    data = np.random.default_rng(0).permutation(WINE[:, :5])[:45]
    ours, theirs = assert_drop_in("GraphicalLassoCV", parameters, ["alpha_", "precision_"], data)
    assert ours.cv_results_.keys() == theirs.cv_results_.keys()
    for key, expected in theirs.cv_results_.items():
        np.testing.assert_allclose(ours.cv_results_[key], expected, atol=1e-5, err_msg=key)
