"""Small seeded problems, and their optima according to CVXPY."""

import cvxpy as cp
import numpy as np

LOSSES = {
    "lasso": lambda z, y: cp.square(z - y) / 2,
    "logistic": lambda z, y: cp.logistic(-cp.multiply(y, z)),
    "poisson": lambda z, y: cp.exp(z) - cp.multiply(y, z),
    "huber": lambda z, y: cp.huber(z - y, 1.0) / 2,
    "squared-hinge": lambda z, y: cp.square(cp.pos(1 - cp.multiply(y, z))),
}


def make_problem(loss, rows=60, columns=12, seed=0, density=0.6):
    """Correlated, uncentred, unevenly scaled columns, and targets that suit the loss."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, columns)) + 0.5 * rng.normal(size=(rows, 1)) + 0.3
    X *= (rng.random(X.shape) < density) * rng.uniform(0.5, 2, columns)
    z = X[:, :4] @ np.array([1.0, -0.8, 0.5, 0.3])[:columns] + 0.4
    if loss == "poisson":
        return X, rng.poisson(np.exp(z / 3)).astype(float)
    noisy = z + rng.normal(size=rows)
    return X, np.sign(noisy) if loss in ("logistic", "squared-hinge") else noisy


def solved(objective, constraints=()):
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    assert problem.status in ("optimal", "optimal_inaccurate")
    return problem.value


def optimum(
    X, y, loss, lam, *, intercept=True, penalty=cp.norm1, bounds=None, weights=None, offset=0.0
):
    """`penalty` and `bounds` map the CVXPY variable to an expression and to constraints."""
    w = cp.Variable(X.shape[1])
    z = X @ w + (cp.Variable() if intercept else 0.0) + offset
    weights = np.ones(len(y)) if weights is None else weights
    mean = weights / weights.sum() @ LOSSES[loss](z, y)
    return solved(mean + lam * penalty(w), bounds(w) if bounds else ())


def objective(X, y, loss, lam, result):
    """The L1-penalised objective at a result, computed without pqframe."""
    z = cp.Constant(X @ result.x + result.intercept)
    return LOSSES[loss](z, y).value.mean() + lam * np.abs(result.x).sum()
