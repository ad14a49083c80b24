"""The problems that the benchmarks share: public data, and generated data that needs no download.

The public data is LIBSVM text, one-based, compressed with xz, in one folder:

    a9a         UCI Adult as prepared by J. Platt, from the LIBSVM collection
    connect-4   J. Tromp, UCI, through PMLB: one-hot, wins against losses
    mnist-10k   the test images of LeCun, Cortes and Burges
    hapt-499    499 rows of Reyes-Ortiz et al., UCI (labels matched by inference: timing only)
    newsgroups  K. Lang, through scikit-feature: word presence
    pcmac       two of those newsgroups, through scikit-feature: word counts
    farm-ads    Mesterharm and Pazzani, UCI
    leukemia    Golub et al. 1999
    cadata      Pace and Barry 1997, through PMLB

diabetes, breast-cancer and digits are scikit-learn's own.
"""

import argparse
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import scipy.sparse as sp

import pqframe
import pqframe.io


@attrs.frozen
class Case:
    """X is CSC or Fortran-ordered, which is what most peers prefer."""

    name: str
    X: Any
    y: Any
    loss: str
    lam: float
    intercept: bool

    def objective(self, w: Any, b: Any, lam: float | None = None) -> float:
        """Computed here, so that no solver marks its own answer."""
        z = self.X @ w + b
        if self.loss == "multinomial":
            losses = np.logaddexp.reduce(z, axis=1) - z[np.arange(len(z)), self.y.astype(int)]
        elif self.loss == "logistic":
            losses = np.logaddexp(0, -self.y * z)
        else:
            losses = (z - self.y) ** 2 / 2
        return float(losses.mean() + (self.lam if lam is None else lam) * self.penalty(w))

    def penalty(self, w: Any) -> float:
        return float(np.abs(w).sum())

    def part(self, rows: Any) -> "Case":
        X = self.X[rows]
        return attrs.evolve(self, X=X if sp.issparse(X) else np.asfortranarray(X), y=self.y[rows])

    def solve(self, **options: Any) -> pqframe.Result:
        options = {"loss": self.loss, "lam": self.lam, "intercept": self.intercept} | options
        return pqframe.solve(self.X, self.y, **options)

    def optimum(self) -> float:
        """Certified by the duality gap to ten digits."""
        result = self.solve(tol=1e-10)
        assert result.converged, result.message
        return self.objective(result.x, result.intercept)


_COMPUTERS_AND_SCIENCE = [2, 3, 4, 5, 6, 12, 13, 14, 15]
_IMAGES = {"divide_by": 255, "dense": True}
_GENES = {"dense": True, "standardize": True}
# name: file, loss, lam, intercept, preparation
PUBLIC: dict[str, tuple[str, str, float, bool, dict[str, Any]]] = {
    "a9a": ("a9a", "logistic", 1e-3, False, {}),
    "connect-4": ("connect-4", "logistic", 1e-3, False, {}),
    "mnist": ("mnist-10k", "logistic", 1e-3, False, _IMAGES | {"positive": [5, 6, 7, 8, 9]}),
    "hapt": ("hapt-499", "logistic", 1e-3, False, {"dense": True, "positive": [1, 4]}),
    "newsgroups": ("newsgroups", "logistic", 1.59e-4, True, {"positive": _COMPUTERS_AND_SCIENCE}),
    "farm-ads": ("farm-ads", "logistic", 1.04e-3, True, {}),
    "pcmac": ("pcmac", "logistic", 2.35e-3, True, {}),
    "pcmac-lasso": ("pcmac", "lasso", 4.71e-3, True, {}),
    "leukemia": ("leukemia", "logistic", 3.78e-3, True, _GENES),
    "leukemia-lasso": ("leukemia", "lasso", 7.56e-3, True, _GENES),
    "newsgroups-lasso": (
        "newsgroups",
        "lasso",
        1.06e-3,
        True,
        {"positive": _COMPUTERS_AND_SCIENCE},
    ),
    "mnist-lasso": ("mnist-10k", "lasso", 1.71e-3, True, _IMAGES),
    "cadata-lasso": ("cadata", "lasso", 338.0, True, {"dense": True}),
    "mnist-multinomial": ("mnist-10k", "multinomial", 1e-3, True, _IMAGES),
    "newsgroups-multinomial": ("newsgroups", "multinomial", 2e-4, True, {}),
}
# name: scikit-learn's name for the data, loss
BUNDLED = {
    "diabetes-lasso": ("diabetes", "lasso"),
    "breast-cancer": ("breast_cancer", "logistic"),
    "digits-multinomial": ("digits", "multinomial"),
}


def public(name: str, folder: Path) -> Case:
    file, loss, lam, intercept, how = PUBLIC[name]
    data = pqframe.io.read(folder / f"{file}.svm.xz", index_base=1)
    X, y = sp.csc_matrix(data.X) / how.get("divide_by", 1), np.asarray(data.y, dtype=float)
    X.indices, X.indptr = X.indices.astype(np.int32), X.indptr.astype(np.int32)
    if "positive" in how:
        y = np.where(np.isin(y, how["positive"]), 1.0, -1.0)
    if loss == "multinomial":
        y = np.unique(y, return_inverse=True)[1].astype(float)
    if how.get("dense"):
        X = X.toarray(order="F")
    if how.get("standardize"):
        X = np.asfortranarray((X - X.mean(0)) / np.maximum(X.std(0), 1e-12))
    return Case(name, X, y, loss, lam, intercept)


def bundled(name: str) -> Case:
    from sklearn import datasets

    data, loss = BUNDLED[name]
    X, y = getattr(datasets, f"load_{data}")(return_X_y=True)
    y = 2.0 * y - 1 if loss == "logistic" else y.astype(float)
    return Case(name, np.asfortranarray(X), y, loss, 0.01, True)


def correlated(rng: Any, rows: int, columns: int) -> Any:
    """Gaussian columns, each correlated 0.8 with the last."""
    X = np.asfortranarray(rng.normal(size=(rows, columns)))
    for j in range(1, columns):
        X[:, j] = 0.8 * X[:, j - 1] + 0.6 * X[:, j]
    return X


def raw(rng: Any, rows: int, columns: int) -> Any:
    """Skewed, positive and correlated, on scales from 1 to 1000."""
    return np.exp(correlated(rng, rows, columns) / 2) * 10 ** rng.uniform(0, 3, columns)


def text(rng: Any, rows: int, columns: int, per_row: int = 60) -> Any:
    """Words of Zipf frequencies, with real-valued counts."""
    words = (columns ** rng.random(rows * per_row) - 1).astype(np.int32)
    starts = np.arange(0, len(words) + 1, per_row, dtype=np.int32)
    X = sp.csr_matrix((rng.random(len(words)) + 0.5, words, starts), shape=(rows, columns))
    X.sum_duplicates()
    return X.tocsc()


def categories(rng: Any, rows: int, columns: int) -> Any:
    """One-hot codes of ten skewed levels each, which share a hidden cause."""
    hidden = rng.random((rows, 1))
    levels = (10 * ((hidden + rng.random((rows, columns // 10))) / 2) ** 2).astype(np.int32)
    levels += 10 * np.arange(columns // 10, dtype=np.int32)
    starts = np.arange(0, levels.size + 1, columns // 10, dtype=np.int32)
    return sp.csr_matrix((np.ones(levels.size), levels.ravel(), starts), (rows, columns)).tocsc()


# name: columns' generator, rows, columns, loss
GENERATED = {
    "tall": (correlated, 50_000, 100, "logistic"),
    "wide": (correlated, 200, 10_000, "logistic"),
    "wide-lasso": (correlated, 300, 5_000, "lasso"),
    "square-lasso": (correlated, 2_000, 2_000, "lasso"),
    "raw": (raw, 5_000, 60, "logistic"),
    "raw-lasso": (raw, 5_000, 200, "lasso"),
    "text": (text, 20_000, 50_000, "logistic"),
    "text-lasso": (text, 20_000, 50_000, "lasso"),
    "categories": (categories, 30_000, 400, "logistic"),
}


def with_targets(name: str, X: Any, loss: str, rng: Any, signal: int = 50) -> Case:
    """Targets from a sparse truth plus noise, and the default lam."""
    rows, columns = X.shape
    truth = np.zeros(columns)
    chosen = rng.choice(min(columns, 40 * signal), min(signal, columns // 2), replace=False)
    sizes = np.sqrt(
        np.asarray((X[:, chosen].power(2) if sp.issparse(X) else X[:, chosen] ** 2).mean(0))
    )
    truth[chosen] = rng.normal(size=len(chosen)) / np.maximum(sizes.ravel(), 0.05)
    z = X @ truth
    z = 3 * (z - z.mean()) / z.std()
    y = np.sign(z + rng.logistic(size=rows)) if loss == "logistic" else z + rng.normal(size=rows)
    largest = np.abs(X.T @ (y - y.mean())).max() / rows / (2 if loss == "logistic" else 1)
    return Case(name, X, y, loss, largest / 100, True)


def generated(name: str) -> Case:
    make, rows, columns, loss = GENERATED[name]
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return with_targets(name, make(rng, rows, columns), loss, rng)


def parser(description: str | None) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(
        description=description, epilog=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    options.add_argument("--data", type=Path, help="the folder of the public data")
    options.add_argument("--only", help="case names, separated by commas")
    return options


def chosen(arguments: Any, with_data: list[str], without: list[str]) -> Iterator[Case]:
    names = with_data if arguments.data else without
    for name in arguments.only.split(",") if arguments.only else names:
        if name in PUBLIC and not arguments.data:
            raise SystemExit(f"The case {name} needs --data.")
        if name in PUBLIC:
            yield public(name, arguments.data)
        else:
            yield bundled(name) if name in BUNDLED else generated(name)


SINGLE = [name for name, case in PUBLIC.items() if case[1] != "multinomial"]
