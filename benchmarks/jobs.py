"""Time the jobs that people run, a path and a cross-validation, against R's glmnet at its defaults.

Both standardise and fit an intercept, on three rows of every four.

path  On glmnet's lams. `matched` has the loosest `tol` at which no point's objective is 1e-4 above
      glmnet's; `default` certifies 1e-6. `NumPy loss` is the default with the loss as a plugin.
cv    `pqframe.fit` and `cv.glmnet` on the same five folds, and each one's loss on the other rows.
"""

import functools
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import cases
import numpy as np
import scipy.sparse as sp
from settings import NumpyLogistic
from timing import TOLERANCES, interleaved

import pqframe

FAMILIES = {"lasso": "gaussian", "logistic": "binomial", "multinomial": "multinomial"}
MATCH = 1e-4
WITH_DATA = ["diabetes-lasso", "breast-cancer", "digits-multinomial", "cadata-lasso", "a9a", "hapt"]
WITH_DATA += ["mnist-lasso", "leukemia", "leukemia-lasso", "pcmac", "pcmac-lasso", "farm-ads"]
WITH_DATA += ["newsgroups", "newsgroups-multinomial"]
PATH_ONLY = ["newsgroups-multinomial"]  # cv.glmnet takes minutes


def glmnet(job: str, case: cases.Case, folds: Any) -> tuple[float, Any, Any]:
    """Its seconds, its lams, and at each the intercept above the coefficients."""
    arrays = {"shape": case.X.shape, "y": case.y, "folds": folds}
    if sp.issparse(case.X):
        entries = case.X.tocoo()
        arrays |= {"rows": entries.row, "columns": entries.col, "X": entries.data}
    else:
        arrays["X"] = case.X.T
    with tempfile.TemporaryDirectory() as folder:
        for name, values in arrays.items():
            np.asarray(values, float).tofile(Path(folder, name))
        script = Path(__file__).with_name("glmnet_job.R")
        subprocess.run(["Rscript", script, job, FAMILIES[case.loss], folder], check=True)
        seconds, lams, found = (
            np.fromfile(Path(folder, name)) for name in ("seconds", "lams", "coefficients")
        )
    by_class = found.reshape(-1, len(lams), case.X.shape[1] + 1)
    return seconds[0], lams, by_class[0] if len(by_class) == 1 else np.moveaxis(by_class, 0, 2)


def spreads(X: Any) -> Any:
    if not sp.issparse(X):
        return X.std(axis=0)
    return np.sqrt(np.abs(np.ravel(X.power(2).mean(axis=0)) - np.ravel(X.mean(axis=0)) ** 2))


def race_path(case: cases.Case, folds: Any) -> dict[str, float]:
    seconds, lams, theirs = glmnet("path", case, folds)
    spread = spreads(case.X)

    def objective(w: Any, b: Any, lam: float) -> float:
        return case.objective(w, b, 0.0) + lam * np.sum(spread @ np.abs(w))

    goals = [objective(w[1:], w[0], lam) * (1 + MATCH) for w, lam in zip(theirs, lams, strict=True)]
    path = functools.partial(
        pqframe.path, case.X, case.y, loss=case.loss, lams=lams, standardize=True
    )

    def matches(tol: float) -> bool:
        reached = [objective(point.x, point.intercept, point.lam) for point in path(tol=tol)]
        return bool(np.less_equal(reached, goals).all())

    matched = functools.partial(path, tol=next(filter(matches, TOLERANCES)))
    ways = {"matched": matched, "matched, one thread": functools.partial(matched, threads=1)}
    ways |= {"default": path, "default, one thread": functools.partial(path, threads=1)}
    if case.loss == "logistic":
        ways["NumPy loss"] = functools.partial(path, loss=NumpyLogistic())
    return {"glmnet": seconds} | interleaved(ways, 2)


def race_cv(case: cases.Case, folds: Any, held_out: cases.Case) -> dict[str, float]:
    seconds, _, (theirs,) = glmnet("cv", case, folds)
    fit = functools.partial(pqframe.fit, case.X, case.y, loss=case.loss, folds=folds)
    ours = fit().model
    losses = (
        held_out.objective(*m, 0.0) for m in ((theirs[1:], theirs[0]), (ours.x, ours.intercept))
    )
    print("{} held-out loss: glmnet {:.4g}, pqframe {:.4g}".format(case.name, *losses))
    ways = {"default": fit, "default, one thread": functools.partial(fit, threads=1)}
    return {"glmnet": seconds} | interleaved(ways, 2)


def main() -> None:
    parser = cases.parser(__doc__)
    parser.add_argument("--jobs", default="path,cv")
    arguments = parser.parse_args()
    speedups: dict[str, list[float]] = {}
    for case in cases.chosen(arguments, WITH_DATA, list(cases.GENERATED)):
        order = np.random.default_rng(0).permutation(len(case.y))
        if case.loss != "lasso":  # so that every part has every class
            order = order[case.y[order].argsort(kind="stable")]
        held_out = np.arange(len(order)) % 4 == 0
        train, test = case.part(order[~held_out]), case.part(order[held_out])
        folds = np.arange(len(train.y)) % 5
        for job in arguments.jobs.split(","):
            if job == "cv" and case.name in PATH_ONLY:
                continue
            times = race_cv(train, folds, test) if job == "cv" else race_path(train, folds)
            cells = "; ".join(f"{way} {seconds * 1e3:.1f} ms" for way, seconds in times.items())
            print(f"{case.name} {job}: {cells}", flush=True)
            for way in list(times)[1:]:
                speedups.setdefault(f"{job}, {way}", []).append(times["glmnet"] / times[way])
    for way, ratios in speedups.items():
        print(f"{way}: geometric mean {np.exp(np.log(ratios).mean()):.2f}, worst {min(ratios):.2f}")


if __name__ == "__main__":
    main()
