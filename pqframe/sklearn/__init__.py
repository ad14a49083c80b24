"""scikit-learn estimators that solve with pqframe. They need the `sklearn` extra."""

# ruff: noqa: E402
from pqframe.errors import import_extra

import_extra("sklearn", "sklearn", "pqframe.sklearn")

from pqframe.sklearn.composite import CompositeClassifier, CompositeRegressor
from pqframe.sklearn.covariance import GraphicalLasso, GraphicalLassoCV
from pqframe.sklearn.cox import CoxRegression
from pqframe.sklearn.families import GeneralizedLinearRegressor
from pqframe.sklearn.lasso import ElasticNet, ElasticNetCV, Lasso, LassoCV
from pqframe.sklearn.logistic import SparseLogisticRegression, SparseLogisticRegressionCV
from pqframe.sklearn.logistic_regression import LogisticRegression
from pqframe.sklearn.logistic_regression_cv import LogisticRegressionCV
from pqframe.sklearn.multi_task import MultiTaskElasticNet, MultiTaskLasso
from pqframe.sklearn.paths import enet_path, lasso_path

__all__ = [
    "CompositeClassifier",
    "CompositeRegressor",
    "CoxRegression",
    "ElasticNet",
    "ElasticNetCV",
    "GeneralizedLinearRegressor",
    "GraphicalLasso",
    "GraphicalLassoCV",
    "Lasso",
    "LassoCV",
    "LogisticRegression",
    "LogisticRegressionCV",
    "MultiTaskElasticNet",
    "MultiTaskLasso",
    "SparseLogisticRegression",
    "SparseLogisticRegressionCV",
    "enet_path",
    "lasso_path",
]
