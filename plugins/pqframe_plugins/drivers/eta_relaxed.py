"""Algorithms 1 and 3 of Ghanbari and Scheinberg, "Proximal Quasi-Newton Methods for Regularized
Convex Optimization with Linear and Accelerated Sublinear Convergence Rates"."""

import math
from collections.abc import Generator

import attrs

from pqframe.kernels import dot
from pqframe.parts import Point, Setup, Step, Trial, options, stiffen

MOST_RETRIES = 200
NO_STEP = "No step was accepted: the tolerance is below rounding error, or a gradient is wrong."


@attrs.frozen(kw_only=True)
class EtaRelaxed:
    """Step from each iterate with H = G / sigma + I / (2 mu), where G is the Hessian's form.

    While G keeps changing, a retry shrinks mu, which starts each iteration at `mu`. While G stays
    the same, a retry shrinks sigma, which then grows by `growth` after each step: if
    `cautious`, only after a step whose model would still have been above F.
    """

    mu: float = options.number(math.inf, above=0)
    growth: float = options.number(1.2, least=1, below=math.inf)
    cautious: bool = options.flag(True)

    def iterate(self, setup: Setup, point: Point) -> Generator[Step, None, str]:
        sigma, previous, trial = 1.0, None, None
        while True:
            # Choose G and mu.
            form, shift = setup.curvature.form(point), 1 / (2 * self.mu)
            fixed = form is previous
            if not fixed or trial is None:
                sigma = 1.0
            elif not self.cautious or trial.rise < trial.quadratic / self.growth:
                sigma *= self.growth

            # Backtrack until the decrease is sufficient.
            trial = setup.propose(point, stiffen(form, 1 / sigma, shift))
            for _ in range(MOST_RETRIES):
                retry = setup.acceptance.judge(trial)
                if retry is None:
                    break
                if retry.shorten:
                    trial = trial.shortened(retry.factor)
                    continue
                if fixed:
                    sigma *= retry.factor
                else:
                    shift = shift / retry.factor if shift else _first_shift(trial, retry.factor)
                trial = setup.propose(point, stiffen(form, 1 / sigma, shift))
            else:
                return NO_STEP

            setup.curvature.update(point, trial.point)
            point, previous = trial.point, form
            yield Step(point, {"sigma": sigma, "mu": 1 / (2 * shift) if shift else math.inf})


def _first_shift(trial: Trial, factor: float) -> float:
    """From mu = infinity, the shift that stiffens the rejected direction by 1 / factor."""
    d = trial.point.x - trial.base.x
    length = dot(d, d)
    shift = 2 * trial.quadratic / length * (1 / factor - 1) if length else 0.0
    return shift if 0 < shift < math.inf else 1.0
