"""SLOPE, the fused lasso, the nuclear norm and the group elastic net, against CVXPY."""

import functools

import attrs
import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import lsq_linear
from scipy.stats import norm

import oracle
import pqframe
from pqframe.kernels import sorted_l1_prox, total_variation_prox
from pqframe.testing import assert_conforms


def sorted_l1(w, ranks=None):
    size = w.size
    ranks = norm.ppf(1 - 0.1 * np.arange(1, size + 1) / (2 * size)) if ranks is None else ranks
    sizes, drops = cp.abs(cp.vec(w, order="C")), -np.diff(ranks, append=0)
    return sum(drop * cp.sum_largest(sizes, k + 1) for k, drop in enumerate(drops) if drop)


def variation(w):
    return cp.sum(cp.abs(w[1:] - w[:-1]))


PENALTIES = {
    "slope": sorted_l1,
    "fused": variation,
    "fused:l1_ratio=0.3": lambda w: 0.7 * variation(w) + 0.3 * cp.sum(cp.abs(w)),
    "nuclear": cp.normNuc,
    "group-elastic-net:l1_ratio=0.6": lambda w: (
        0.6 * cp.sum(cp.norm(w, axis=1)) + 0.2 * cp.sum_squares(w)
    ),
}


@attrs.frozen(eq=False)
class Case:
    X: np.ndarray
    y: np.ndarray
    options: dict

    def solve(self, X=None, **more):
        return pqframe.solve(self.X if X is None else X, self.y, **self.options, **more)

    def objective(self, w, b, lam):
        X, options = self.X, self.options
        shares = options.get("sample_weight", np.ones(len(X)))
        shares = shares / shares.sum()
        z = X @ w + np.ones((len(X), 1)) @ b
        if "offset" in options:
            z = z + options["offset"].reshape(z.shape)
        if options["loss"] == "multinomial":
            losses = cp.log_sum_exp(z, axis=1) - cp.sum(cp.multiply(np.eye(3)[self.y], z), axis=1)
        else:
            losses = oracle.LOSSES[options["loss"]](z[:, 0], self.y)
        if options.get("standardize"):
            w = cp.multiply(np.sqrt(shares @ (X - shares @ X) ** 2)[:, None], w)
        return shares @ losses + lam * PENALTIES[options["regularizer"]](w)

    def value(self, result):
        w = cp.Constant(result.x.reshape(len(result.x), -1))
        return self.objective(w, np.reshape(result.intercept, (1, -1)), result.lam).value


@functools.cache
def reference(loss, name, variant):
    rows, columns = (20, 45) if variant == "wide" else (60, 7)
    rng, outputs = np.random.default_rng(0), 3 if loss == "multinomial" else 1
    X, y = oracle.make_problem(loss, rows, columns)
    if loss == "multinomial":
        y = np.digitize(y + rng.normal(size=rows), np.quantile(y, [0.3, 0.7]))
    options = {"loss": loss, "regularizer": name, "intercept": variant != "scaled"}
    if variant == "scaled":
        X = X * np.logspace(-1, 2, columns)
    if variant == "everything":
        options["sample_weight"] = rng.choice([0, 0.5, 1, 1, 3], rows)
        options["offset"] = 0.3 * rng.normal(size=(rows, outputs)).squeeze()
        options["standardize"] = True
    case = Case(X, y, options)
    lam = (0.01 if variant == "scaled" else 0.1) * case.solve(lam_ratio=1).lam
    b = cp.Variable((1, outputs)) if options["intercept"] else np.zeros((1, outputs))
    return case, lam, oracle.solved(case.objective(cp.Variable((columns, outputs)), b, lam))


CHAINS = ["slope", "fused", "fused:l1_ratio=0.3"]
CASES = [
    *((loss, name, "everything") for loss in oracle.LOSSES for name in CHAINS),
    *(("lasso", name, variant) for name in CHAINS for variant in ("scaled", "wide")),
    *(("multinomial", name, "everything") for name in PENALTIES),
    ("multinomial", "nuclear", "wide"),
    ("multinomial", "group-elastic-net:l1_ratio=0.6", "wide"),
]


@pytest.mark.parametrize(("loss", "name", "variant"), CASES)
def test_matches_cvxpy(loss, name, variant):
    case, lam, best = reference(loss, name, variant)
    for X in (case.X, sp.csr_array(case.X)):
        result = case.solve(X, lam=lam)
        assert result.certified
        assert case.value(result) == pytest.approx(best, rel=1e-6)
        assert result.objective == pytest.approx(case.value(result), rel=1e-10)


@pytest.mark.filterwarnings("ignore::pqframe.ConvergenceWarning")
@pytest.mark.parametrize(("loss", "name", "variant"), CASES)
def test_gap_bounds_the_error_at_early_iterates(loss, name, variant):
    case, lam, best = reference(loss, name, variant)
    x0, gaps = 0.1 * np.random.default_rng(1).normal(size=case.solve(lam_ratio=1).x.shape), 0
    for start, iterations, hessian in [(None, 1, None), (x0, 0, None), (x0, 4, "identity")]:
        result = case.solve(lam=lam, x0=start, max_iter=iterations, hessian=hessian)
        if result.gap is not None:
            gaps += 1
            assert result.objective - best <= result.gap + 1e-8 * abs(best)
    assert gaps


@pytest.mark.parametrize(("loss", "name", "variant"), CASES[3:6] + CASES[15:])
def test_lam_max_is_where_the_penalty_becomes_positive(loss, name, variant):
    case, _, _ = reference(loss, name, variant)
    top, below = case.solve(lam_ratio=1), case.solve(lam_ratio=0.99, tol=1e-10)
    assert top.iterations == 0
    assert case.value(attrs.evolve(top, lam=0.0)) == pytest.approx(top.objective, rel=1e-12)
    assert below.objective < case.value(attrs.evolve(top, lam=below.lam)) - 1e-8


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.parametrize(
    "parts", [{"hessian": "lbfgs"}, {"subsolver": "fista"}, {"method": "apga"}]
)
def test_other_parts(name, parts):
    case, lam, best = reference("logistic", name, "everything")
    assert case.value(case.solve(lam=lam, **parts)) == pytest.approx(best, rel=1e-5)


def test_slope_on_a_working_set_keeps_the_ranks_of_all_columns():
    X, y = oracle.make_problem("lasso", 40, 400)
    some, every = (
        pqframe.solve(X, y, loss="lasso", regularizer="slope", lam_ratio=0.2, tol=1e-10, method=m)
        for m in ("auto", "auto:working_sets=false")
    )
    assert some.x == pytest.approx(every.x, abs=1e-7)
    assert 0 < len(np.unique(np.abs(some.x[some.x != 0]))) < some.nonzeros


def test_slope_with_equal_weights_is_the_lasso():
    X, y = oracle.make_problem("logistic")
    slope, lasso = (
        pqframe.solve(X, y, regularizer=name, tol=1e-10) for name in ("slope:weights=1", "l1")
    )
    assert slope.x == pytest.approx(lasso.x, abs=1e-6)


@pytest.mark.parametrize("name", [*CHAINS, "nuclear", "mcp", "scad"])
def test_paths_and_cross_validation(name):
    case, _, _ = reference("multinomial", "nuclear", "everything")
    options = {"loss": "multinomial", "regularizer": name, "n_lams": 4, "lam_ratio": 0.3}
    path = pqframe.path(case.X, case.y, **options)
    assert path.converged
    assert (np.diff(path.objectives) < 0).all()
    assert pqframe.cross_validate(case.X, case.y, folds=2, **options).converged


@pytest.mark.parametrize("seed", range(4))
def test_total_variation_prox_solves_its_dual(seed):
    rng = np.random.default_rng(seed)
    for size in (1, 2, 3, 30):
        v, D = np.round(rng.normal(size=size), seed), np.diff(np.eye(size), axis=0)
        for step in (1e-18, 0.05, 0.5, 3, 1e30):
            dual = lsq_linear(D.T, v, (-step, step), "bvls", tol=1e-14).x if size > 1 else []
            assert total_variation_prox(v, step) == pytest.approx(v - D.T @ dual, abs=1e-12)


def test_sorted_l1_prox_matches_cvxpy():
    rng, u = np.random.default_rng(0), cp.Variable(12)
    v, ranks = np.round(rng.normal(size=12), 1), np.r_[np.sort(rng.random(10))[::-1], 0, 0]
    oracle.solved(0.7 * sorted_l1(u, ranks) + cp.sum_squares(u - v) / 2)
    assert sorted_l1_prox(v, ranks, 0.7) == pytest.approx(u.value, abs=1e-5)


@pytest.mark.parametrize("name", [*PENALTIES, "slope:weights=[3,2,2,0]", "mcp", "scad:gamma=2.5"])
def test_conforms(name):
    assert_conforms(name)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("slope:weights=[1,2,0]", "must not rise"),
        ("slope:weights=[0,0,0]", "not all zero"),
        ("slope:weights=[2,1]", "there are 3 coefficients, but 2 entries"),
        ("slope:weights=1,q=0.2", "not both"),
        ("nuclear", "needs a matrix of coefficients"),
        ("scad:gamma=1", "gamma cannot be 1"),
        ("mcp:weights=[1,1]", "one entry per feature"),
    ],
)
def test_bad_options(spec, message):
    with pytest.raises(pqframe.InputError, match=message):
        pqframe.solve(np.eye(3), np.arange(3.0), loss="lasso", regularizer=spec)
