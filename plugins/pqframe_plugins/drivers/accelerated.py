"""Algorithms 2, 5 and 6 of Ghanbari and Scheinberg, "Proximal Quasi-Newton Methods for
Regularized Convex Optimization with Linear and Accelerated Sublinear Convergence Rates"."""

import math
from collections.abc import Generator

import attrs

from pqframe.parts import Point, Setup, Step, largest_multiple, options, stiffen
from pqframe_plugins.drivers.eta_relaxed import MOST_RETRIES, NO_STEP

_COLLAPSED = 1e-12


@attrs.frozen(kw_only=True)
class Accelerated:
    """Step from an extrapolated point y with H = G / step, where G is the Hessian's form.

    theta="one" is FISTA's momentum whatever H does: Algorithm 2, and the paper's APQNA-LBFGS.
    theta="stated" takes the largest sigma with sigma H <= the previous sigma H: Algorithm 5, which
    for a fixed G is Algorithm 6. While G stays the same, the step grows by `growth` each
    iteration. `restart` drops the momentum whenever F rises.
    """

    theta: str = options.choice("one", "stated")
    growth: float = options.number(1.0, least=1, below=math.inf)
    restart: bool = options.flag(False)

    def refusal(self, setup: Setup) -> str | None:
        if getattr(setup.acceptance, "majorizes", False):
            return None
        return (
            "The accelerated rate needs F <= Q at each step, which a relaxed test does not ensure."
        )

    def iterate(self, setup: Setup, x: Point) -> Generator[Step, None, str]:
        problem, curvature = setup.problem, setup.curvature
        x_old, t_old, step, sigma_old = x, 0.0, 1.0, 1.0  # t_0 = 0 gives t_1 = 1 and y_1 = x_0
        form_old = None
        while True:
            form = curvature.form(x)
            stated = self.theta == "stated" and not getattr(curvature, "warming_up", False)
            if not stated or form_old is None:
                reach = 1.0  # sigma H = reach * G
            else:
                reach *= largest_multiple(form, form_old, problem.size)
            if reach < _COLLAPSED:
                return f"sigma collapsed to {reach * step:.1e} under Algorithm 5. Use theta=one."
            step = step * self.growth if form is form_old else 1.0
            y, t = x, None
            for _ in range(MOST_RETRIES):
                sigma = reach * step
                theta = sigma_old / sigma if stated else 1.0
                t, tried = (1 + math.sqrt(1 + 4 * theta * t_old**2)) / 2, t
                if t != tried:
                    y = problem.blend(x_old, x, 1 + (t_old - 1) / t) if t_old > 1 else x
                if not math.isfinite(y.value):  # the momentum left the domain of f
                    y, t, t_old = x, 1.0, 0.0
                trial = setup.propose(y, stiffen(form, 1 / step))
                if (retry := setup.acceptance.judge(trial)) is None:
                    break
                step *= retry.factor
            else:
                return NO_STEP
            x_old, x, t_old, sigma_old = x, trial.point, t, sigma
            form_old = None if getattr(curvature, "warming_up", False) else form
            curvature.update(x_old, x)
            if self.restart and x.objective > x_old.objective:
                t_old = 0.0
            yield Step(x, {"sigma": sigma, "t": t})
