import json

import numpy as np
import pytest

import pqframe
from pqframe.cli import main
from pqframe_plugins.acceptance.strict import Strict
from pqframe_plugins.losses.huber import Huber


class WrongForLargeTargets(Huber):
    def derivative(self, z, y):
        return super().derivative(z, y) * np.where(y > 100, -1, 1)


class WrongProx:
    def value(self, x):
        return np.abs(x).sum()

    def prox(self, v, step):
        return v / (1 + step)


class Plugin:
    @pqframe.hookimpl
    def pqframe_losses(self):
        return {"picky": WrongForLargeTargets, "twin": Huber}

    @pqframe.hookimpl
    def pqframe_regularizers(self):
        return {"wrong": WrongProx}

    @pqframe.hookimpl
    def pqframe_acceptance(self):
        return {"twin": Strict}


@pytest.fixture
def run(capsys):
    def run(*arguments):
        return main(["check", *map(str, arguments)]), *capsys.readouterr()

    pqframe.register(Plugin)
    yield run
    pqframe.unregister(Plugin)


def test_a_good_part_exits_with_0(run):
    status, out, err = run("lasso")
    assert (status, out.splitlines()[0], err) == (0, "loss lasso: passed", "")


def test_a_wrong_part_exits_with_1_and_says_why(run):
    status, out, _ = run("wrong")
    assert (status, out.splitlines()[0]) == (1, "regularizer wrong: FAILED (prox)")
    status, out, _ = run("wrong", "--json")
    report = json.loads(out)
    assert (status, report["passed"], report["kind"]) == (1, False, "regularizer")
    assert "does not minimise" in report["findings"][-1]["message"]


def test_a_data_file_replaces_the_generated_data(run, tmp_path):
    (tmp_path / "data.svm").write_text("200 1:1\n300 1:2\n500 2:1\n")
    assert run("picky")[0] == 0
    status, out, _ = run("picky", tmp_path / "data.svm")
    assert (status, out.splitlines()[0]) == (1, "loss picky: FAILED (gradient)")


def test_kind_chooses_among_parts_of_one_name(run):
    assert run("twin", "--kind", "loss")[1].startswith("loss twin: passed")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["twin"], "Choose one with --kind"),
        (["hubre"], "Did you mean 'huber'"),
        (["huber", "--kind", "driver"], "There is no driver 'huber'"),
        (["huber", "--target", "y"], "--target needs a DATA file"),
    ],
)
def test_bad_usage_exits_with_2(run, arguments, words):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert words in err
