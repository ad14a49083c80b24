"""Discovery through real entry points, registration in the process, and mistakes in names."""

import sys
import types

import attrs
import numpy as np
import pytest

import pqframe
from pqframe import InputError, PluginError, registry
from pqframe.cli import main
from pqframe.registry import discovery

PLUGIN = """
import attrs, pqframe

@attrs.frozen
class Lenient:
    level: int = 1

    def judge(self, trial):
        return None

@pqframe.hookimpl
def {hook}({arguments}):
    return {returned}
"""


def source(name="lenient", hook="pqframe_acceptance", arguments="", returned=None):
    return PLUGIN.format(
        hook=hook, arguments=arguments, returned=returned or f"{{{name!r}: Lenient}}"
    )


def rediscover():
    discovery._installed.cache_clear()
    discovery.built.clear()


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a distribution on sys.path, as pip would. All use the same entry-point name."""
    packages = []

    def install(package, code):
        info = tmp_path / package / f"{package}-1.0.dist-info"
        info.mkdir(parents=True)
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[pqframe]\nplugin = {package}\n")
        (info.parent / f"{package}.py").write_text(code)
        monkeypatch.syspath_prepend(info.parent)
        packages.append(package)
        rediscover()

    yield install
    for package in packages:
        sys.modules.pop(package, None)
    rediscover()


@pytest.fixture
def cell(monkeypatch):
    """A new module named `notebook`, to be registered by the test."""
    monkeypatch.setattr(discovery, "_registered", {})

    def cell(code):
        module = types.ModuleType("notebook")
        exec(code, vars(module))
        return module

    yield cell
    discovery.built.clear()


def solve(**parts):
    return pqframe.solve(np.eye(3), [3.0, 0, 0], loss="lasso", lam=0.5, intercept=False, **parts)


def test_an_installed_plugin_is_used_by_name(install):
    install("first", source())
    install("second", source("other"))
    result = solve(acceptance="lenient:level=2")
    assert result.x == pytest.approx([1.5, 0, 0])
    assert result.parts["acceptance"] == "lenient:level=2"
    packages = [
        registry.find("acceptance", name).package for name in ("lenient", "other", "strict")
    ]
    assert packages == ["first", "second", "pqframe"]


BROKEN = {
    "No module named 'not_installed'": "import not_installed",
    "SyntaxError": "def (",
    "SystemExit": "raise SystemExit(1)",
    "no function marked": "",
    "Did you mean 'pqframe_acceptance'": source(hook="pqframe_aceptance"),
    "unexpected": source(arguments="unexpected"),
    "must return a dict": source(returned="[Lenient]"),
    "names to factories": source(returned="{'lenient': Lenient()}"),
    "pqframe_acceptance must return": source(returned="None"),
    "'a:b'": source("a:b"),
    "ZeroDivisionError": source(returned="1 / 0"),
}


@pytest.mark.parametrize("reason", BROKEN)
def test_a_broken_plugin_is_reported_and_disables_nothing_else(install, reason):
    install("before", source("one"))
    install("broken", BROKEN[reason])
    install("after", source("two"))
    with pytest.warns(UserWarning, match=f"(?s)of broken failed to load.*{reason}"):
        assert solve(acceptance="one").converged
    assert solve(acceptance="two").converged
    with pytest.raises(InputError, match=f"(?s)no acceptance 'lenient'.*{reason}"):
        solve(acceptance="lenient")


@pytest.mark.filterwarnings("error")
def test_a_plugin_may_use_built_in_parts_while_it_loads(install):
    install("early", "import pqframe; pqframe.create('acceptance', 'strict')" + source())
    assert solve(acceptance="lenient").converged
    assert not registry.catalogue().failures


def test_a_clash_names_both_packages_and_only_on_use(install):
    install("first", source())
    install("second", source())
    assert solve().converged
    with pytest.raises(PluginError, match=r"both (first and second|second and first)"):
        solve(acceptance="lenient")


@pytest.mark.parametrize(
    ("kind", "spec", "message"),
    [
        ("hesian", "lbfgs", "Did you mean 'hessian'"),
        ("hessian", "lbgfs", "Did you mean 'lbfgs'"),
        ("loss", "LOGISTIC", "Did you mean 'logistic'"),
        ("driver", "zzz", "'zzz'. Choices: accelerated, eta-relaxed"),
        ("hessian", "lbfgs:memroy=3", "Did you mean 'memory'"),
        ("hessian", "lbfgs:seed=scaler", "Did you mean 'scalar'"),
        ("hessian", "lbfgs:memory=0", "'lbfgs': memory cannot be 0"),
        ("hessian", 3, "3 is no hessian"),
    ],
)
def test_mistakes_get_advice(kind, spec, message):
    with pytest.raises(InputError, match=message):
        pqframe.create(kind, spec)


def test_a_name_a_class_and_an_object_are_the_same_part():
    part = pqframe.create("hessian", "lbfgs:memory=3")
    assert pqframe.create("hessian", "lbfgs", memory=3) == part
    assert pqframe.create("hessian", type(part), memory=3) == part
    assert pqframe.create("hessian", part) is part
    assert registry.describe("hessian", attrs.evolve(part, memory=4)) == "lbfgs:memory=4"
    with pytest.raises(InputError, match="already built"):
        pqframe.create("hessian", part, memory=4)


def test_registering_replacing_and_unregistering(cell):
    first, second = cell(source()), cell(source())
    pqframe.register(first)
    assert type(pqframe.create("acceptance", "lenient")) is first.Lenient
    pqframe.register(second)
    assert type(pqframe.create("acceptance", "lenient")) is second.Lenient
    assert solve(acceptance="lenient").converged
    pqframe.unregister(second)
    with pytest.raises(InputError, match="no acceptance 'lenient'"):
        pqframe.create("acceptance", "lenient")
    with pytest.raises(InputError, match="not registered"):
        pqframe.unregister(second)


@pytest.mark.parametrize("form", ["class", "object"])
def test_hooks_may_be_methods(cell, form):
    part = cell(source()).Lenient

    class Plugin:
        @pqframe.hookimpl
        def pqframe_acceptance(self):
            return {"lenient": part}

    pqframe.register(Plugin if form == "class" else Plugin())
    assert pqframe.create("acceptance", "lenient") == part()


def test_a_failed_registration_keeps_the_earlier_one(cell):
    pqframe.register(cell(source()))
    with pytest.raises(PluginError, match=r"Cannot register notebook.*Did you mean"):
        pqframe.register(cell(source(hook="pqframe_acceptances")))
    assert pqframe.create("acceptance", "lenient").level == 1


def test_registering_cannot_silently_replace_a_built_in(cell):
    pqframe.create("acceptance", "strict")
    pqframe.register(cell(source("strict")))
    with pytest.raises(PluginError, match="both pqframe and notebook"):
        pqframe.create("acceptance", "strict")


def test_a_required_option_is_asked_for(cell):
    pqframe.register(cell(source(returned="{'lenient': lambda level: Lenient(level)}")))
    with pytest.raises(InputError, match="needs an option: lenient:level="):
        pqframe.create("acceptance", "lenient")


def test_an_outside_plugin_keeps_a_name_that_we_added(install, capsys):
    ours = pqframe.create("acceptance", "nonmonotone:memory=3")
    saved = registry.pinned("acceptance", "nonmonotone:memory=3")
    assert registry.describe("acceptance", ours) == "nonmonotone:memory=3"
    install("older", source("nonmonotone"))
    theirs = pqframe.create("acceptance", "nonmonotone")
    assert theirs.level == 1 and theirs == pqframe.create("acceptance", "older/nonmonotone")
    assert pqframe.create("acceptance", saved) == ours
    assert solve(acceptance=ours).parts["acceptance"] == "pqframe/nonmonotone:memory=3"
    assert solve(acceptance=theirs).parts["acceptance"] == "nonmonotone"
    assert main(["plugins", "acceptance"]) == 0
    listing = " ".join(capsys.readouterr().out.split())
    assert (
        "pqframe/nonmonotone [pqframe]" in listing and "'nonmonotone' is kept by older" in listing
    )
    assert "Problems" not in listing


def test_auto_is_not_taken_over_by_a_plugin_that_keeps_a_name():
    class Older:
        @pqframe.hookimpl
        def pqframe_subsolvers(self):
            return {"active-set": lambda: pytest.fail("auto built the outside plugin's part")}

    pqframe.register(Older)
    try:
        assert (
            solve(regularizer="fused", hessian="newton").parts["subsolver"] == "pqframe/active-set"
        )
    finally:
        pqframe.unregister(Older)


def test_two_outside_plugins_still_clash_over_such_a_name(install):
    install("first", source("nonmonotone"))
    install("second", source("nonmonotone"))
    with pytest.raises(PluginError, match="first/nonmonotone"):
        solve(acceptance="nonmonotone")
    assert type(pqframe.create("acceptance", "second/nonmonotone")).__module__ == "second"
    with pytest.raises(InputError, match="Did you mean 'second/nonmonotone'"):
        solve(acceptance="secnd/nonmonotone")
