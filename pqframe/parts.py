"""The contracts for writing a part: what it is given, and what it returns."""

from pqframe import options
from pqframe.engine.problem import Point, Problem
from pqframe.engine.setup import Method, Plan, Setup
from pqframe.engine.step import Model, Retry, Step, Trial
from pqframe.linalg.forms import DenseForm, DiagonalForm, LowRankForm, stiffen
from pqframe.linalg.native import Array
from pqframe.penalty.base import Penalty
from pqframe.penalty.binding import TermsRegularizer
from pqframe.penalty.terms import Terms
from pqframe.protocols import (
    Acceptance,
    Driver,
    Form,
    Hessian,
    HessianState,
    Loss,
    Regularizer,
    SmoothFunction,
    Subsolver,
)

__all__ = [
    "Acceptance",
    "Array",
    "DenseForm",
    "DiagonalForm",
    "Driver",
    "Form",
    "Hessian",
    "HessianState",
    "Loss",
    "LowRankForm",
    "Method",
    "Model",
    "Penalty",
    "Plan",
    "Point",
    "Problem",
    "Regularizer",
    "Retry",
    "Setup",
    "SmoothFunction",
    "Step",
    "Subsolver",
    "Terms",
    "TermsRegularizer",
    "Trial",
    "options",
    "stiffen",
]
