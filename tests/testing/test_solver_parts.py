import itertools

import numpy as np
import pytest

from pqframe.parts import DenseForm, DiagonalForm, Method, Plan, Retry, Step, stiffen
from pqframe.testing import assert_conforms
from pqframe_plugins.hessians.fixed import Fixed

FEW = {"x0": np.zeros(6)}


def part(**members):
    return type("Candidate", (), members)()


def hessian(form, **members):
    """A model whose state has `form(self, point)`, and `size`."""
    members = {"form": form, "update": lambda self, old, new: None} | members
    return part(start=lambda self, problem, rng: part(size=problem.size, **members))


def identity(self, point):
    return DiagonalForm(np.ones(self.size))


def matrix_with(index, entry):
    def form(self, point):
        matrix = np.eye(self.size)
        matrix[index] = entry
        return part(matvec=lambda _, v: matrix @ v)

    return hessian(form)


def secant_scale(self, old, new):
    step = new.x - old.x
    self.scale = step @ (new.gradient - old.gradient) / (step @ step)


def reused(self, point):
    self.kept = getattr(self, "kept", DenseForm(np.eye(self.size)))
    return self.kept


def grows_in_place(self, old, new):
    self.kept.matrix *= 1.1


def subtracts_in_place(self, old, new):
    old.x -= new.x


def exact_diagonal(self, problem, rng):
    return hessian(lambda _, point: DiagonalForm(problem.hessian_diagonal(point))).start(
        problem, rng
    )


def gradient_step(model, step=0.1):
    return model.penalty.prox(model.center - step * model.gradient, step)


def overwrites_center(self, model):
    model.center -= 0.01 * model.gradient
    return model.center


def driver(advance):
    def iterate(self, setup, point):
        while True:
            trial = setup.propose(point, stiffen(setup.curvature.form(point), 20.0))
            yield (step := advance(point, trial))
            point = step.point

    return part(iterate=iterate)


def moves_in_place(point, trial):
    point.x[:] = trial.point.x
    return Step(point)


def never_yields(self, setup, point):
    while True:
        point = setup.propose(point, DiagonalForm(np.full(len(point.x), 20.0))).point


def method(**slots):
    plain = {"hessian": "lbfgs", "subsolver": "cd", "acceptance": "strict", "driver": "eta-relaxed"}
    return type("Candidate", (Method,), {"plan": lambda self, problem: Plan(**plain | slots)})()


CALLS = itertools.count()

WRONG = [
    (matrix_with((2, 2), -0.5), "definiteness", "eigenvalues run from -0.5 to 1"),
    (matrix_with((0, 1), 0.5), "symmetry", "H[0, 1] = 0.5"),
    (hessian(lambda self, point: np.eye(self.size)), "calls", "Wrap an array"),
    (hessian(lambda self, point: part(matvec=lambda _, v: np.abs(v))), "calls", "not linear"),
    (
        hessian(lambda s, p: part(matvec=lambda _, v: 2 * v, diagonal=lambda _: np.ones(s.size))),
        "diagonal",
        "is 1, but matvec gives 2",
    ),
    (
        hessian(lambda s, p: DiagonalForm(np.full(s.size, s.scale)), scale=1, update=secant_scale),
        "calls",
        "a step can be zero",
    ),
    (hessian(reused, update=grows_in_place), "old forms", "after it had been handed out"),
    (hessian(identity, update=subtracts_in_place), "calls", "changed old.x in place"),
    (hessian(identity, carry=lambda self, problem, kept: None), "carry", "a move from"),
    (
        part(start=exact_diagonal, refusal=lambda _, s: "" if s.problem.rows else "No."),
        "definiteness",
        "zero column",
    ),
    (part(start=exact_diagonal, refusal=lambda _, setup: "Never."), "calls", "Never."),
    (part(solve=lambda _, m: m.center + m.gradient), "model decrease", "raised the model"),
    (part(solve=lambda _, m: gradient_step(m) - m.center), "model decrease", "not a step"),
    (part(solve=overwrites_center), "model decrease", "changed model.center in place"),
    (part(solve=lambda _, m: gradient_step(m)[1:]), "model decrease", "returned shape"),
    (part(solve=lambda _, m: m.center.copy()), "optimum", "but the optimum is"),
    (part(judge=lambda _, trial: trial.actual < 0), "calls", "None to accept"),
    (part(judge=lambda _, trial: None if trial.excess <= 0 else Retry(2.0)), "calls", "factor"),
    (part(judge=lambda _, trial: None), "verdicts", "raises F"),
    (part(judge=lambda _, trial: Retry(0.5)), "verdicts", "would never end"),
    (
        part(judge=lambda _, t: Retry(0.5) if 0 < t.actual < np.inf else None),
        "verdicts",
        "raises F by inf",
    ),
    (
        part(judge=lambda _, trial: None if trial.actual < 0 else Retry(0.5), majorizes=True),
        "majorizes",
        "F - Q",
    ),
    (
        part(judge=lambda _, t: None if t.excess <= 0 else Retry(0.3 + next(CALLS) % 97 / 400)),
        "repeatability",
        "Keep nothing on the part",
    ),
    (driver(lambda point, trial: trial.point), "iterates", "must yield Step(point)"),
    (driver(moves_in_place), "iterates", "changed an iterate's x"),
    (driver(lambda point, trial: Step(point)), "optimum", "but the optimum is"),
    (part(iterate=never_yields), "iterates", "without yielding"),
    (part(iterate=lambda _, setup, point: point), "iterates", "must be a generator"),
    (method(hessian=("newton", "lbgfs")), "plan", "Did you mean 'lbfgs'"),
    (method(subsolver="prox"), "optimum", "needs a diagonal Hessian"),
    (part(plan=lambda _, problem: None), "plan", "Subclass pqframe.parts.Method"),
]


@pytest.mark.parametrize(("candidate", "name", "words"), WRONG, ids=[row[2] for row in WRONG])
def test_a_wrong_part_is_caught(caught, candidate, name, words):
    caught(candidate, name, words, **FEW)


def test_a_part_may_refuse_some_problems():
    assert_conforms(method(hessian="newton"))


def test_the_size_of_the_problems_follows_the_options():
    assert_conforms(Fixed(matrix=np.eye(5) + 0.1))


def test_ctrl_c_during_a_solve_ends_the_check():
    def solve(self, model):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        assert_conforms(part(solve=solve))
