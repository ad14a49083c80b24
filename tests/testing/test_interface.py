import subprocess
import sys

import pytest

import pqframe
from pqframe import registry
from pqframe.testing import assert_conforms, check
from pqframe_plugins.acceptance.strict import Strict
from pqframe_plugins.losses.huber import Huber

BUILT_IN = [entry for entry in registry.catalogue().entries if entry.package == "pqframe"]


@pytest.mark.parametrize("entry", BUILT_IN, ids=lambda entry: entry.name)
def test_every_built_in_part_conforms(entry):
    assert_conforms(entry.name, kind=entry.kind)


def test_a_spec_a_class_and_an_object_are_all_parts():
    reports = [check(part) for part in ("huber:delta=0.3", Huber(delta=0.3), Huber)]
    assert [report.name for report in reports] == ["huber:delta=0.3", "huber:delta=0.3", "huber"]
    assert all(report and report.kind == "loss" for report in reports)
    assert reports[0] == reports[1]


def test_assert_conforms_raises_with_the_report():
    class Doubled(Huber):
        def derivative(self, z, y):
            return 2 * super().derivative(z, y)

    with pytest.raises(AssertionError, match=r"loss Doubled: FAILED \(gradient"):
        assert_conforms(Doubled)


def test_a_name_of_two_kinds_needs_its_kind():
    class Plugin:
        @pqframe.hookimpl
        def pqframe_acceptance(self):
            return {"huber": Strict}

    pqframe.register(Plugin)
    try:
        with pytest.raises(pqframe.InputError, match="acceptance, loss"):
            check("huber")
        assert check("huber", kind="loss")
    finally:
        pqframe.unregister(Plugin)


@pytest.mark.parametrize(
    ("part", "options", "words"),
    [
        ("hubre", {}, "Did you mean 'huber'"),
        ("huber", {"kind": "los"}, "Did you mean 'loss'"),
        ("huber:delta=-1", {}, "delta cannot be -1"),
        ("huber", {"seed": -1}, "seed must be"),
        ("huber", {"X": [1.0, 2.0]}, "rows and columns"),
        ("huber", {"X": [[1.0], [2.0]], "y": [1.0]}, "X has 2 rows"),
        (3, {}, "is no part"),
        (lambda x: (0.0, x), {}, "give x0"),
    ],
)
def test_bad_arguments_are_input_errors(part, options, words):
    with pytest.raises(pqframe.InputError, match=words):
        check(part, **options)


def test_it_needs_no_test_libraries():
    code = (
        "import sys; sys.modules.update(pytest=None, cvxpy=None, sklearn=None)\n"
        "from pqframe.testing import assert_conforms; assert_conforms('huber')"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
