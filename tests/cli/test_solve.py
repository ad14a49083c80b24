import io
import json
import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso

import pqframe
from pqframe import registry
from pqframe.io import Model, read

FIT = "solve customers.csv --target bought"
LOSSES = sorted(entry.name for entry in registry.catalogue().entries if entry.kind == "loss")


def test_the_headline_command_solves_a_demo_and_says_so(run):
    outcome = run("solve --loss logistic --hessian lbfgs")
    assert "converged" in outcome.out and "(--lam-ratio 0.01)" in outcome.out
    assert "demo problem" in outcome.err and "\x1b" not in outcome.out + outcome.err


@pytest.mark.parametrize("loss", LOSSES)
def test_every_loss_has_a_demo_whose_model_is_a_warm_start(run, loss):
    first = run(f"solve --loss {loss} --lam-ratio 0.2 --json -o model.json").json
    assert first["converged"] and 0 < first["nonzeros"] < Model.load("model.json").x.size
    run(f"solve --loss {loss} --lam-ratio 0.2 --warm-start model.json --history history.json")
    start = json.loads(Path("history.json").read_text())[0]
    assert start["objective"] == pytest.approx(first["objective"], rel=1e-12)


def test_json_has_the_promised_keys_and_the_lasso_optimum(run, customers):
    customers[["age", "spend"]].assign(y=customers.age * 0.3 + customers.spend).to_csv("n.csv")
    record = run("solve n.csv --loss lasso --lam 20 --tol 1e-12 --json -o model.json").json
    assert set(record) == {
        *("intercept", "lam", "objective", "gap", "optimality", "status", "converged"),
        *("iterations", "evaluations", "seconds", "nonzeros", "parts"),
    }
    data = read("n.csv")
    peer = Lasso(alpha=20, tol=1e-14).fit(data.X, data.y)
    np.testing.assert_allclose(Model.load("model.json").x, peer.coef_, atol=1e-6)
    assert record["intercept"] == pytest.approx(peer.intercept_, abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("--no-intercept --lam 0.01", {"intercept": False, "lam": 0.01}),
        ("--standardize --lam-ratio 0.2", {"standardize": True, "lam_ratio": 0.2}),
        ("--class-weight balanced", {"class_weight": "balanced"}),
        ("--class-weight yes=3,no=.5", {"class_weight": {"yes": 3, "no": 0.5}}),
        ("--hessian lbfgs:memory=3 --seed 4", {"hessian": "lbfgs:memory=3", "seed": 4}),
        ("--subsolver fista --tol 0.01", {"subsolver": "fista", "tol": 0.01}),
        (
            "--acceptance strict --driver accelerated --threads 1",
            {"acceptance": "strict", "driver": "accelerated", "threads": 1},
        ),
    ],
)
def test_flags_give_the_same_bits_as_python(run, customers, flags, arguments):
    data = read("customers.csv", target="bought")
    expected = pqframe.solve(data.X, data.y, **arguments)
    assert run(f"{FIT} --json -o model.json {flags}").json["parts"] == expected.parts
    assert Model.load("model.json").x.tolist() == expected.x.tolist()


def test_weight_and_offset_columns_reach_the_solver(run, customers):
    frame = customers.assign(w=np.arange(120) % 3, base=np.linspace(-1, 1, 120), a=1.0, b=2.0)
    frame.to_csv("customers.csv", index=False)
    record = run(f"{FIT} --weight-column w --offset-column base --drop a,city --drop b --json").json
    expected = pqframe.solve(
        frame[["age", "spend"]], frame.bought, sample_weight=frame.w, offset=frame.base
    )
    assert record["objective"] == pytest.approx(expected.objective, rel=1e-9)


@pytest.mark.parametrize(
    ("labels", "text"), [((-1, 1), "-1=1,+1=3"), (("<=50K", "a,b"), "<=50K=1, a,b=3")]
)
def test_class_weights_name_labels_as_the_file_does(run, customers, labels, text):
    expected = run(f"{FIT} --json --class-weight yes=3").json["objective"]
    customers.assign(bought=np.where(customers.bought == "no", *labels)).to_csv("customers.csv")
    assert run(f"{FIT} --json --class-weight", text).json["objective"] == expected


def test_standard_input(run, monkeypatch):
    text = b"1 1:2 3:1\n-1 2:1\n1 1:1 2:1\n-1 1:1 3:1\n"
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    assert "4 rows, 3 features" in run("solve - --lam 0.1").out


def test_summary_names_the_largest_coefficients_literally(run, customers):
    customers.rename(columns={"city": "[bold]c\x1b[2J"}).to_csv("customers.csv", index=False)
    out = run(f"{FIT} --lam 0.02").out
    assert out.split("Largest coefficients\n")[1].split()[1] == r"[bold]c\x1b[2J=Rome"


def test_not_converged_exits_3_and_still_reports(run):
    outcome = run("solve --max-iter 1 --json -o model.json", status=3)
    assert (outcome.json["status"], outcome.json["converged"]) == ("max_iter", False)
    assert outcome.err.count("Not converged") == 1 and "--max-iter" in outcome.err
    assert Model.load("model.json").report["status"] == "max_iter"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve absent.svm", "absent.svm: No such file"),
        ("solve absent.svm --loss logistc", "Did you mean 'logistic'"),
        ("solve absent.svm --hessian lbfgs:memry=3", "Did you mean 'memory'"),
        ("solve absent.svm --lam nan", "--lam must be"),
        ("solve absent.svm --lam 1 --lam-ratio 1", "not both"),
        ("solve absent.svm -o nowhere/model.json", "there is no folder"),
        ("solve absent.svm -o .", "it is a folder"),
        ("solve absent.svm --plot plot.doc", "must end in .png"),
        ("solve absent.svm -o a.json --history a.json", "also --output"),
        ("solve --lam much", "--lam"),
        ("solve --lamda 1", "--lam"),
        ("solve --target y", "--target needs a DATA file"),
        ("solve --loss lasso --class-weight balanced", "--class-weight needs a loss with classes"),
        ("solve --hessian lbfgs --subsolver prox", "This would work"),
        ("solve customers.csv", "--target"),
        (f"{FIT} -o ./customers.csv", "also DATA"),
        (f"{FIT} --loss lasso", "needs a numeric target"),
        (f"{FIT} --class-weight maybe=2", "the labels are 'no', 'yes'"),
        (f"{FIT} --class-weight yes", "LABEL=WEIGHT"),
        (f"{FIT} --class-weight yes=1,YES=2", "twice"),
        (f"{FIT} --warm-start customers.csv", "not a pqframe model file"),
    ],
)
def test_bad_input_exits_2_with_its_cause(run, customers, line, cause):
    outcome = run(line, status=2)
    assert cause in outcome.err and outcome.out == ""
    assert os.listdir() == ["customers.csv"]


def test_warm_start_lines_up_by_feature_name_and_label(run, customers):
    fit = "solve customers.csv --target city --loss multinomial --lam 0.001"
    run(f"{fit} -o old.json")
    changed = customers[["bought", "city", "age"]].rename(columns={"age": "AGE"})
    changed = changed.assign(new=customers.spend**2, city=changed.city.replace("Lima", "Pisa"))
    changed.to_csv("customers.csv", index=False)
    outcome = run(f"{fit} --warm-start old.json --max-iter 0 -o new.json", status=3)
    assert "3 of the data's 4 features" in outcome.err

    def table(path):
        model = Model.load(path)
        names = [name.lower() for name in model.schema.feature_names]
        return pd.DataFrame(model.x, names, model.classes)

    old, new = table("old.json"), table("new.json")
    assert new.to_numpy().any()
    np.testing.assert_allclose(new, old.reindex_like(new).fillna(0), atol=1e-12)


def test_warm_start_lines_up_by_libsvm_index(run):
    Path("one.svm").write_text("1 1:2 3:1\n-1 2:1\n1 1:1 2:1\n-1 1:1 3:2\n")
    Path("zero.svm").write_text("1 0:1 1:2\n-1 2:1 4:1\n")
    run("solve one.svm --lam 0.01 -o old.json")
    run("solve zero.svm --lam 0.01 --warm-start old.json --max-iter 0 -o new.json", status=3)
    np.testing.assert_allclose(Model.load("new.json").x, [0, *Model.load("old.json").x, 0])


def test_warm_start_that_cannot_line_up_is_refused(run, customers):
    run(f"{FIT} -o old.json")
    assert "cannot be matched by name" in run("solve --warm-start old.json", status=2).err
    assert "shape" in run(f"{FIT} --loss multinomial --warm-start old.json", status=2).err
    customers.add_prefix("other ").to_csv("other.csv")
    outcome = run("solve other.csv --target other_bought --warm-start old.json", status=2)
    assert "no feature in common" in outcome.err


def test_history_and_plot(run):
    record = run("solve --json --history history.csv --plot plot.svg").json
    history = np.genfromtxt("history.csv", delimiter=",", names=True)
    assert history["iteration"].tolist() == list(range(record["iterations"] + 1))
    assert history["objective"][-1] == record["objective"]
    assert "duality gap" in Path("plot.svg").read_text()
    run("solve --history history.json")
    rows = json.loads(Path("history.json").read_text())
    assert [row["objective"] for row in rows] == history["objective"].tolist()


def test_a_missing_plot_extra_is_found_before_the_fit(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "'plot' extra" in run("solve absent.svm --plot plot.png", status=2).err
