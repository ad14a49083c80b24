"""The base install, imitated by a process that can import none of the optional packages."""

import json
import subprocess
import sys

import pytest

SCRIPT = """
import contextlib, io, json, sys
optional = "matplotlib pyarrow sklearn dask distributed pandas polars cvxpy"
sys.modules.update(dict.fromkeys(optional.split()))
from pqframe.cli import main

outcomes = {}
for line in sys.argv[1:]:
    with contextlib.redirect_stderr(io.StringIO()) as err:
        outcomes[line] = main(line.split()), err.getvalue()
try:
    import pqframe.sklearn
except ImportError as error:
    outcomes["sklearn"] = str(error)
print(json.dumps(outcomes))
"""
WORKING = [
    "solve a.svm -o model.json",
    "predict model.json a.svm",
    "path *.svm --n-lams 2",
    "cv --n-lams 2 --folds 2",
]
NEEDING = {
    "solve a.svm --plot a.png": "plot",
    "solve a.csv": "tables",
    "solve *.svm --workers 2": "dask",
    "path *.svm --scheduler 127.0.0.1:0": "dask",
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("base")
    for name in ("a.svm", "b.svm"):
        (folder / name).write_text("1 1:2\n-1 2:1\n1 2:1\n-1 1:1\n")
    (folder / "a.csv").write_text("x,y\n1,0\n2,1\n")
    command = [sys.executable, "-c", SCRIPT, *WORKING, *NEEDING]
    return json.loads(subprocess.check_output(command, cwd=folder).splitlines()[-1])


@pytest.mark.parametrize("line", WORKING)
def test_the_base_install_works(outcomes, line):
    status, err = outcomes[line]
    assert status == 0 and "warning" not in err, err


@pytest.mark.parametrize(("line", "extra"), NEEDING.items())
def test_a_command_names_its_missing_extra(outcomes, line, extra):
    status, err = outcomes[line]
    assert status == 2 and err.startswith("error: ") and err.count("\n") == 1
    assert f"'{extra}' extra" in err


def test_the_estimators_name_their_missing_extra(outcomes):
    assert "'sklearn' extra" in outcomes["sklearn"]
