"""The example package, installed with pip and used from the command line."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

from oracle import make_problem, solved

EXAMPLE = Path(__file__).parents[1] / "examples" / "pqframe-example"


@pytest.fixture(scope="module")
def pqframe(tmp_path_factory):
    """Runs the command in an environment that also sees the installed example."""
    pytest.importorskip("scipy", minversion="1.12")
    folder = tmp_path_factory.mktemp("example")
    source, target = shutil.copytree(EXAMPLE, folder / "source"), folder / "site"
    offline = ["--no-build-isolation", "--no-deps", "--no-index", "--disable-pip-version-check"]
    install = [sys.executable, "-m", "pip", "install", "--no-cache-dir", "--target", target]
    subprocess.run([*install, *offline, source], check=True)
    shutil.rmtree(source)
    path = os.pathsep.join(filter(None, [str(target), os.environ.get("PYTHONPATH")]))

    def run(*arguments):
        main = "import sys, pqframe.cli; sys.exit(pqframe.cli.main())"
        done = subprocess.run(
            [sys.executable, "-c", main, *map(str, arguments), "--json"],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)

    return run


def test_its_parts_are_listed(pqframe):
    parts = pqframe("plugins")["parts"]
    added = {(p["kind"], p["name"]) for p in parts if p["package"] == "pqframe-example"}
    assert added == {("loss", "expectile"), ("regularizer", "slope")}


@pytest.mark.parametrize("spec", ["expectile:tau=0.9", "slope"])
def test_its_parts_pass_the_check(pqframe, spec):
    assert pqframe("check", spec)["passed"]


@pytest.mark.parametrize(("regularizer", "last"), [("slope:last=0.2", 0.2), ("l1", 1.0)])
def test_a_fit_matches_cvxpy(pqframe, tmp_path, regularizer, last):
    X, y = make_problem("lasso")
    np.savez(tmp_path / "data.npz", X=X, y=y)
    problem = ["--loss", "expectile:tau=0.8", "--regularizer", regularizer, "--lam", 0.05]
    result = pqframe("solve", tmp_path / "data.npz", *problem)

    w = cp.Variable(X.shape[1])
    residual = X @ w + cp.Variable() - y
    loss = 0.8 * cp.sum_squares(cp.neg(residual)) + 0.2 * cp.sum_squares(cp.pos(residual))
    drops = -np.diff(np.linspace(1, last, w.size), append=0)
    penalty = sum(drop * cp.sum_largest(cp.abs(w), k) for k, drop in enumerate(drops, 1) if drop)
    assert result["objective"] == pytest.approx(solved(loss / len(y) + 0.05 * penalty), rel=1e-6)
    assert result["nonzeros"] == np.count_nonzero(np.abs(w.value) > 1e-6) < w.size
    # A regularizer with only a prox has no dual.
    assert (result["gap"] is None) == (regularizer != "l1")
