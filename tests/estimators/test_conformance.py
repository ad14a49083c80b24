"""scikit-learn's own checks, and its meta-estimators."""

import subprocess
import sys
import warnings

import pytest
from sklearn.base import clone, is_classifier
from sklearn.datasets import load_diabetes, load_wine
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import pqframe.sklearn as pq

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")

ESTIMATORS = [
    pq.Lasso(),
    pq.ElasticNet(),
    pq.LassoCV(alphas=4, cv=3),
    pq.GraphicalLasso(),
    pq.SparseLogisticRegression(),
    pq.SparseLogisticRegressionCV(alphas=3, eps=0.05, cv=2),
    pq.CompositeRegressor(),
    pq.CompositeClassifier(),
]
# These skip the search in two processes, which is slow and would reach no new code.
MORE = [
    pq.CoxRegression(),
    pq.ElasticNetCV(alphas=3, cv=2),
    pq.GeneralizedLinearRegressor(family="tweedie"),
    pq.GraphicalLassoCV(alphas=2, n_refinements=1, cv=2),
    pq.LogisticRegression(),
    pq.LogisticRegressionCV(Cs=[1.0], cv=2),
    pq.MultiTaskElasticNet(),
    pq.MultiTaskLasso(),
]


@parametrize_with_checks(ESTIMATORS + MORE)
def test_scikit_learn_check(estimator, check):
    if "sample_weight_equivalence" in check.func.__name__:
        # It compares predictions to 1e-7, so scikit-learn tightens its own estimators for it too.
        estimator = clone(estimator).set_params(tol=1e-14)
    if check.func.__name__ == "check_class_weight_classifiers":
        # Its classes' weights differ by 1e7, where a multinomial fit can stall just above tol.
        warnings.simplefilter("ignore", ConvergenceWarning)
    check(estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS + MORE, ids=lambda each: type(each).__name__)
def test_column_names(estimator):
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=lambda estimator: type(estimator).__name__)
def test_grid_search_over_a_pipeline_in_two_processes(estimator):
    X, y = (load_wine if is_classifier(estimator) else load_diabetes)(return_X_y=True)
    name, values = ("eps", [0.9, 0.05]) if hasattr(estimator, "cv") else ("alpha", [50, 0.01])
    pipeline = Pipeline([("scale", StandardScaler()), ("model", estimator)])
    search = GridSearchCV(pipeline, {f"model__{name}": values}, cv=2, n_jobs=2, error_score="raise")
    weak, good = search.fit(X, y).cv_results_["mean_test_score"]
    assert good > weak
    serial = clone(search).set_params(n_jobs=1, refit=False).fit(X, y)
    assert serial.best_score_ == pytest.approx(good)


def test_every_estimator_is_checked():
    names = sorted(type(estimator).__name__ for estimator in ESTIMATORS + MORE)
    assert [*names, "enet_path", "lasso_path"] == pq.__all__


def test_a_missing_scikit_learn_names_the_extra():
    code = "import sys; sys.modules['sklearn'] = None; import pqframe.sklearn"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "MissingExtraError: pqframe.sklearn needs the 'sklearn' extra" in done.stderr
