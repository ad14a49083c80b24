"""The one place that chooses a solver for a problem."""

from pqframe.problem.composite import Point, Problem
from pqframe.solver.compiled.eligibility import compiled_twin
from pqframe.solver.compiled.solver import CompiledSolver
from pqframe.solver.interface import Solver
from pqframe.solver.loop import PythonSolver
from pqframe.solver.reweighted import ReweightedSolver
from pqframe.solver.settings import Settings


def make_solver(problem: Problem, null: Point, start: Point, settings: Settings) -> Solver:
    if problem.penalty.concave is not None:
        return ReweightedSolver(problem, null, start, settings, PythonSolver)
    if twin := compiled_twin(problem, null, settings):
        return CompiledSolver(problem, null, start, settings, twin)
    return PythonSolver(problem, null, start, settings)
