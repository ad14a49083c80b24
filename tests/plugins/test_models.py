"""Every loss with every regularizer, against CVXPY."""

import functools

import attrs
import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import oracle
import pqframe
from pqframe import registry
from pqframe.sources import prepare

LOSSES = [*oracle.LOSSES, "multinomial"]
CLASSIFIERS = ("logistic", "squared-hinge", "multinomial")
SPARSE = ["l1", "elastic-net", "group", "sparse-group"]
REGULARIZERS = [*SPARSE, "ridge", "none"]
RATIO = 0.3


@attrs.frozen(eq=False)
class Case:
    """One problem, stated once for pqframe and once, from the manual's formulas, for CVXPY."""

    X: np.ndarray
    y: np.ndarray
    loss: str
    name: str
    options: dict
    arguments: dict

    def call(self, function, X=None, **more):
        regularizer = registry.create("regularizer", self.name, **self.options)
        X = self.X if X is None else X
        return function(
            X, self.y, loss=self.loss, regularizer=regularizer, **self.arguments, **more
        )

    def solve(self, X=None, **more):
        return self.call(pqframe.solve, X, **more)

    @property
    def shares(self):
        factors = self.arguments.get("class_weight", {})
        weights = np.array([factors.get(label, 1.0) for label in self.y])
        weights *= self.arguments.get("sample_weight", 1.0)
        return weights / weights.sum()

    def penalty(self, w):
        """`w` has a column per class, or one column."""
        features, options = self.X.shape[1], self.options
        if self.arguments.get("standardize"):
            spread = np.sqrt(self.shares @ (self.X - self.shares @ self.X) ** 2)
            w = cp.multiply(spread[:, None], w)
        absolute, square = cp.sum(cp.abs(w), axis=1), cp.sum(cp.square(w), axis=1) / 2
        if "group" not in self.name:
            weights = options.get("weights", np.ones(features))
            l1, l2 = {"l1": (1, 0), "ridge": (0, 1), "none": (0, 0)}.get(self.name, (RATIO, 0.7))
            return sum(c * weights @ term for c, term in ((l1, absolute), (l2, square)) if c)
        labels = options.get("groups", np.arange(features) // options.get("size", 1))
        members = [np.flatnonzero(labels == label) for label in sorted(set(labels))]
        weights = options.get("weights", np.sqrt([len(rows) for rows in members]))
        norms = weights @ cp.hstack([cp.norm(w[rows], "fro") for rows in members])
        if self.name == "group":
            return norms
        return RATIO * options.get("l1_weights", np.ones(features)) @ absolute + (1 - RATIO) * norms

    def objective(self, w, b, lam):
        z = self.X @ w + np.ones((len(self.y), 1)) @ b
        if "offset" in self.arguments:
            z = z + self.arguments["offset"].reshape(z.shape)
        if self.loss == "multinomial":
            losses = cp.log_sum_exp(z, axis=1) - cp.sum(cp.multiply(np.eye(3)[self.y], z), axis=1)
        else:
            losses = oracle.LOSSES[self.loss](z[:, 0], self.y)
        return self.shares @ losses + lam * self.penalty(w)

    def bounds(self):
        lower = self.options.get("lower", 0.0 if self.options.get("positive") else -np.inf)
        upper = self.options.get("upper", np.inf)
        return [np.broadcast_to(bound, self.X.shape[1]) for bound in (lower, upper)]

    def optimum(self, lam):
        outputs = 3 if self.loss == "multinomial" else 1
        w = cp.Variable((self.X.shape[1], outputs))
        fitted = self.arguments.get("intercept", True)
        b = cp.Variable((1, outputs)) if fitted else np.zeros((1, outputs))
        constraints = [
            sign * w[rows] >= sign * bound[rows, None]
            for sign, bound in zip((1, -1), self.bounds(), strict=True)
            if len(rows := np.flatnonzero(np.isfinite(bound)))
        ]
        return oracle.solved(self.objective(w, b, lam), constraints)

    def value(self, result):
        w = result.x.reshape(len(result.x), -1)
        lower, upper = self.bounds()
        assert ((lower - 1e-14 <= w.T) & (upper + 1e-14 >= w.T)).all()
        return self.objective(
            cp.Constant(w), np.reshape(result.intercept, (1, -1)), result.lam
        ).value


def regularizer_options(name, variant, columns, rng):
    options = {"l1_ratio": RATIO} if name in ("elastic-net", "sparse-group") else {}

    def weights(count):
        return rng.permutation(np.r_[0, rng.uniform(0.5, 2, count - 1)])

    if "group" in name:
        if variant in ("plain", "positive"):
            return options | {"size": 5}
        options["groups"] = 7 * rng.permutation(np.arange(columns) % (columns // 4 + 1)) - 3
        options["weights"] = weights(columns // 4 + 1)
        return options | ({"l1_weights": weights(columns)} if name == "sparse-group" else {})
    if variant == "positive":
        return options | {"positive": True}
    if variant != "plain" and name != "none":
        options["weights"] = weights(columns)
    if variant == "everything":
        options["lower"] = np.resize([-np.inf, -0.1, 0.0, 0.05, -1.0], columns)
        options["upper"] = np.resize([0.2, np.inf, 0.3], columns)
    return options


@functools.cache
def make_case(loss, name, variant, seed=0):
    """The variants: plain, weighted, positive (no intercept), everything, wide (and weighted)."""
    rows, columns = (30, 240) if variant == "wide" else (90, 11)
    rng = np.random.default_rng(seed)
    X, y = oracle.make_problem(loss, rows, columns, seed)
    if loss == "multinomial":
        y = np.digitize(y + rng.normal(size=rows), np.quantile(y, [0.3, 0.7]))
    arguments = {"intercept": variant != "positive"}
    if variant == "everything":
        arguments["sample_weight"] = rng.choice([0, 0.5, 1, 1, 3], rows)
        arguments["offset"] = 0.3 * rng.normal(size=(rows, 3) if loss == "multinomial" else rows)
        arguments["standardize"] = True
        if loss in CLASSIFIERS:
            arguments["class_weight"] = {1: 2.5}
    return Case(X, y, loss, name, regularizer_options(name, variant, columns, rng), arguments)


@functools.cache
def reference(*key):
    case = make_case(*key)
    lam = 0.08 * case.call(prepare).lam_max()
    return case, lam, case.optimum(lam)


PAIRS = [
    (name, variant)
    for name in REGULARIZERS
    for variant in ("plain", "positive", "everything", "wide")
    if (name, variant) != ("none", "wide")  # interpolates, or has no optimum
]


@pytest.mark.sampled(46)
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(("name", "variant"), PAIRS)
def test_matches_cvxpy(loss, name, variant):
    case, lam, best = reference(loss, name, variant)
    for X in (case.X, sp.csc_array(case.X)):
        result = case.solve(X, lam=lam)
        assert result.converged
        assert case.value(result) == pytest.approx(best, rel=1e-6)
        assert result.objective == pytest.approx(case.value(result), rel=1e-10)
        assert result.gap <= 1e-6 * abs(result.objective)


@pytest.mark.filterwarnings("ignore::pqframe.ConvergenceWarning")
@pytest.mark.sampled(46)
@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(("name", "variant"), PAIRS)
def test_gap_bounds_the_error_at_early_iterates(loss, name, variant):
    case, lam, best = reference(loss, name, variant)
    rng, gaps = np.random.default_rng(1), 0
    solution = case.solve(lam=lam)
    for distance, iterations in [(0, 0), (0, 1), (0, 3), (0, 8), (0.1, 0), (0.1, 2), (1e-3, 0)]:
        x0 = solution.x * (1 + distance * rng.normal(size=solution.x.shape))
        x0 = attrs.evolve(solution, x=x0) if distance else None
        hessian = rng.choice(["identity", "lbfgs", None])
        result = case.solve(lam=lam, x0=x0, max_iter=iterations, hessian=hessian)
        if result.gap is not None:
            gaps += 1
            assert result.objective - best <= result.gap + 1e-8 * abs(best)
    assert gaps


@pytest.mark.parametrize("name", ["group", "sparse-group"])
@pytest.mark.parametrize("variant", ["everything", "wide"])
@pytest.mark.parametrize(
    "parts",
    [
        {"hessian": "newton"},
        {"hessian": "lbfgs"},
        {"hessian": "identity", "subsolver": "cd"},
        {"hessian": "lbfgs", "subsolver": "fista"},
        {"hessian": "newton", "subsolver": "cd:order=uniform,budget=3"},
        {"hessian": "lbfgs", "subsolver": "cd:order=cyclic,budget=theory"},
        {"method": "apga"},
        {"method": "pqna-lbfgs"},
        {"method": "apqna-fh"},
    ],
    ids=lambda parts: " ".join(parts.values()),
)
def test_groups_with_other_parts(name, variant, parts):
    case, lam, best = reference("logistic", name, variant)
    assert case.value(case.solve(lam=lam, **parts)) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("name", ["group", "sparse-group"])
def test_each_multinomial_feature_is_a_group_by_default(name):
    case = make_case("multinomial", name, "plain")
    case = attrs.evolve(case, options={k: v for k, v in case.options.items() if k != "size"})
    result = case.solve(lam_ratio=0.3)
    assert case.value(result) == pytest.approx(case.optimum(result.lam), rel=1e-6)
    assert 0 < result.x.any(axis=1).sum() < len(result.x)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("name", SPARSE)
@pytest.mark.parametrize("variant", ["plain", "positive", "weighted", "wide"])
def test_lam_max_is_where_the_first_coefficient_enters(loss, name, variant):
    case = make_case(loss, name, variant)
    top = case.solve(lam_ratio=1)
    zero = case.solve(lam=1e6 * top.lam).x == 0
    assert zero.mean() > 0.5
    for result in (top, case.solve(lam=1.5 * top.lam)):
        assert result.converged
        assert result.iterations == 0
        assert not result.x[zero].any()
    assert case.solve(lam_ratio=0.999, tol=1e-10).x[zero].any()
