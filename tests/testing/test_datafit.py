import numpy as np
import pytest

import pqframe
from pqframe.testing import check
from pqframe_plugins.losses.cox import Cox


class Smoothing(pqframe.Datafit):
    """Least squares that also charges for rough residuals."""

    def value(self, z, y):
        return (np.sum((z - y) ** 2) + np.sum(np.diff(z - y, axis=0) ** 2)) / (2 * len(z))

    def gradient(self, z, y):
        steps = np.diff(z - y, axis=0)
        return (z - y - np.diff(steps, axis=0, prepend=0, append=0)) / len(z)


def having(base, **members):
    return type("Mine", (base,), members)


@pytest.mark.parametrize(
    "part",
    [
        Smoothing,
        having(Smoothing, multitask=True, quadratic=True, lower_bound=lambda self, y: 0),
        having(Smoothing, labels="multiclass"),
        having(Smoothing, curvature_product=lambda self, z, y, move: self.gradient(move, 0)),
        having(Cox, check_targets=lambda self, y: None),
        "cox",
        "cox:ties=breslow",
    ],
)
def test_a_right_datafit_passes_and_is_solved(part):
    report = check(part)
    assert report and report.kind == "loss", report
    assert (report.findings[-1].check, report.findings[-1].status) == ("solve", "passed")


def in_place(self, z, y):
    z -= y
    return z / len(z)


@pytest.mark.parametrize(
    ("base", "member", "wrong", "name", "words"),
    [
        (Smoothing, "value", lambda s, z, y: (z - y) ** 2, "calls", "one number"),
        (Smoothing, "value", lambda s, z, y: np.inf, "targets", "not finite"),
        (Smoothing, "gradient", in_place, "calls", "changed z in place"),
        (Smoothing, "gradient", lambda s, z, y: (z - y) / len(z), "gradient", "at z ="),
        (Smoothing, "curvature", lambda s, z, y: -np.ones(len(z)), "curvature", "negative"),
        (Smoothing, "curvature_product", lambda s, z, y, move: move, "curvature", "finite diff"),
        (Smoothing, "conjugate", lambda s, u, y: u @ y, "conjugate", "Fenchel-Young"),
        (Smoothing, "lower_bound", lambda s, y: 0.01, "lower_bound", "but value is"),
        (Smoothing, "prepare_weighted", lambda s, y, weights: y, "weights", "ignores"),
        (Smoothing, "shift_invariant", True, "shift_invariant", "intercept"),
        (Smoothing, "lower_bond", lambda s, y: 0, "spelling", "`lower_bound`"),
        (Cox, "quadratic", True, "curvature", "not linear in z"),
        (Cox, "curvature_root", lambda s, z, y, m: 2 * y.root(z, m), "curvature", "4 times"),
        (Cox, "events", lambda s, y: y[:, 1], "reports", "boolean"),
        (Cox, "metrics", lambda s, z, y: 0.5, "reports", "dict"),
    ],
)
def test_each_slip_is_named(caught, base, member, wrong, name, words):
    caught(having(base, **{member: wrong}), name, words)


def test_the_authors_own_data_is_used(caught):
    X = np.random.default_rng(0).normal(size=(30, 3))
    y = np.c_[np.arange(30) % 7, np.arange(30) % 2, np.arange(30) % 3]
    assert "(30, 3)" in check("cox", X=X, y=y).findings[0].message
    caught("cox", "targets", "two target columns", X=X, y=y[:, 0])


def test_a_name_that_covers_several_kinds_is_checked_as_the_data_chooses():
    rng = np.random.default_rng(0)
    assert check("binomial", X=rng.normal(size=(30, 3)), y=rng.random(30))
