"""The other solvers, each in the ways that suit it best.

    pip install scikit-learn skglm celer glum adelie python-glmnet liblinear-official

adelie needs NumPy below 2. A function here takes a case and yields functions tol -> (w, b).
"""

import importlib.util
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp
from cases import Case
from timing import Fit


def lam_max(case: Case) -> float:
    if case.loss == "multinomial":
        residual = np.eye(int(case.y.max()) + 1)[case.y.astype(int)]
    else:
        residual = case.y / 2 if case.loss == "logistic" else case.y
    if case.intercept:
        residual = residual - residual.mean(axis=0)
    return float(np.abs(case.X.T @ residual).max() / len(case.y))


def _estimator(case: Case, make: Callable[[float], Any], y: Any = None) -> Fit:
    def fit(tol: float) -> tuple[Any, float]:
        model = make(tol).fit(case.X, case.y if y is None else y)
        return np.ravel(model.coef_), np.ravel(getattr(model, "intercept_", 0.0))[0]

    return fit


def liblinear(case: Case) -> Iterator[Fit]:
    from liblinear import liblinearutil

    if case.loss != "logistic":
        return
    rows, columns = case.X.shape
    problem = liblinearutil.problem(case.y, sp.csr_matrix(case.X), bias=1 if case.intercept else -1)
    unpenalised_bias = "-B 1 -R" if case.intercept else ""

    def fit(tol: float) -> tuple[Any, float]:
        flags = f"-q -s 6 -c {1 / (rows * case.lam)} -e {tol} {unpenalised_bias}"
        model = liblinearutil.train(problem, liblinearutil.parameter(flags))
        w = model.get_labels()[0] * np.ctypeslib.as_array(model.w, (columns + case.intercept,))
        return w[:columns], w[columns] if case.intercept else 0.0

    yield fit


def sklearn(case: Case) -> Iterator[Fit]:
    """Its best L1-logistic solver is LIBLINEAR, which runs on its own above."""
    from sklearn.linear_model import Lasso

    if case.loss == "lasso":
        gram = not sp.issparse(case.X) and case.X.shape[0] > case.X.shape[1]
        options = {"fit_intercept": case.intercept, "precompute": gram, "max_iter": 100_000}
        yield _estimator(case, lambda tol: Lasso(case.lam, tol=tol, **options))


def skglm(case: Case) -> Iterator[Fit]:
    from skglm import Lasso, SparseLogisticRegression

    if kind := {"lasso": Lasso, "logistic": SparseLogisticRegression}.get(case.loss):
        options = {"fit_intercept": case.intercept, "max_iter": 200}
        yield _estimator(case, lambda tol: kind(case.lam, tol=tol, **options))


def celer(case: Case) -> Iterator[Fit]:
    from celer import Lasso, LogisticRegression

    if case.loss == "lasso":
        yield _estimator(case, lambda tol: Lasso(case.lam, tol=tol, fit_intercept=case.intercept))
    elif case.loss == "logistic" and not case.intercept:
        strength = 1 / (len(case.y) * case.lam)
        yield _estimator(case, lambda tol: LogisticRegression(C=strength, tol=tol))


def glum(case: Case) -> Iterator[Fit]:
    from glum import GeneralizedLinearRegressor

    family = {"lasso": "normal", "logistic": "binomial"}.get(case.loss)
    if family and case.X.shape[1] <= 2000:  # it forms the whole Hessian
        options = {
            "alpha": case.lam,
            "l1_ratio": 1,
            "family": family,
            "fit_intercept": case.intercept,
        }
        y = (case.y + 1) / 2 if family == "binomial" else case.y
        yield _estimator(
            case, lambda tol: GeneralizedLinearRegressor(gradient_tol=tol, **options), y
        )


def adelie_path(case: Case) -> Callable[[float, Any], list[tuple[Any, Any]]]:
    import adelie

    matrix = adelie.matrix.sparse(case.X) if sp.issparse(case.X) else case.X
    logistic = case.loss == "logistic"
    family = adelie.glm.binomial((case.y + 1) / 2) if logistic else adelie.glm.gaussian(case.y)
    options = {"intercept": case.intercept, "early_exit": False, "progress_bar": False}

    def fit(tol: float, lams: Any) -> list[tuple[Any, Any]]:
        state = adelie.grpnet(matrix, family, lmda_path=lams, tol=tol, irls_tol=tol, **options)
        return list(zip(state.betas.toarray(), state.intercepts, strict=True))

    return fit


def glmnet_path(case: Case) -> Callable[[float, Any], list[tuple[Any, Any]]]:
    from glmnet import ElasticNet, LogitNet

    kind = ElasticNet if case.loss == "lasso" else LogitNet
    options = {"fit_intercept": case.intercept, "standardize": False, "n_splits": 0}

    def fit(tol: float, lams: Any) -> list[tuple[Any, Any]]:
        model = kind(lambda_path=lams, tol=tol, max_iter=10**7, **options).fit(case.X, case.y)
        w, b = model.coef_path_.T, model.intercept_path_.T
        if case.loss != "multinomial":
            w, b = w.reshape(len(w), -1), b.ravel()
        return list(zip(w, b, strict=True))

    return fit


def _walking_down(case: Case, fit: Callable[[float, Any], Any]) -> Iterator[Fit]:
    """A path solver may be faster in ten steps down to lam than in one."""
    for steps in (10, 1):
        lams = np.geomspace(lam_max(case), case.lam, steps + 1)[1:]
        yield lambda tol, lams=lams: fit(tol, lams)[-1]


def adelie(case: Case) -> Iterator[Fit]:
    if case.loss != "multinomial":
        yield from _walking_down(case, adelie_path(case))


def glmnet(case: Case) -> Iterator[Fit]:
    yield from _walking_down(case, glmnet_path(case))


def installed(names: str | None = None) -> list[Callable[[Case], Iterator[Fit]]]:
    peers = [liblinear, sklearn, skglm, celer, glum, adelie, glmnet]
    wanted = [peer for peer in peers if not names or peer.__name__ in names.split(",")]
    return [peer for peer in wanted if importlib.util.find_spec(peer.__name__)]
