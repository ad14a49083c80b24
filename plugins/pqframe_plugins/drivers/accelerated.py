"""Algorithms 2, 5 and 6 of Ghanbari and Scheinberg, "Proximal Quasi-Newton Methods for
Regularized Convex Optimization with Linear and Accelerated Sublinear Convergence Rates"."""

import math
from collections.abc import Generator

import attrs

from pqframe.kernels import largest_multiple
from pqframe.parts import Point, Setup, Step, options, stiffen
from pqframe_plugins.drivers.eta_relaxed import MOST_RETRIES, NO_STEP

_COLLAPSED = 1e-12


@attrs.frozen(kw_only=True)
class Accelerated:
    """Step from an extrapolated point y with H = G / step, where G is the Hessian's form.

    theta="one" is FISTA's momentum whatever H does: Algorithm 2, and the paper's APQNA-LBFGS.
    theta="stated" takes the largest sigma with sigma H <= the previous sigma H: Algorithm 5, which
    for a fixed G is Algorithm 6. While G stays the same, the step grows by `growth` each
    iteration. `restart` drops the momentum whenever F rises. There is none while a Hessian is
    warming up.
    """

    theta: str = options.choice("one", "stated")
    growth: float = options.number(1.0, least=1, below=math.inf)
    restart: bool = options.flag(False)

    def refusal(self, setup: Setup) -> str | None:
        if setup.majorizes:
            return None
        return (
            "The accelerated rate needs F <= Q at each step, which a relaxed test does not ensure."
        )

    def iterate(self, setup: Setup, x: Point) -> Generator[Step, None, str]:
        problem, curvature, stated = setup.problem, setup.curvature, self.theta == "stated"
        x_old, t_old, form_old = x, 0.0, None  # t_0 = 0 gives t_1 = 1 and y_1 = x_0
        step = reach = sigma_old = sigma_first = 1.0  # H = G / step, and sigma H = reach * G
        while True:
            # Choose H and sigma, with sigma H <= the previous sigma H if that is enforced.
            form = curvature.form(x)
            step = step * self.growth if form is form_old else 1.0
            if stated and form_old is not None and form is not form_old:
                reach *= largest_multiple(form, form_old, problem.size)
                if reach < _COLLAPSED * sigma_first:
                    return f"sigma collapsed to {reach:.1e} under Algorithm 5. Use theta=one."

            # Backtrack until F <= Q. A new sigma changes theta, hence t and y.
            y, t = x, None
            for _ in range(MOST_RETRIES):
                sigma = reach * step
                theta = sigma_old / sigma if stated else 1.0
                t, tried = (1 + math.sqrt(1 + 4 * theta * t_old**2)) / 2, t
                if t != tried and t_old > 1:
                    y = problem.blend(x_old, x, 1 + (t_old - 1) / t)
                if not math.isfinite(y.value):  # the momentum left the domain of f
                    y, t, t_old = x, 1.0, 0.0
                trial = setup.propose(y, stiffen(form, 1 / step))
                if (retry := setup.acceptance.judge(trial)) is None:
                    break
                step *= retry.factor
            else:
                return NO_STEP

            sigma_first = sigma if form_old is None else sigma_first
            x_old, x, t_old, sigma_old, form_old = x, trial.point, t, sigma, form
            if setup.warming_up:  # Algorithm 6 starts once G is fixed
                t_old, form_old = 0.0, None
            if self.restart and x.objective > x_old.objective:
                t_old = 0.0
            curvature.update(x_old, x)
            yield Step(x, {"sigma": sigma, "t": t})
