"""The two loops certify the same optimum, and each takes the problems that it should."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.special import expit, xlogy

import pqframe
from oracle import make_problem
from pqframe.registry import create
from pqframe.solver.compiled.binding import BoundPath
from pqframe_plugins.methods.auto import Auto

PYTHON_LOOP = "auto:compiled_loop=false"


class NumpyLogistic(pqframe.PointwiseLoss):
    labels = "binary"

    def value(self, z, y):
        return np.logaddexp(0, -y * z)

    def derivative(self, z, y):
        return -y * expit(-y * z)

    def conjugate(self, u, y):
        p = -y * u
        return np.where((p >= 0) & (p <= 1), xlogy(p, p) + xlogy(1 - p, 1 - p), np.inf)


STANDING_FOR = {"numpy": NumpyLogistic(), "tasks": "lasso"}


def targets(loss, X, rng):
    z = (X[:, :3] - X[:, :3].mean(axis=0)) @ rng.normal(size=(3, 3)) + rng.normal(size=(len(X), 3))
    z /= z.std()
    by_name = {
        "lasso": z[:, 0],
        "huber": 3 * z[:, 0],
        "multinomial": z.argmax(axis=1),
        "tasks": z,
        "gamma": np.exp(z[:, 0]),
        "binomial-proportions": expit(z[:, 0]),
    }
    counts = loss in ("poisson", "tweedie", "negative-binomial")
    return by_name.get(loss, np.floor(np.exp(z[:, 0])) if counts else np.sign(z[:, 0]))


def assert_same_optimum(ours, theirs):
    for a, b in zip(ours, theirs, strict=True):
        assert a.certified and b.certified and a.lam == pytest.approx(b.lam, rel=1e-9)
        slack = 1e-11 * max(abs(b.objective), 1)
        assert -b.gap - slack <= a.objective - b.objective <= a.gap + slack


LOSSES = ["lasso", "logistic", "poisson", "huber", "squared-hinge", "multinomial", "gamma"]
LOSSES += ["tweedie", "negative-binomial", "binomial-proportions", "tasks", "numpy"]
REGULARIZERS = ["l1", "elastic-net", "ridge", "l1:lower=0", "l1:lower=-0.1,upper=0.2"]
REGULARIZERS += ["group:size=3", "sparse-group:size=3"]


@pytest.mark.sampled(90)
@pytest.mark.parametrize("storage", [np.asarray, sp.csc_array, np.float32], ids=str)
@pytest.mark.parametrize("shape", [(300, 9), (50, 150)], ids=["tall", "wide"])
@pytest.mark.parametrize("regularizer", REGULARIZERS)
@pytest.mark.parametrize("loss", LOSSES)
def test_a_path_has_the_same_optima(loss, regularizer, shape, storage, compiled_only):
    rng = np.random.default_rng(1)
    X = make_problem("lasso", *shape)[0]
    y = targets(loss, X, rng)
    options = {"loss": STANDING_FOR.get(loss, loss), "regularizer": regularizer}
    options |= {"sample_weight": rng.uniform(0.5, 2, len(y)), "standardize": shape[0] > 100}
    options |= {"lams": np.geomspace(0.3, 0.02, 5), "offset": 0.2 * rng.normal(size=len(y))}
    if loss in ("multinomial", "tasks"):
        del options["offset"]
    ours = pqframe.path(storage(X), y, **options)
    assert_same_optimum(ours, pqframe.path(storage(X), y, method=PYTHON_LOOP, **options))


@pytest.mark.parametrize("regularizer", ["group", "sparse-group"])
@pytest.mark.parametrize("loss", ["tasks", "multinomial"])
@pytest.mark.parametrize("storage", [np.asarray, sp.csc_array], ids=["dense", "sparse"])
def test_groups_that_span_the_outputs(storage, loss, regularizer, compiled_only):
    X = make_problem("lasso", 70, 130)[0]
    y = targets(loss, X, np.random.default_rng(2))
    options = {"loss": STANDING_FOR.get(loss, loss), "regularizer": regularizer, "n_lams": 8}
    ours = pqframe.path(storage(X), y, **options)
    assert_same_optimum(ours, pqframe.path(X, y, method=PYTHON_LOOP, **options))


@pytest.mark.parametrize("storage", [np.asarray, sp.csc_array], ids=["dense", "sparse"])
def test_the_first_of_identical_columns_takes_their_coefficient(storage, compiled_only):
    X, y = make_problem("logistic")
    options = {"loss": "logistic", "lams": [0.05, 0.01], "tol": 1e-10, "standardize": True}
    once = pqframe.path(storage(X), y, **options)[1]
    thrice = pqframe.path(storage(np.hstack([X, X, 2 * X])), y, **options)[1]
    assert thrice.x == pytest.approx(np.r_[once.x, np.zeros(24)], abs=1e-6)


def test_a_ridge_term_shares_a_coefficient_between_identical_columns(compiled_only):
    X, y = make_problem("logistic")
    X = sp.csc_array(np.hstack([X, X[:, :5]]))
    options = {"loss": "logistic", "regularizer": "elastic-net", "lams": [0.1, 0.01], "tol": 1e-11}
    ours = pqframe.path(X, y, **options)[1]
    assert ours.x[0] != 0 and (ours.x[:5] == ours.x[12:]).all()
    theirs = pqframe.path(X, y, method=PYTHON_LOOP, **options)[1]
    assert ours.x == pytest.approx(theirs.x, abs=1e-5)


def test_identical_columns_with_different_weights_stay_apart(compiled_only):
    X, y = make_problem("logistic")
    dearer_first = create("regularizer", "l1", weights=np.repeat([2.0, 1.0], 12))
    x = pqframe.path(np.hstack([X, X]), y, regularizer=dearer_first, lams=[0.1, 0.01])[1].x
    assert not x[:12].any() and x[12:].any()


def test_a_subclass_that_changes_the_loss_does_not_get_its_parents_kernel():
    class Doubled(type(create("loss", "lasso"))):
        def value(self, z, y):
            return (z - y) ** 2

        def derivative(self, z, y):
            return 2 * (z - y)

        def curvature(self, z, y):
            return np.full_like(z, 2.0)

        def conjugate(self, u, y):
            return u * (u / 4 + y)

    X, y = make_problem("lasso")
    doubled = pqframe.solve(X, y, loss=Doubled(), lam=0.2, tol=1e-10)
    plain = pqframe.solve(X, y, loss="lasso", lam=0.1, tol=1e-10)
    assert doubled.x == pytest.approx(plain.x, abs=1e-6)


def test_an_unknown_kernel_is_refused():
    class Misnamed(NumpyLogistic):
        def compiled_twin(self):
            return "logit", 0.0

    with pytest.raises(pqframe.PluginError, match="cannot name 'logit'"):
        pqframe.solve(*make_problem("logistic"), loss=Misnamed())


class StopsBySubgradient(Auto):
    compiled_loop, stop = True, "subgradient"


@pytest.mark.parametrize(
    "choice",
    [
        {"method": StopsBySubgradient()},
        {"method": PYTHON_LOOP},
        {"method": "pqna-lbfgs"},
        {"hessian": "newton"},
        {"subsolver": "cd"},
        {"acceptance": "armijo"},
        {"driver": "eta-relaxed"},
        {"callback": lambda progress: None},
    ],
    ids=lambda choice: next(iter(choice)),
)
def test_naming_a_part_selects_the_python_loop(choice, monkeypatch):
    monkeypatch.delattr(BoundPath, "solve")
    X, y = make_problem("logistic")
    assert pqframe.solve(X, y, **choice).converged
    with pytest.raises(AttributeError, match="solve"):
        pqframe.solve(X, y)


@pytest.mark.parametrize(
    "name", ["lasso", "logistic", "gamma", "tweedie", "negative-binomial", "binomial-proportions"]
)
def test_built_in_losses_keep_their_fused_kernels(name):
    kind = type(create("loss", name))
    assert kind.fused is not pqframe.PointwiseLoss.fused
    assert kind.fused_conjugate is not pqframe.PointwiseLoss.fused_conjugate
