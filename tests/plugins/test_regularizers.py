"""The options of the regularizers, and hard inputs for groups."""

import cvxpy as cp
import numpy as np
import pytest
from sklearn.linear_model import ElasticNet, Ridge

import oracle
import pqframe
from pqframe.registry import create

X, Y = oracle.make_problem("lasso", columns=6)


def fit(regularizer, X=X, y=Y, **options):
    options = {"loss": "lasso", "lam": 0.05, "tol": 1e-12} | options
    return pqframe.solve(X, y, regularizer=regularizer, **options)


@pytest.mark.parametrize(
    ("spec", "peer"),
    [
        ("elastic-net:l1_ratio=0.3", ElasticNet(0.05, l1_ratio=0.3, tol=1e-12)),
        ("l1:positive=true", ElasticNet(0.05, l1_ratio=1, positive=True, tol=1e-12)),
        ("ridge", Ridge(0.05 * len(Y))),
        ("elastic-net:l1_ratio=0", Ridge(0.05 * len(Y))),
        *(
            (spec, Ridge(0))
            for spec in ("none", "l1:weights=0", "ridge:weights=0", "group:size=2,weights=0")
        ),
    ],
    ids=str,
)
def test_matches_scikit_learn(spec, peer):
    assert fit(spec).x == pytest.approx(peer.fit(X, Y).coef_, abs=1e-5)


@pytest.mark.parametrize(
    ("spec", "same"),
    [
        ("group", "l1"),
        ("group:size=4", "group:groups=[0,0,0,0,1,1]"),
        ("group:groups=[b,b,a,a,a,a],weights=[3,1]", "group:groups=[0,0,1,1,1,1],weights=[1,3]"),
        ("sparse-group:size=3,l1_ratio=0", "group:size=3"),
        ("sparse-group:size=3,l1_ratio=1", "l1"),
        ("l1:positive=true,lower=[-1,-1,-1,-1,-1,0.1]", "l1:lower=[0,0,0,0,0,0.1]"),
    ],
)
def test_two_ways_to_say_it(spec, same):
    assert fit(spec).x == pytest.approx(fit(same).x, abs=1e-6)


def test_lists_from_a_file(tmp_path):
    (tmp_path / "groups").write_text("a\nb\na\nb\nc\nc\n")
    result = fit(f"group:groups=@{tmp_path / 'groups'}")
    assert (result.x == fit("group:groups=[0,1,0,1,2,2]").x).all()


@pytest.mark.parametrize(
    ("name", "option"),
    [("l1", "weights"), ("l1", "upper"), ("group", "groups"), ("sparse-group", "l1_weights")],
)
def test_arrays_are_copied(name, option):
    values = np.array([0.1, 0.1, 2, 2, 3, 3])
    regularizer = create("regularizer", name, **{option: values})
    before = fit(regularizer).x
    values[:] = 0.01
    assert (fit(regularizer).x == before).all()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("l1:weights=[1,2]", "weights need one entry per feature: there are 6 features, but 2"),
        ("ridge:weights=[1]", "6 features, but 1"),
        ("l1:lower=[0,0]", "lower bounds need one entry per feature"),
        ("l1:weights=-1", "at least 0, not -1"),
        ("l1:weights=[1,nan]", "finite"),
        ("l1:weights=heavy", "a number or a list"),
        ("l1:lower=nan", "lower must be"),
        ("l1:lower=1,upper=0", "leave no room"),
        ("l1:positive=true,upper=-1", "leave no room"),
        ("elastic-net:l1_ratio=2", r"\[0, 1\]"),
        ("group:groups=[0,1]", "groups need one entry per feature"),
        ("group:groups=[]", "groups need one entry per feature"),
        ("group:groups=3", "use size=k"),
        ("group:groups=[0,0,none,1,1,1]", "none missing"),
        ("group:groups=[0,0,nan,1,1,1]", "none missing"),
        ("group:groups=[0,0,0,1,1,1],size=3", "not both"),
        ("group:size=0", "whole number"),
        ("group:size=3,weights=[1,1,1]", "there are 2 groups"),
        ("sparse-group:size=3,l1_weights=[1,1]", "6 features, but 2"),
    ],
)
def test_bad_options(spec, message):
    with pytest.raises(pqframe.InputError, match=message):
        fit(spec)


def test_value_and_prox_of_a_matrix():
    group, v = create("regularizer", "group"), np.array([[3.0, 4.0], [0.3, 0.4]])
    assert group.value(v) == pytest.approx(5.5)
    assert group.prox(v, 1.0) == pytest.approx(np.array([[2.4, 3.2], [0, 0]]))


def test_minimize_with_groups():
    target = np.array([3.0, 0.1, 4.0, 0.1])
    result = pqframe.minimize(
        lambda x: ((x - target) @ (x - target) / 2, x - target),
        "group:groups=[0,1,0,1],weights=1",
        np.ones(4),
    )
    assert result.x == pytest.approx([2.4, 0, 3.2, 0], abs=1e-5)


def awkward(kind, X):
    X = X.copy()
    if kind == "duplicated":
        X[:, 1], X[:, 3:6] = X[:, 0], X[:, :3]
    elif kind == "zero and constant":
        X[:, 1], X[:, 2], X[:, 3:6] = 0, 5, 0
    elif kind == "one-hot":
        X[:, :3] = np.eye(3)[X[:, :3].argmax(axis=1)]
    elif kind == "collinear":
        X = X[:, :1] + 1e-3 * X
    else:
        X *= np.resize([1e-3, 1, 1e3, 30], X.shape[1])
    return X


@pytest.mark.parametrize(
    "kind", ["duplicated", "zero and constant", "one-hot", "collinear", "badly scaled"]
)
@pytest.mark.parametrize("loss", ["lasso", "logistic"])
@pytest.mark.parametrize("ratio", [0, 0.5])
def test_awkward_groups(kind, loss, ratio):
    X, y = oracle.make_problem(loss)
    X = awkward(kind, X)

    def penalty(w):
        norms = cp.norm(cp.reshape(w, (4, 3), order="C"), axis=1)
        return ratio * cp.norm1(w) + (1 - ratio) * np.sqrt(3) * cp.sum(norms)

    result = fit(f"sparse-group:size=3,l1_ratio={ratio}", X, y, loss=loss, lam=1e-3, tol=1e-6)
    best = oracle.optimum(X, y, loss, 1e-3, penalty=penalty)
    assert result.objective == pytest.approx(best, rel=1e-6)
    assert result.iterations < 30


@pytest.mark.parametrize("size", [1e-200, 1e100, 1e200])
@pytest.mark.parametrize("spec", ["group:size=3", "sparse-group:size=3"])
def test_scaling_all_columns_scales_lam(size, spec):
    assert fit(spec, X * size, lam=0.05 * size).x * size == pytest.approx(fit(spec).x, abs=1e-6)


@pytest.mark.parametrize("size", [1e-200, 1e100, 1e200])
def test_one_extreme_column_in_a_group(size):
    """A huge column is in effect unpenalised, and a tiny one absent, unless lam is 0."""
    scaled = X * [size, 1, 1, 1, 1, 1]
    limit = f"group:groups=[0,1,1,2,2,2],weights=[{1e9 if size < 1 else 0},1,1]"
    spec = "group:size=3,weights=1"
    assert fit(spec, scaled).objective == pytest.approx(fit(limit).objective, rel=1e-9)
    assert fit(spec, scaled, lam=0).objective == pytest.approx(fit("none").objective, rel=1e-9)
