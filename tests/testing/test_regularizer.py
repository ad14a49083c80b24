import attrs
import numpy as np
import pytest

from pqframe import InputError
from pqframe.parts import Terms, TermsRegularizer
from pqframe.testing import assert_conforms, check


def soft(v, step):
    return np.sign(v) * np.maximum(np.abs(v) - step, 0)


def length(x):
    return np.sqrt(np.sum(x**2))


def block(v, step):
    return v * max(1 - step / length(v), 0) if v.any() else v


def regularizer(**members):
    """L1, except for these members, whose functions take no `self`."""
    members = {"value": lambda x: np.abs(x).sum(), "prox": soft} | members
    members = {k: staticmethod(v) if callable(v) else v for k, v in members.items()}
    return type("Candidate", (), members)()


def non_negative(x):
    return x.sum() if (x >= 0).all() else np.inf


@attrs.frozen(eq=False)
class Weighted:
    weights: np.ndarray

    separable = True

    def value(self, x):
        return (np.abs(x).T * self.weights).sum()

    def prox(self, v, step):
        return soft(v, (np.transpose(step * np.ones_like(v)) * self.weights).T)

    def restrict(self, columns):
        return Weighted(self.weights[columns])

    def dual_norm(self, v):
        return (np.abs(v).T / self.weights).max()


class Sorts(Weighted):
    def restrict(self, columns):
        return Weighted(self.weights[np.sort(columns)])


class Box(TermsRegularizer):
    def terms(self, shape):
        return Terms(l1=0.5, l2=1.0, lower=0.2, upper=1.0)


CORRECT = {
    "every capability": Weighted(np.linspace(0.5, 2, 7)),
    "euclidean norm": regularizer(value=length, prox=block, dual_norm=length),
    "non-negative": regularizer(value=non_negative, prox=lambda v, t: np.maximum(v - t, 0)),
    "ball": regularizer(
        value=lambda x: 0.0 if length(x) <= 1 + 1e-12 else np.inf,
        prox=lambda v, t: v / max(length(v), 1),
    ),
    "bounds that exclude zero": Box(),
}


@pytest.mark.parametrize("name", CORRECT)
def test_no_false_alarms(name):
    assert_conforms(CORRECT[name])


def test_a_regularizer_of_matrices_alone():
    def prox(v, step):
        if v.ndim != 2:
            raise InputError("The nuclear norm needs a matrix.")
        left, values, right = np.linalg.svd(v, full_matrices=False)
        return left * soft(values, step) @ right

    nuclear = regularizer(
        value=lambda x: np.linalg.norm(x, "nuc"),
        prox=prox,
        dual_norm=lambda v: np.linalg.norm(v, 2),
    )
    assert_conforms(nuclear)
    report = check(nuclear, x0=np.zeros((5, 2)))
    assert report and "(5, 2)" in report.findings[0].message


def in_place(v, step):
    v -= np.clip(v, -step, step)
    return v


WRONG = [
    (regularizer(prox=lambda v, t: soft(v, t / 2)), "prox", "prox(v, 2 * step) gives"),
    (regularizer(prox=lambda v, t: soft(v, 1.01 * t)), "prox", "does not minimise"),
    (regularizer(prox=lambda v, t: soft(v, 0.3)), "prox", "step = 0.02"),
    (regularizer(prox=lambda v, t: v * (np.abs(v) > t)), "prox", "does not minimise"),
    (regularizer(value=length), "prox", "does not minimise"),
    (regularizer(value=non_negative), "prox", "must land in the domain"),
    (regularizer(prox=in_place), "calls", "prox changed v in place"),
    (regularizer(value=np.abs), "calls", "must return one number"),
    (regularizer(value=lambda x: np.sqrt(np.abs(x)).sum()), "convexity", "not convex"),
    (
        regularizer(value=length, prox=lambda v, t: v / length(v) * max(length(v) - t, 0)),
        "calls",
        "has NaN",
    ),
    (regularizer(prox=lambda v, t: t * soft(v / t, 1)), "step 0", "step can be zero"),
    (
        regularizer(value=non_negative, prox=lambda v, t: np.maximum(v - t, 0) if t else v),
        "step 0",
        "nearest point",
    ),
    (
        regularizer(
            value=length,
            prox=lambda v, t: v * np.maximum(1 - t / max(length(v), 1e-300), 0),
            separable=True,
        ),
        "separable",
        "separable is True",
    ),
    (regularizer(dual_norm=length), "dual_norm", "too large"),
    (regularizer(dual_norm=lambda v: np.abs(v).mean()), "dual_norm", "too small"),
    (
        regularizer(value=lambda x: np.sum(x**2) / 2, prox=lambda v, t: v / (1 + t), dual_norm=max),
        "dual_norm",
        "only for a norm",
    ),
    (Sorts(np.linspace(0.5, 2, 7)), "restrict", "not sorted"),
    (regularizer(terms=lambda shape: Terms(l1=2.0)), "terms", "disagrees with terms"),
    (regularizer(value=lambda x: np.linalg.norm(x, 1)), "matrices", "'multinomial'"),
]


@pytest.mark.parametrize(("part", "name", "words"), WRONG, ids=[row[2] for row in WRONG])
def test_a_wrong_regularizer_is_caught(caught, part, name, words):
    caught(part, name, words)
