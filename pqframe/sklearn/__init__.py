"""scikit-learn estimators that solve with pqframe. They need the `sklearn` extra."""

from pqframe.errors import import_extra

import_extra("sklearn", "sklearn", "pqframe.sklearn")

from pqframe.sklearn.composite import CompositeClassifier, CompositeRegressor  # noqa: E402
from pqframe.sklearn.covariance import GraphicalLasso  # noqa: E402
from pqframe.sklearn.lasso import ElasticNet, Lasso, LassoCV  # noqa: E402
from pqframe.sklearn.logistic import (  # noqa: E402
    SparseLogisticRegression,
    SparseLogisticRegressionCV,
)

__all__ = [
    "CompositeClassifier",
    "CompositeRegressor",
    "ElasticNet",
    "GraphicalLasso",
    "Lasso",
    "LassoCV",
    "SparseLogisticRegression",
    "SparseLogisticRegressionCV",
]
