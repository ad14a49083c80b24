"""DATA that is several files, in this process and on Dask workers."""

import json
from pathlib import Path

import numpy as np
import pytest

from pqframe.io import Model

FIT = "--lam 0.02 --tol 1e-10 --class-weight 1=2 --json"


@pytest.fixture(autouse=True)
def _parts():
    """One part is empty, and only the last has the first and the last column."""
    rng = np.random.default_rng(0)
    lines = []
    for row, x in enumerate(rng.normal(size=(90, 5))):
        pairs = (f"{j}:{x[j]:.3f}" for j in (range(5) if row >= 60 else range(1, 4)))
        lines.append(f"{1 if x[1] + rng.logistic() > 0 else -1} {' '.join(pairs)}\n")
    Path("all.svm").write_text("".join(lines))
    Path("parts").mkdir()
    for number, part in enumerate([lines[:20], [], lines[20:60], lines[60:]]):
        Path(f"parts/{number}.svm").write_text("".join(part))


@pytest.mark.parametrize("data", ["parts/*.svm", "parts/0.svm parts/[12].svm parts/3.svm"])
def test_several_files_are_one_data_set(run, data):
    run(f"solve all.svm {FIT} -o whole.json")
    assert "Read 4 files" in run(f"solve {data} {FIT} -o model.json").err
    whole, model = Model.load("whole.json"), Model.load("model.json")
    assert np.array_equal(model.x, whole.x) and model.schema == whole.schema


def test_a_name_that_looks_like_a_pattern_is_that_file(run):
    Path("all.svm").rename("all[1].svm")
    assert "90 rows" in run("solve all[1].svm").out


def test_two_workers_give_the_model_of_one_process(run, start):
    process = start(f"solve parts/*.svm --workers 2 {FIT} -o model.json")
    expected = run(f"solve all.svm {FIT} -o whole.json").json
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert json.loads(out)["objective"] == pytest.approx(expected["objective"], rel=1e-9)
    assert "The workers read 90 rows from 4 files" in err
    labels = [run(f"predict {name}.json all.svm").out for name in ("model", "whole")]
    assert labels[0] == labels[1]


def test_a_path_on_a_running_scheduler(run):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **local) as cluster:
        flags = "--lams 0.05 --json", "--scheduler", cluster.scheduler_address
        found = run(f"path parts/*.svm {flags[0]}", *flags[1:]).json["points"][0]
        assert "workers see no such file" in run("solve no/*.svm", *flags[1:], status=2).err
        refused = run("cv all.svm --class-weight yes=2", *flags[1:], status=2)
        assert "labels are numbers" in refused.err
    expected = run("solve all.svm --lam 0.05 --json").json
    assert found["objective"] == pytest.approx(expected["objective"], rel=1e-6)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("no/*.svm", "none matches"),
        ("no/*.svm --workers 2", "none matches"),
        ("parts/*.svm -o parts/2.svm", "would overwrite parts/2.svm"),
        ("parts/*.svm --target y", "--target does not apply"),
        ("all.svm table.csv", "must be LIBSVM text"),
        ("parts/*.svm --loss logdet", "only one DATA file"),
        ("--workers 2", "--workers needs DATA"),
        ("- --workers 2", "--workers needs DATA"),
        ("all.svm --workers 0", "at least 1"),
        ("all.svm --workers 2 --scheduler 127.0.0.1:0", "not both"),
        ("all.svm --workers 2 --loss cox", "ties rows to one another"),
    ],
)
def test_bad_input_is_one_error(run, line, cause):
    Path("table.csv").write_text("a,y\n1,2\n")
    outcome = run(f"solve {line}", status=2)
    assert cause in outcome.err and outcome.err.count("\n") == 1 and not outcome.out
