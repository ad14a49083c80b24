"""LogisticRegression and LogisticRegressionCV against scikit-learn's."""

import numpy as np
import pytest
import scipy.sparse
import sklearn
from sklearn import linear_model
from sklearn.datasets import make_classification
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import get_scorer
from sklearn.model_selection import GroupKFold

import pqframe.sklearn as pq

pytestmark = [
    pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning"),
    pytest.mark.filterwarnings("ignore::FutureWarning:sklearn"),
    pytest.mark.skipif(
        "use_legacy_attributes" not in linear_model.LogisticRegressionCV().get_params(),
        reason="l1_ratio alone chooses the penalty from scikit-learn 1.8",
    ),
]

X, CODES = make_classification(90, 5, n_informative=3, n_redundant=0, n_classes=3, random_state=0)
WORDS = np.array(["b", "c", "a"])[CODES]
TWO = np.where(WORDS == "a", "a", "z")
WEIGHTS = np.random.default_rng(0).integers(0, 4, 90)
PARAMETERS = linear_model.LogisticRegression().get_params().keys()
TIGHT = {"tol": 1e-10, "max_iter": 20_000, "solver": "saga", "random_state": 0}


def assert_same(name, parameters, y, **fit):
    ours, theirs = (
        getattr(module, name)(**TIGHT | parameters).fit(X, y, **fit)
        for module in (pq, linear_model)
    )
    for key in (key for key in vars(theirs) if key.endswith("_")):
        found, expected = getattr(ours, key), getattr(theirs, key)
        if isinstance(expected, dict):
            assert list(found) == list(expected)
            found, expected = list(found.values()), list(expected.values())
        assert np.shape(found) == np.shape(expected), key
        if np.asarray(expected).dtype.kind == "f":
            np.testing.assert_allclose(found, expected, atol=1e-5, err_msg=key)
        elif key != "n_iter_":
            np.testing.assert_array_equal(found, expected, err_msg=key)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-5)


@pytest.mark.parametrize("y", [TWO, WORDS], ids=["binary", "multinomial"])
@pytest.mark.parametrize(
    ("parameters", "weights"),
    [
        ({}, None),
        ({"C": 0.2, "l1_ratio": 1, "class_weight": "balanced"}, WEIGHTS),
        ({"C": 0.1, "l1_ratio": 0.4, "class_weight": {"a": 3}, "fit_intercept": False}, 2.5),
    ],
)
def test_logistic_regression(parameters, weights, y):
    assert_same("LogisticRegression", parameters, y, sample_weight=weights)


@pytest.mark.filterwarnings("ignore:Inconsistent values")
@pytest.mark.parametrize("parameters", [{"penalty": "l1"}, {"penalty": None}, {"C": np.inf}])
def test_the_older_ways_to_name_a_penalty(parameters):
    if not parameters.keys() <= PARAMETERS:
        pytest.skip("scikit-learn 1.10 has no `penalty`")
    assert_same("LogisticRegression", parameters, TWO)


@pytest.mark.skipif("alpha" not in PARAMETERS, reason="alpha is new in scikit-learn 1.10")
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("LogisticRegression", {"alpha": 4.0, "l1_ratio": 0.5}),
        ("LogisticRegression", {"alpha": 0}),
        ("LogisticRegressionCV", {"alphas": [9, 2, 0.5], "cv": 2}),
        ("LogisticRegressionCV", {"alphas": [9, 2, 0.5], "cv": 3, "refit": False}),
    ],
)
def test_alpha_in_place_of_c(name, parameters):
    assert_same(name, parameters, TWO)


@pytest.mark.parametrize("y", [TWO, WORDS], ids=["binary", "multinomial"])
@pytest.mark.parametrize("legacy", [True, False])
@pytest.mark.parametrize(
    ("parameters", "weights"),
    [
        ({"solver": "newton-cholesky"}, None),
        ({"l1_ratios": [0.9, 0.1], "scoring": "neg_log_loss", "class_weight": "balanced"}, WEIGHTS),
        ({"l1_ratios": np.array([0.5, 0.2]), "refit": False, "fit_intercept": False}, None),
    ],
)
def test_logistic_regression_cv(parameters, weights, legacy, y):
    parameters = parameters | {
        "Cs": np.array([1, 0.2, 3]),
        "cv": 2,
        "use_legacy_attributes": legacy,
    }
    assert_same("LogisticRegressionCV", parameters, y, sample_weight=weights)


def test_metadata_reaches_the_splitter_and_the_scorer():
    with sklearn.config_context(enable_metadata_routing=True):
        scoring = get_scorer("neg_log_loss").set_score_request(sample_weight="stakes")
        parameters = {"Cs": [0.1, 1], "cv": GroupKFold(2), "scoring": scoring}
        assert_same(
            "LogisticRegressionCV", parameters, TWO, groups=np.arange(90) % 5, stakes=WEIGHTS
        )


def test_a_class_without_weight_keeps_its_column_and_changes_nothing():
    kept = WORDS != "b"
    model = pq.LogisticRegression(C=0.5, tol=1e-7).fit(X, WORDS, sample_weight=kept)
    # Two multinomial rows, w / 2 and -w / 2, carry half the ridge penalty of w.
    pair = pq.LogisticRegression(C=1, tol=1e-7).fit(X[kept], WORDS[kept]).predict_proba(X)
    np.testing.assert_allclose(model.predict_proba(X), np.insert(pair, 1, 0, axis=1), atol=1e-6)


def test_a_class_of_one_row_does_not_stop_the_search():
    y = np.where(np.arange(90) == 7, "rare", TWO)
    with pytest.warns(UserWarning, match="least populated"):
        model = pq.LogisticRegressionCV(Cs=2, cv=2, scoring="neg_log_loss")
        model.set_params(use_legacy_attributes=True).fit(X, y)
    assert model.coef_.shape == (3, 5) and np.isfinite(model.scores_["a"]).all()


def test_the_solver_limits_nothing_and_sparse_float32_stays_float32():
    single = scipy.sparse.csr_array(X.astype(np.float32))
    model = pq.LogisticRegression(l1_ratio=0.5, solver="liblinear").fit(single, WORDS)
    expected = pq.LogisticRegression(l1_ratio=0.5).fit(X, WORDS).coef_.astype(np.float32)
    np.testing.assert_allclose(model.coef_, expected, atol=1e-3, strict=True)


def test_separable_classes_without_a_penalty_warn():
    with pytest.warns(ConvergenceWarning, match="No finite optimum"):
        pq.LogisticRegression(C=np.inf).fit(X, X[:, 0] > 0)
