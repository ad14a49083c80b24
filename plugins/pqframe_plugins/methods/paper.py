"""The methods of Ghanbari and Scheinberg, with their settings and their stopping rule.

None uses working sets, centring, a diagonal seed or restarts.
"""

import attrs

from pqframe.parts import Method, Plan, Problem, options

# The first that can work is used: `fista` stands in for a regularizer that has only a prox.
_INEXACT = ("cd:order=uniform,budget=experiments", "fista")
_EXACT = ("prox", *_INEXACT)
_RELAXED = ("relaxed", "strict")


class _Paper(Method):
    stop = "subgradient"
    tol = 1e-5


@attrs.frozen
class PGA(_Paper):
    """Algorithm 1: proximal gradient with backtracking."""

    def plan(self, problem: Problem) -> Plan:
        driver = "eta-relaxed:growth=1.015"
        return Plan(hessian="identity", subsolver=_EXACT, acceptance="strict", driver=driver)


@attrs.frozen
class APGA(_Paper):
    """Algorithm 2: FISTA with backtracking."""

    def plan(self, problem: Problem) -> Plan:
        return Plan(hessian="identity", subsolver=_EXACT, acceptance="strict", driver="accelerated")


@attrs.frozen(kw_only=True)
class PQNALBFGS(_Paper):
    """Algorithm 3 with L-BFGS."""

    memory: int = options.count(10, most=1000)

    def plan(self, problem: Problem) -> Plan:
        hessian = f"lbfgs:memory={self.memory},seed=scalar"
        return Plan(hessian=hessian, subsolver=_INEXACT, acceptance=_RELAXED, driver="eta-relaxed")


@attrs.frozen(kw_only=True)
class PQNAFH(_Paper):
    """Algorithm 3 with the L-BFGS matrix of the first `memory` steps."""

    memory: int = options.count(8, most=1000)

    def plan(self, problem: Problem) -> Plan:
        hessian = f"fixed:k={self.memory},seed=scalar"
        driver = "eta-relaxed:growth=1.015,cautious=false"
        return Plan(hessian=hessian, subsolver=_INEXACT, acceptance=_RELAXED, driver=driver)


@attrs.frozen(kw_only=True)
class APQNALBFGS(_Paper):
    """Algorithm 5 with L-BFGS and theta = 1, as in the paper's experiments."""

    memory: int = options.count(9, most=1000)

    def plan(self, problem: Problem) -> Plan:
        hessian = f"lbfgs:memory={self.memory},seed=scalar"
        return Plan(hessian=hessian, subsolver=_INEXACT, acceptance="strict", driver="accelerated")


@attrs.frozen(kw_only=True)
class APQNAFH(_Paper):
    """Algorithm 6 with the L-BFGS matrix of `memory` first steps, which have no momentum."""

    memory: int = options.count(8, most=1000)

    def plan(self, problem: Problem) -> Plan:
        hessian = f"fixed:k={self.memory},seed=scalar"
        driver = "accelerated:theta=stated,growth=1.015"
        return Plan(hessian=hessian, subsolver=_INEXACT, acceptance="strict", driver=driver)
