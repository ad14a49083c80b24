"""The text form of a part, and the checks on its options."""

import math

import attrs
import numpy as np
import pytest

from pqframe import InputError
from pqframe.parts import options
from pqframe.registry import specs


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("a", {}),
        ("a:", {}),
        (" a : n = 3 , x=1e-3, ", {"n": 3, "x": 0.001}),
        ("a:on=True,off=false,no=none", {"on": True, "off": False, "no": None}),
        ("a:l1-ratio=-inf", {"l1_ratio": -math.inf}),
        ("a:word=Some:thing=else", {"word": "Some:thing=else"}),
        ("a:w=[1, 0.5 2],v=[],n=1", {"w": [1, 0.5, 2], "v": [], "n": 1}),
    ],
)
def test_parse_and_compose(spec, expected):
    assert repr(specs.parse(spec)) == repr(("a", expected))
    assert specs.parse(specs.compose("a", expected)) == ("a", expected)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("a:n", "Cannot read 'n'"),
        ("a:=3", "Cannot read '=3'"),
        ("a:w=1,2", "lists in brackets"),
        ("a:w=[1,2", "lists in brackets"),
        ("a:n-m=1,n_m=2", "given twice"),
        ("a:w=@no-such-file", "no-such-file"),
    ],
)
def test_a_bad_spec_names_its_flaw(spec, message):
    with pytest.raises(InputError, match=message):
        specs.parse(spec)


def test_a_list_from_a_file(tmp_path):
    (tmp_path / "w.txt").write_text("1, 2.5\n3\n", encoding="utf-8-sig")
    assert specs.parse(f"a:w=@{tmp_path / 'w.txt'}") == ("a", {"w": [1, 2.5, 3]})


def test_long_arrays_are_summarised():
    assert specs.compose("a", {"v": np.arange(2), "w": np.ones(99)}) == "a:v=[0,1],w=<99 values>"


@attrs.frozen(kw_only=True)
class Part:
    share = options.number(None, above=0, most=1)
    size = options.count(3, most=9)
    order = options.choice("cyclic", "uniform")
    on = options.flag(False)


@pytest.mark.parametrize(
    ("name", "good", "bad", "advice"),
    [
        ("share", [None, 1, np.float32(0.5)], [0, 1.1, math.nan, True, "1"], r"\(0, 1\]"),
        ("size", [1, np.int64(9)], [0, 10, 2.0, True, None], "whole number, 1 to 9"),
        ("order", ["uniform"], ["unifrom", 1, np.ones(2)], "Choices: cyclic, uniform"),
        ("on", [True, np.False_, 1], ["yes", None, 2, np.ones(2)], "true or false"),
    ],
)
def test_options_say_what_is_allowed(name, good, bad, advice):
    for value in good:
        assert getattr(Part(**{name: value}), name) is value
    for value in bad:
        with pytest.raises(InputError, match=f"{name} cannot be .*{advice}"):
            Part(**{name: value})
