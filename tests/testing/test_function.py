import numpy as np
import pytest

from pqframe import InputError
from pqframe.testing import assert_conforms, check


class Squares:
    """|Ax - b|^2 / 2 + |x|^2 / 2, with every optional member."""

    quadratic = True

    def __init__(self, A, b):
        self.A, self.b, self.start = A, b, np.zeros(A.shape[1])
        self.H = A.T @ A + np.eye(A.shape[1])

    def value(self, x):
        return (np.sum((self.A @ x - self.b) ** 2) + x @ x) / 2

    def gradient(self, x):
        return self.H @ x - self.b @ self.A

    def hessian(self, x):
        return self.H

    def hessian_diagonal(self, x):
        return self.H.diagonal()

    def conjugate(self, u):
        x = np.linalg.solve(self.H, u + self.b @ self.A)
        return u @ x - self.value(x)

    def restrict(self, indices):
        return Squares(self.A[:, indices], self.b)


def general_loss(**members):
    class Loss:
        def bind(self, X, y):
            return type("Function", (Squares,), members)(X, y)

    return Loss()


def test_a_general_loss_passes_every_check():
    report = check(general_loss())
    assert {finding.status for finding in report.findings} == {"passed"}, report


def off_in_one_entry(self, x):
    return Squares.gradient(self, x) * [1, 1, 1, 1.01, 1]


def doubles_x(self, x):
    x *= 2
    return Squares.value(self, x / 2)


WRONG = [
    ({"gradient": off_in_one_entry}, "gradient", "gradient[3]"),
    ({"gradient": lambda self, x: x[:, None]}, "calls", "returned shape (5, 1)"),
    ({"value": doubles_x}, "calls", "value changed x in place"),
    ({"value": lambda self, x: np.inf}, "calls", "finite at the starting point"),
    ({"hessian": lambda self, x: self.H / 2}, "hessian", "0.5 times"),
    ({"hessian": lambda self, x: np.triu(self.H)}, "hessian", "not symmetric"),
    ({"hessian_diagonal": lambda self, x: self.H[0]}, "hessian_diagonal", "differences give"),
    ({"conjugate": lambda self, u: u @ u / 2}, "conjugate", "Fenchel-Young"),
    (
        {"restrict": lambda self, indices: Squares(self.A[:, np.sort(indices)], self.b)},
        "restrict",
        "not sorted",
    ),
]


@pytest.mark.parametrize(("members", "name", "words"), WRONG, ids=[row[2] for row in WRONG])
def test_a_wrong_general_loss_is_caught(caught, members, name, words):
    caught(general_loss(**members), name, words)


def test_bind_is_checked(caught):
    class Centres:
        def bind(self, X, y):
            X -= X.mean(axis=0)
            return Squares(X, y)

    class Picky:
        def bind(self, X, y):
            if X.shape[1] != 2:
                raise InputError("X needs two columns.")
            return Squares(X, y)

    caught(Centres(), "bind", "changed X in place")
    caught(Picky(), "bind", "X needs two columns")
    assert_conforms(Picky(), X=np.eye(3, 2), y=np.arange(3.0))


def entropy(x):
    return (np.sum(x * np.log(x)) if (x > 0).all() else np.inf), np.log(x) + 1


def hinges(x):
    return np.sum(np.maximum(x, 0) ** 2), 2 * np.maximum(x, 0)


def barrier(x):
    """Only its lower triangle counts, so only symmetric moves agree with the gradient."""
    spectrum = np.linalg.eigvalsh(x)
    return (-np.log(spectrum).sum() if spectrum[0] > 0 else np.inf), -np.linalg.inv(x)


def flat_and_high(x):
    return 1e6 + np.sum(np.exp(x / 100)), np.exp(x / 100) / 100


@pytest.mark.parametrize(
    ("function", "x0"),
    [
        (entropy, np.array([1e-3, 0.5, 40.0])),
        (hinges, np.zeros((2, 3))),
        (barrier, np.eye(4)),
        (flat_and_high, np.ones(50)),
    ],
)
def test_no_false_alarms_on_a_function(function, x0):
    for seed in range(4):
        assert_conforms(function, x0=x0, seed=seed)


def test_a_wrong_function_is_caught(caught):
    x0 = np.ones(3)
    caught(lambda x: (x @ x, x), "gradient", "0.5 times", x0=x0)
    caught(lambda x: (-x @ x, -2 * x), "convexity", "not convex", x0=x0)
    caught(lambda x: x @ x, "calls", "must return a pair", x0=x0)
    caught(
        lambda x: (barrier(x)[0], np.diag(np.diag(barrier(x)[1]))), "gradient", "is 0", x0=np.eye(3)
    )
