from pathlib import Path

import pytest

import pqframe
from pqframe.io import read

COMPARE = "compare customers.csv --target bought --drop age,spend --lam 0.01"


def test_each_run_is_the_solve_that_it_names(run, customers):
    methods = "auto:center=false,working_sets=false,pqna-lbfgs,pqna-fh:memory=3"
    record = run(f"{COMPARE} --method {methods} --memory 2,5 --checkpoints 1,2,9999 --json").json
    names = [each["method"] for each in record["runs"]]
    assert names == ["auto:center=false,working_sets=false", "pqna-lbfgs", "pqna-fh:memory=3"]
    names += ["pqna-lbfgs:memory=2", "pqna-lbfgs:memory=5"]
    data = read("customers.csv", target="bought", drop=["age", "spend"])
    for name, each in zip(names, record["runs"] + record["sweep"], strict=True):
        result = pqframe.solve(data.X, data.y, lam=0.01, method=name)
        assert (each["iterations"], each["evaluations"]) == (result.iterations, result.evaluations)
        assert each["objectives"] == [*(result.history[k].objective for k in (1, 2)), None]
        assert 0 <= each["objective"] - record["best_objective"] < 1e-6


def test_the_default_is_the_papers_experiment(run, customers):
    out = run(f"{COMPARE} --plot plot.svg").out
    plot = Path("plot.svg").read_text()
    assert out.count("converged") == 5 and "memory" in plot
    for method in ("apga", "pqna-lbfgs", "pqna-fh", "apqna-lbfgs", "apqna-fh"):
        assert out.count(f"\n{method} ") == (2 if method == "apga" else 3) and method in plot


def test_a_method_that_does_not_converge_exits_3(run):
    outcome = run("compare --method pqna-fh --memory 2 --max-iter 3", status=3)
    assert "max_iter" in outcome.out and "* did not converge" in outcome.out
    assert "Not converged: pqna-fh" in outcome.err


def test_ctrl_c_reports_the_runs_so_far(run, customers, monkeypatch):
    def interrupt(self, row, prefix):
        if prefix.strip() == "pqna-fh" and row.iteration == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr("pqframe.cli.terminal.LiveLine.progress", interrupt)
    record = run(f"{COMPARE} --json", status=130).json
    assert [each["status"] for each in record["runs"]] == ["converged", "converged", "interrupted"]


@pytest.mark.parametrize(
    ("flags", "cause"), [("--method apgaa", "Did you mean 'apga'"), ("--memory 2,x", "--memory")]
)
def test_bad_flags_are_found_before_reading(run, flags, cause):
    assert cause in run(f"compare absent.svm {flags}", status=2).err
