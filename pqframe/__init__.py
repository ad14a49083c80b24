"""Proximal quasi-Newton solvers for min f(x) + g(x), made of replaceable parts."""

from pqframe.errors import ConvergenceWarning, InputError, PqframeError

__all__ = ["ConvergenceWarning", "InputError", "PqframeError"]
