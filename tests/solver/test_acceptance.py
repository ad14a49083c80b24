"""Acceptance tests that remember the steps of one solve."""

import numpy as np
import pytest
from sklearn.linear_model import Lasso

import pqframe
from pqframe.parts import Method, Plan, Retry
from pqframe.testing import check

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 20)) + 2 * RNG.normal(size=(60, 1))
Y = X[:, :3] @ [2.0, -1.0, 0.5] + 0.3 * RNG.normal(size=60)


def solve(acceptance, **options):
    options = {"hessian": "lbfgs:memory=1", "tol": 1e-10} | options
    return pqframe.solve(X, Y, loss="lasso", lam=0.01, acceptance=acceptance, **options)


def objectives(result):
    return np.array([row.objective for row in result.history])


@pytest.mark.parametrize("memory", [3, 10])
def test_nonmonotone_rises_within_its_window_and_finds_the_optimum(memory):
    result = solve(f"nonmonotone:memory={memory}")
    values = objectives(result)
    assert result.certified and np.diff(values).max() > 1e-6
    for k in range(1, len(values)):
        assert values[k] <= values[max(k - memory, 0) : k].max() + 1e-14
    assert result.x == pytest.approx(
        Lasso(0.01, tol=1e-13, max_iter=10**5).fit(X, Y).coef_, abs=1e-6
    )


def test_a_memory_of_one_is_armijo():
    assert np.array_equal(objectives(solve("nonmonotone:memory=1")), objectives(solve("armijo")))


def test_acceleration_refuses_it():
    with pytest.raises(pqframe.InputError, match="needs F <= Q"):
        solve("nonmonotone", driver="accelerated")


class Logged:
    """Keeps the trials that each of its judges accepts."""

    def __init__(self):
        self.logs = []

    def new_judge(self):
        self.logs.append(log := [])

        class Judge:
            def judge(self, trial):
                if trial.actual <= 1e-4 * trial.linear:
                    return log.append(trial)
                return Retry(0.5, shorten=True)

        return Judge()


def test_each_lam_has_one_judge_whatever_else_changes():
    class Fickle(Method):
        working_sets = True

        def plan(self, problem):
            hessian = f"lbfgs:memory={2 + problem.effort % 5}"
            return Plan(hessian=hessian, subsolver="cd", acceptance="armijo", driver="eta-relaxed")

    test = Logged()
    path = pqframe.path(X, Y, loss="lasso", lams=[0.3, 0.1, 0.01], acceptance=test, method=Fickle)
    assert path.converged and [len(log) for log in test.logs] == path.iterations.tolist()


class Lax:
    """Each accepted step raises its bar."""

    def new_judge(self):
        return LaxJudge()


class LaxJudge:
    allowance = 0.0

    def judge(self, trial):
        if not trial.actual <= self.allowance:
            return Retry(0.5)
        self.allowance += 10
        return None


class NoJudge:
    def new_judge(self):
        return []


@pytest.mark.parametrize(("test", "words"), [(Lax, "above the"), (NoJudge, "object with judge")])
def test_the_checker_finds_a_bad_memory(test, words):
    assert words in check(test).failures[0].message


def test_a_missing_judge_is_named():
    with pytest.raises(pqframe.PluginError, match=r"NoJudge\.new_judge must return"):
        solve(NoJudge())
