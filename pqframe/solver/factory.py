"""The one place that chooses a solver for a problem."""

from pqframe.problem.composite import Point, Problem
from pqframe.solver.interface import Solver
from pqframe.solver.loop import PythonSolver
from pqframe.solver.reweighted import ReweightedSolver
from pqframe.solver.settings import Settings


def make_solver(problem: Problem, null: Point, start: Point, settings: Settings) -> Solver:
    solver = PythonSolver(problem, null, start, settings)
    concave = problem.penalty.concave
    return solver if concave is None else ReweightedSolver(solver, concave)
