"""Checks an installed wheel, with only its base dependencies: `python tests/installed.py`.

.ci/package, .ci/matrix and the release workflow all run it, so it must work on every system.
"""

import json
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path

import numpy as np
import scipy.linalg
import scipy.sparse

import pqframe
from pqframe._native import lib
from pqframe.io import Model


def check_the_files():
    package = Path(pqframe.__file__).parent
    assert package.is_relative_to(sysconfig.get_path("platlib")), f"{package} is not installed"
    assert (package / "py.typed").exists()


def check_the_lasso():
    """With orthogonal columns it is a soft threshold: in one solve, and along a path."""
    X = scipy.linalg.hadamard(512)[:, :300].astype(float)
    y = np.random.default_rng(0).normal(size=512)
    fitted = X.T @ y / 512
    for storage in (np.asarray, np.asfortranarray, scipy.sparse.csr_array):
        for threads in (1, 2):
            options = {"loss": "lasso", "intercept": False, "tol": 1e-12, "threads": threads}
            one = pqframe.solve(storage(X), y, lam=0.05, **options)
            for result in (one, *pqframe.path(storage(X), y, n_lams=3, **options)):
                expected = np.sign(fitted) * np.maximum(np.abs(fitted) - result.lam, 0)
                assert result.converged
                np.testing.assert_allclose(result.x, expected, atol=1e-6)


def check_the_command(folder):
    """The second run replaces the model file of the first. The names are not ASCII."""
    command = shutil.which("pqframe", path=sysconfig.get_path("scripts"))
    rows, model = folder / "données.svm", folder / "modèle.json"
    rows.write_bytes(b"1 1:2\r\n-1 2:1\r\n1 2:1\r\n-1 1:1\r\n")
    for arguments in (["--loss", "logistic", "--hessian", "lbfgs"], [rows]):
        printed = subprocess.check_output([command, "solve", *arguments, "-o", model, "--json"])
        result = json.loads(printed)
        assert result["converged"]
        assert Model.load(model).report["objective"] == result["objective"]
    assert set(folder.iterdir()) == {rows, model}


if __name__ == "__main__":
    check_the_files()
    for isa in range(lib.pq_best_isa() + 1):
        assert lib.pq_use_isa(isa)
        check_the_lasso()
    with tempfile.TemporaryDirectory() as name:
        check_the_command(Path(name))
    print(f"pqframe works in {sysconfig.get_path('platlib')}")
