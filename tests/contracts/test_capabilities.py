"""What parts offer, and members that were meant to be capabilities."""

import json

import numpy as np
import pytest

import pqframe
from pqframe.cli import main
from pqframe.parts import DiagonalForm, Method, Plan, Retry
from pqframe.testing import check

X = np.random.default_rng(0).normal(size=(20, 4))


class Loss(pqframe.PointwiseLoss):
    def value(self, z, y):
        return (z - y) ** 2 / 2

    def derivative(self, z, y):
        return z - y


class Norm:
    def value(self, x):
        return np.abs(x).sum()

    def prox(self, v, step):
        return v - np.clip(v, -step, step)


class Decrease:
    def judge(self, trial):
        return None if trial.excess <= 0 else Retry(0.5)


class Hessian:
    """Its own state too."""

    def start(self, problem, rng):
        return type(self)()

    def form(self, point):
        return DiagonalForm(np.ones(len(point.x)))

    def update(self, old, new):
        pass


class Plain(Method):
    def plan(self, problem):
        return Plan(hessian="lbfgs", subsolver="fista", acceptance="armijo", driver="eta-relaxed")


class Bowl:
    def value(self, x):
        return (x - 1) @ (x - 1) / 2

    def gradient(self, x):
        return x - 1


def method(self, *arguments):
    raise AssertionError("A misspelt method is never called.")


def having(base, **members):
    return type("Mine", (base,), members)()


def use(kind, part):
    if kind is None:
        return pqframe.minimize(part, "l1", np.zeros(3), lam=0.1)
    return pqframe.solve(X, X[:, 0], **{"loss": "lasso", "lam": 0.1, kind: part})


@pytest.mark.parametrize(
    ("kind", "base", "written", "value", "meant"),
    [
        ("loss", Loss, "conjugte", method, "conjugate"),
        ("loss", Loss, "lnik", method, "link"),
        ("regularizer", Norm, "dualNorm", method, "dual_norm"),
        ("regularizer", Norm, "seperable", True, "separable"),
        ("acceptance", Decrease, "majorises", True, "majorizes"),
        ("hessian", Hessian, "refusel", method, "refusal"),
        ("hessian", Hessian, "cary", method, "carry"),
        ("method", Plain, "working_set", True, "working_sets"),
        (None, Bowl, "hessian_diag", method, "hessian_diagonal"),
    ],
)
def test_a_near_miss_warns_when_bound_and_fails_the_check(kind, base, written, value, meant):
    part, words = having(base, **{written: value}), f"`{written}` .* Did you mean `{meant}`"
    with pytest.warns(UserWarning, match=words):
        assert use(kind, part).converged
    (failure,) = check(part, kind=kind, x0=np.zeros(3)).failures
    assert failure.check == "spelling" and f"`{meant}`" in failure.message


@pytest.mark.filterwarnings("error")
def test_a_helper_an_option_and_a_second_spelling_are_no_slips():
    class Helped(Bowl):
        scale = 2.0
        quadratic = quadratc = True

        def gradient(self, x):
            return self.hessians() @ (x - 1)

        def hessians(self):
            return np.eye(3)

    assert use(None, Helped()).converged and check(Helped(), x0=np.zeros(3))


def test_a_far_miss_is_only_remarked_on():
    with pytest.warns(UserWarning, match="Did you mean `refusal`"):
        report = check(having(Decrease, refuse=method), x0=np.zeros(3))
    assert report and "`refuse`" in str(report)


def test_capabilities_are_listed(capsys):
    assert check(having(Loss, quadratic=True)).capabilities == ("quadratic",)
    assert main(["check", "strict"]) == 0 and "offers   majorizes" in capsys.readouterr().out
    main(["plugins", "acceptance", "--json"])
    offers = {p["name"]: p["capabilities"] for p in json.loads(capsys.readouterr().out)["parts"]}
    assert (offers["strict"], offers["relaxed"]) == (["majorizes"], [])
    assert offers["nonmonotone"] == ["new_judge"]
