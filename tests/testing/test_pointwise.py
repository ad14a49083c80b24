import numpy as np
import pytest
from scipy.special import expit

from pqframe import InputError, PointwiseLoss
from pqframe.testing import assert_conforms
from pqframe_plugins.losses.huber import Huber
from pqframe_plugins.losses.logistic import Logistic
from pqframe_plugins.losses.multinomial import Multinomial
from pqframe_plugins.losses.squared import Squared


def loss(base=PointwiseLoss, **members):
    """A loss with these members, whose functions take no `self`."""
    members = {k: staticmethod(v) if callable(v) else v for k, v in members.items()}
    return type("Candidate", (base,), members)()


def squares(**members):
    plain = {"value": lambda z, y: (z - y) ** 2 / 2, "derivative": lambda z, y: z - y}
    return loss(**plain | members)


def positive(y):
    if (y <= 0).any():
        raise InputError("y must be positive.")


def in_thousands(y):
    if (y < 1000).any():
        raise InputError("y must be at least 1000.")


CORRECT = {
    "narrow huber": Huber(delta=1e-7),
    "kinks at the targets": loss(
        value=lambda z, y: np.where(z > y, 3, 1) * (z - y) ** 2,
        derivative=lambda z, y: np.where(z > y, 6, 2) * (z - y),
        curvature=lambda z, y: np.where(z > y, 6, 2),
    ),
    "log cosh, which cancels": loss(
        value=lambda z, y: np.logaddexp(z - y, y - z) - np.log(2),
        derivative=lambda z, y: np.tanh(z - y),
        curvature=lambda z, y: 1 - np.tanh(z - y) ** 2,
    ),
    "quartic": loss(
        value=lambda z, y: (z - y) ** 4,
        derivative=lambda z, y: 4 * (z - y) ** 3,
        curvature=lambda z, y: 12 * (z - y) ** 2,
    ),
    "gamma, for positive targets": loss(
        value=lambda z, y: z + y * np.exp(-z),
        derivative=lambda z, y: 1 - y * np.exp(-z),
        check_targets=positive,
    ),
    "finite only for positive z": loss(
        value=lambda z, y: np.where(z > 0, z - y * np.log(z), np.inf),
        derivative=lambda z, y: 1 - y / z,
        curvature=lambda z, y: y / z**2,
        check_targets=positive,
        link=lambda mean: mean,
    ),
    "exponential": loss(
        labels="binary",
        value=lambda z, y: np.exp(-y * z),
        derivative=lambda z, y: -y * np.exp(-y * z),
    ),
}


@pytest.mark.parametrize("name", [*CORRECT, "huber", "squared-hinge", "multinomial"])
def test_no_false_alarms(name):
    for seed in range(4):
        assert_conforms(CORRECT.get(name, name), seed=seed)


WRONG = [
    (squares(derivative=lambda z, y: y - z), "gradient", "The sign is flipped"),
    (squares(derivative=lambda z, y: 2 * (z - y)), "gradient", "2 times what"),
    (squares(derivative=lambda z, y: 1.0001 * (z - y)), "gradient", "finite differences give"),
    (squares(derivative=lambda z, y: np.minimum(z - y, 5)), "gradient", "is 5, but"),
    (squares(curvature=lambda z, y: np.full_like(z, 1.01)), "curvature", "1.01 times"),
    (loss(Huber, curvature=lambda z, y: np.ones_like(z)), "curvature", "differences give 0"),
    (loss(Logistic, quadratic=True), "curvature", "quadratic is True"),
    (loss(Multinomial, curvature_product=lambda z, y, m: m), "curvature", "curvature_product"),
    (loss(Multinomial, curvature=lambda z, y: expit(z)), "curvature", "curvature[0]"),
    (squares(conjugate=lambda u, y: u * (u / 2 - y)), "conjugate", "Fenchel-Young"),
    (loss(Huber, conjugate=lambda u, y: u * (u / 2 + y)), "conjugate", "Return infinity"),
    (squares(value=lambda z, y: np.mean((z - y) ** 2) / 2), "calls", "returned one number"),
    (squares(value=lambda z, y: None), "calls", "returned None"),
    (squares(derivative=lambda z, y: (z - y) / len(z)), "calls", "the core takes the mean"),
    (squares(derivative=lambda z, y: np.subtract(z, y, out=z)), "calls", "changed z in place"),
    (squares(derivative=lambda z, y: (z - y) ** 2 / (z - y)), "calls", "derivative is NaN"),
    (squares(derivative=lambda z, y: z.missing), "calls", "test_pointwise.py line"),
    (loss(value=lambda z, y: z * z), "calls", "must define derivative"),
    (squares(labels="two"), "targets", "labels must be"),
    (squares(check_targets=in_thousands), "targets", "data of your own"),
    (
        loss(
            value=lambda z, y: np.log1p((z - y) ** 2),
            derivative=lambda z, y: 2 * (z - y) / (1 + (z - y) ** 2),
        ),
        "convexity",
        "not convex",
    ),
    (
        loss(value=lambda z, y: np.abs(z - y), derivative=lambda z, y: np.sign(z - y)),
        "smoothness",
        "derivative jumps",
    ),
    (
        loss(Logistic, derivative=lambda z, y: -y * np.exp(-y * z) / (1 + np.exp(-y * z))),
        "large z",
        "derivative is not finite",
    ),
    (squares(fused=lambda z, y, w, _: (w @ (z - y) ** 2, None, None)), "fused", "sum(weights"),
    (
        squares(fused=lambda z, y, w, _: (w @ (z - y) ** 2 / 2, z - y, None)),
        "fused",
        "weights * derivative",
    ),
    (loss(Squared, fused_conjugate=lambda s, y, w, f, _: s @ y), "fused", "fused_conjugate gives"),
    (loss(Huber, link=lambda mean: np.zeros(2)), "link, response", "link must return one number"),
    (loss(Multinomial, link=lambda mean: 0.0), "link, response", "shape (3,)"),
]


@pytest.mark.parametrize(("part", "name", "words"), WRONG, ids=[row[2] for row in WRONG])
def test_a_wrong_loss_is_caught(caught, part, name, words):
    caught(part, name, words)


def test_the_authors_own_data_is_used(caught):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 3))
    y = 1e6 + 1e4 * (X[:, 0] + rng.normal(size=50))
    assert_conforms(squares(check_targets=in_thousands), X=X, y=y)
    assert_conforms("huber", X=X, y=y)
    assert_conforms("logistic", X=X, y=np.where(y > 1e6, "yes", "no"))
    wrong_out_there = squares(derivative=lambda z, y: np.where(y > 1000, 2, 1) * (z - y))
    caught(wrong_out_there, "gradient", "2 times", y=y)
