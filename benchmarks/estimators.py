"""Time LassoCV and ElasticNetCV against scikit-learn's, both at their defaults.

The excess is how far each final fit is above the optimum at its own alpha, relatively.
"""

import argparse
import functools
import warnings
from pathlib import Path
from typing import Any

import cases
import numpy as np
from sklearn import datasets, linear_model
from timing import interleaved

import pqframe
import pqframe.sklearn


def excess(model: Any, X: Any, y: Any) -> float:
    w, ratio = model.coef_, getattr(model, "l1_ratio_", 1.0)
    penalty = ratio * np.abs(w).sum() + (1 - ratio) * w @ w / 2
    reached = np.mean((model.predict(X) - y) ** 2) / 2 + model.alpha_ * penalty
    regularizer = f"elastic-net:l1_ratio={ratio}"
    best = pqframe.solve(X, y, loss="lasso", regularizer=regularizer, lam=model.alpha_, tol=1e-12)
    return max(reached / best.objective - 1, 0.0)


def race(title: str, X: Any, y: Any) -> None:
    for name in ("LassoCV", "ElasticNetCV"):
        modules = {"pqframe": pqframe.sklearn, "scikit-learn": linear_model}
        models = {who: getattr(module, name)() for who, module in modules.items()}
        times = interleaved({who: functools.partial(m.fit, X, y) for who, m in models.items()})
        cells = [
            f"{who} {times[who] * 1e3:.1f} ms (alpha {m.alpha_:.4g}, excess {excess(m, X, y):.0e})"
            for who, m in models.items()
        ]
        speedup = times["scikit-learn"] / times["pqframe"]
        print(f"{title} {name}: {', '.join(cells)}, speed-up {speedup:.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="the folder that holds leukemia.svm.xz")
    folder = parser.parse_args().data
    warnings.filterwarnings("ignore", module="sklearn")
    race("diabetes", *datasets.load_diabetes(return_X_y=True))
    if folder:
        leukemia = cases.public("leukemia-lasso", folder)
        race("leukemia", leukemia.X, leukemia.y)


if __name__ == "__main__":
    main()
