"""Logistic regression with an L1 or elastic-net penalty, binary or multinomial."""

from typing import Any, ClassVar

from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

from pqframe import registry
from pqframe.problem.pointwise import PointwiseLoss
from pqframe.selection.validation import validate
from pqframe.sklearn import bridge, sharded
from pqframe.sklearn.linear import LinearClassifier
from pqframe.sklearn.logistic_regression import centred
from pqframe.solver.result import Result
from pqframe.solver.settings import MAX_ITER


class _Logistic(LinearClassifier):
    def _loss(self, classes: int) -> PointwiseLoss:
        return registry.create("loss", "logistic" if classes == 2 else "multinomial")

    def _regularizer(self) -> Any:
        return bridge.elastic_net(self.l1_ratio)

    def _store(self, results: list[Result], classes: Any) -> None:
        super()._store(results, classes)
        self.intercept_ = centred(self.intercept_)


class SparseLogisticRegression(_Logistic):
    """Minimises the mean log loss + alpha (l1_ratio |w|_1 + (1 - l1_ratio) |w|^2 / 2).

    With more than two classes the loss is multinomial. scikit-learn's C is 1 / (alpha n).
    The other parameters are those of CompositeClassifier.
    """

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        l1_ratio: float = 1.0,
        fit_intercept: bool = True,
        standardize: bool = False,
        class_weight: Any = None,
        tol: float | None = None,
        max_iter: int = MAX_ITER,
        warm_start: bool = False,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.class_weight = class_weight
        self.tol = tol
        self.max_iter = max_iter
        self.warm_start = warm_start
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Any:
        return self._fit(X, y, sample_weight, regularizer=self._regularizer())


class SparseLogisticRegressionCV(_Logistic):
    """SparseLogisticRegression at the alpha that scores best in cross-validation.

    `alphas` is a list, or how many to space geometrically from the least that zeroes w down to
    `eps` times that. `cv` is as in scikit-learn. `metric` is "loss" or "error".
    """

    # It is the splitter that asks for them.
    __metadata_request__fit: ClassVar = {"groups": False}

    def __init__(
        self,
        *,
        alphas: Any = 100,
        eps: float = 1e-3,
        cv: Any = None,
        metric: str = "loss",
        l1_ratio: float = 1.0,
        fit_intercept: bool = True,
        standardize: bool = False,
        class_weight: Any = None,
        tol: float | None = None,
        max_iter: int = MAX_ITER,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.alphas = alphas
        self.eps = eps
        self.cv = cv
        self.metric = metric
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.class_weight = class_weight
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, **params: Any
    ) -> Any:
        """`groups` goes to the splitter, as do `params` when metadata routing is enabled."""
        params = bridge.split_params(self, params, sample_weight=sample_weight, groups=groups)
        X, y, sample_weight = sharded.aligned(self, X, y, sample_weight)
        X, y, _, classes = self._checked(X, y, sample_weight)
        options = self._options() | {
            "loss": self._loss(len(classes)),
            "regularizer": self._regularizer(),
            "sample_weight": bridge.row_weights(sample_weight, X),
            "class_weight": self._class_weight(sharded.classes_and_codes(y)[0]),
        }
        folds = sharded.folds_of(self.cv, X, y, classifier=True, **{"groups": groups} | params)
        grid = bridge.grid_of(self.alphas, self.eps)
        cv, _ = validate(X, y, folds, self.metric, grid, False, options)
        self.alpha_, self.alphas_, self.score_path_ = cv.best_lam, cv.lams, cv.fold_scores.T
        self._store([cv.best], classes)
        if not cv.converged:
            bridge.warn(self, cv.status, "Some fits of the search did not meet the tolerance.")
        return self

    def get_metadata_routing(self) -> MetadataRouter:
        to_split = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(splitter=self.cv, method_mapping=to_split)
