"""Cox, several tasks and a plugin's datafit, from a file to a model and its predictions."""

import numpy as np
import pandas as pd
import pytest

import pqframe
from pqframe.io import Model

rng = np.random.default_rng(0)
X = rng.normal(size=(90, 3)).round(3)
COLUMNS = {
    "time": np.ceil(10 * rng.exponential(np.exp(X[:, 1] - X[:, 0]))),
    "event": (rng.random(90) < 0.7) * 1,
    "site": rng.integers(2, size=90),
    "level": (X[:, 0] + 3 + rng.normal(size=90)).round(3),
}


class Correlated(pqframe.Datafit):
    def value(self, z, y):
        r = z - y
        return (r @ r - r[1:] @ r[:-1]) / 90

    def gradient(self, z, y):
        return np.convolve(z - y, [-1, 2, -1], "same") / 90


class Plugin:
    @pqframe.hookimpl
    def pqframe_losses(self):
        return {"correlated": Correlated}


@pytest.fixture(
    params=[
        ("cox", "time,event"),
        ("cox:ties=breslow", "time,event,site"),
        ("correlated", "level"),
        ("gaussian", "level,time"),
    ],
    ids=lambda case: case[0],
)
def case(request):
    """The loss, y, and the flags that ask for them."""
    loss, target = request.param
    targets = pd.DataFrame(COLUMNS)[target.split(",")]
    pd.DataFrame(X, columns=list("abc")).join(targets).to_csv("data.csv", index=False)
    pqframe.register(Plugin)
    yield loss, targets.to_numpy(), f"data.csv --target {target}"
    pqframe.unregister(Plugin)


def test_a_saved_model_predicts_what_python_fits(run, case):
    loss, y, data = case
    expected = pqframe.solve(X, y, loss=loss, lam=0.02, standardize=True)
    run(f"solve {data} --loss {loss} --lam 0.02 --standardize --output model.json")
    scores = np.array(run("predict model.json data.csv --kind scores").rows[1:], dtype=float)
    np.testing.assert_allclose(scores.squeeze(), X @ expected.x + expected.intercept, atol=1e-4)
    again = run(
        f"solve {data} --loss {loss} --lam 0.02 --standardize --warm-start model.json --json"
    )
    assert again.json["iterations"] <= 1


@pytest.mark.filterwarnings("ignore:The best lam")
def test_path_cv_and_check_take_the_same_targets(run, case):
    loss, y, data = case
    expected = pqframe.cross_validate(X, y, loss=loss, n_lams=5)
    run(f"cv {data} --loss {loss} --n-lams 5 --output model.json")
    np.testing.assert_allclose(Model.load("model.json").x, expected.best.x, atol=1e-4)
    assert "converged" in run(f"path {data} --loss {loss} --n-lams 5").out
    assert run(f"check {loss} {data} --json").json["passed"]
