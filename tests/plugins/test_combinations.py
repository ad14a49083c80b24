"""Every combination of parts reaches CVXPY's optimum, or is refused before it starts."""

import functools
import itertools

import pytest

import oracle
import pqframe

HESSIANS = ["identity", "lbfgs", "lbfgs:seed=scalar", "fixed", "newton", "sampled-newton"]
SUBSOLVERS = ["cd", "prox", "fista"]
ACCEPTANCES = ["strict", "relaxed", "armijo"]
DRIVERS = ["eta-relaxed", "accelerated"]
LAM = 0.02


@functools.cache
def case(loss, columns, intercept=True):
    X, y = oracle.make_problem(loss, rows=60 if columns < 60 else 90, columns=columns)
    return X, y, oracle.optimum(X, y, loss, LAM, intercept=intercept)


@pytest.mark.sampled(72)
@pytest.mark.parametrize(("loss", "columns"), [("logistic", 12), ("lasso", 12), ("logistic", 200)])
@pytest.mark.parametrize("hessian", HESSIANS)
@pytest.mark.parametrize("subsolver", SUBSOLVERS)
@pytest.mark.parametrize(("acceptance", "driver"), list(itertools.product(ACCEPTANCES, DRIVERS)))
def test_solved_or_refused(loss, columns, hessian, subsolver, acceptance, driver):
    X, y, best = case(loss, columns)
    seen = []
    solve = functools.partial(pqframe.solve, X, y, loss=loss, lam=LAM, callback=seen.append)
    parts = {"hessian": hessian, "subsolver": subsolver, "acceptance": acceptance, "driver": driver}
    if (subsolver == "prox" and hessian != "identity") or (
        driver == "accelerated" and acceptance != "strict"
    ):
        with pytest.raises(pqframe.InputError, match=r"needs .* This would work: ") as refusal:
            solve(**parts)
        assert not seen
        remedy = str(refusal.value).partition("This would work: ")[2].rstrip(".")
        parts = dict(item.split("=", 1) for item in remedy.split(", "))
        assert solve(**parts, tol=1e-2).converged
        return
    result = solve(**parts)
    assert result.converged
    assert oracle.objective(X, y, loss, LAM, result) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("order", ["uniform", "shuffled", "cyclic"])
@pytest.mark.parametrize("budget", ["adaptive", "experiments", "theory", 3])
@pytest.mark.parametrize("hessian", ["identity", "lbfgs", "newton"])
def test_every_order_and_budget(order, budget, hessian):
    X, y, best = case("logistic", 12)
    subsolver = f"cd:order={order},budget={budget}"
    result = pqframe.solve(X, y, lam=LAM, hessian=hessian, subsolver=subsolver)
    assert result.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("loss", oracle.LOSSES)
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize(
    "method", ["auto", "pga", "apga", "pqna-lbfgs", "pqna-fh", "apqna-lbfgs", "apqna-fh"]
)
def test_every_method(method, loss, intercept):
    X, y, best = case(loss, 12, intercept)
    result = pqframe.solve(X, y, loss=loss, lam=LAM, intercept=intercept, method=method)
    assert oracle.objective(X, y, loss, LAM, result) == pytest.approx(best, rel=1e-6)
    assert result.objective - best <= result.gap + 1e-9
