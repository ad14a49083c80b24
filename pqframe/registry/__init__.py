"""Discovery of plugins, and the step from a name to a part."""

import functools
import inspect
import threading
import warnings
from collections.abc import Callable, Mapping
from importlib import metadata
from typing import Any

import attrs
import pluggy

from pqframe.contracts import hooks as hookspecs
from pqframe.contracts.hooks import HOOKS
from pqframe.errors import InputError, PluginError, PqframeError, did_you_mean
from pqframe.registry import specs

# What an object must have, one of each tuple, to be a part of each kind.
_REQUIRED: dict[str, list[tuple[str, ...]]] = {
    "loss": [("derivative", "bind")],
    "regularizer": [("value",), ("prox",)],
    "hessian": [("start",)],
    "subsolver": [("solve",)],
    "acceptance": [("judge",)],
    "driver": [("iterate",)],
    "method": [("plan",)],
}


@attrs.frozen
class Entry:
    """One name that a plugin provides."""

    kind: str
    name: str
    factory: Callable[..., Any]
    package: str

    @property
    def options(self) -> dict[str, inspect.Parameter]:
        return dict(inspect.signature(self.factory).parameters)


@attrs.frozen
class Catalogue:
    """All that is installed or registered, and why any plugin failed to load."""

    entries: list[Entry]
    failures: list[str]


_registered: dict[int, tuple[object, list[Entry]]] = {}
_discovery = threading.RLock()
_loading: set[str] = set()


def _entries(plugin: object, package: str) -> list[Entry]:
    # A manager of its own keeps one plugin's failure away from all the others.
    manager = pluggy.PluginManager("pqframe")
    manager.add_hookspecs(hookspecs)
    plugin = plugin() if isinstance(plugin, type) else plugin
    manager.register(plugin, name=package)
    hooks = [caller.name for caller in manager.get_hookcallers(plugin) or []]
    for hook in set(hooks) - set(HOOKS.values()):
        raise PluginError(f"There is no hook {hook!r}. {did_you_mean(hook, HOOKS.values())}")
    if not hooks:
        raise PluginError("It has no function marked with @pqframe.hookimpl.")
    return [
        Entry(kind, name, factory, package)
        for kind, hook in HOOKS.items()
        if hook in hooks
        for factories in getattr(manager.hook, hook)() or [None]  # pluggy drops a None
        for name, factory in _checked_factories(hook, factories).items()
    ]


def _checked_factories(hook: str, factories: Any) -> hookspecs.Factories:
    if not isinstance(factories, Mapping) or not all(map(callable, factories.values())):
        raise PluginError(f"{hook} must return a dict from names to factories.")
    for name in factories:
        if not isinstance(name, str) or ":" in name or name != name.strip():
            raise PluginError(f"{hook} returned {name!r}, which a spec cannot have as its name.")
    return factories


def _discover() -> Catalogue:
    found = Catalogue([], [])
    for point in metadata.entry_points(group="pqframe"):
        if point.value in _loading:
            continue
        package = point.dist.name if point.dist else point.module
        _loading.add(point.value)
        try:
            found.entries.extend(_entries(point.load(), package))
        except (Exception, SystemExit) as error:
            found.failures.append(
                f"The plugin {point.value} of {package} failed to load. "
                f"{type(error).__name__}: {error}"
            )
        finally:
            _loading.remove(point.value)
    return found


@functools.cache
def _installed() -> Catalogue:
    found = _discover()
    _cached.cache_clear()
    for failure in found.failures:
        warnings.warn(failure, stacklevel=2)
    return found


def catalogue() -> Catalogue:
    with _discovery:
        # A plugin that asks for a part while it loads is shown all the others.
        installed = _discover() if _loading else _installed()
        extra = [entry for _, entries in _registered.values() for entry in entries]
        return Catalogue(installed.entries + extra, installed.failures)


def register(plugin: object) -> None:
    """Add a module, class or object with hook implementations to this process.

    It replaces an earlier one of the same name, so a notebook cell can be run again.
    """
    label = getattr(plugin, "__name__", type(plugin).__name__)
    package = f"{label} (registered)"
    try:
        entries = _entries(plugin, package)
    except (PluginError, pluggy.PluginValidationError) as error:
        raise PluginError(f"Cannot register {label}. {error}") from error
    with _discovery:
        for other, provided in list(_registered.values()):
            if provided and provided[0].package == package:
                unregister(other)
        _registered[id(plugin)] = plugin, entries
        _cached.cache_clear()


def unregister(plugin: object) -> None:
    """Remove what `register` added."""
    with _discovery:
        if _registered.pop(id(plugin), None) is None:
            raise InputError(f"{plugin!r} is not registered.")
        _cached.cache_clear()


def find(kind: str, name: str) -> Entry:
    known = catalogue()
    candidates = [entry for entry in known.entries if entry.kind == kind]
    matches = [entry for entry in candidates if entry.name == name]
    if not matches:
        advice = did_you_mean(name, {entry.name for entry in candidates})
        raise InputError(" ".join([f"There is no {kind} {name!r}.", advice, *known.failures]))
    if any(entry.factory is not matches[0].factory for entry in matches):
        packages = " and ".join(entry.package for entry in matches)
        raise PluginError(f"The {kind} {name!r} is claimed by both {packages}. Remove one.")
    return matches[0]


def create(kind: str, spec: Any, /, **options: Any) -> Any:
    """The part that "name" or "name:option=value,..." stands for, with any further options.

    A class is instantiated. Any other object is taken to be the part itself.
    """
    if kind not in HOOKS:
        raise InputError(f"There is no kind of part {kind!r}. {did_you_mean(kind, HOOKS)}")
    if isinstance(spec, str):
        reusable = not options and "@" not in spec
        return _cached(kind, spec) if reusable else _build(kind, spec, options)
    if options and not isinstance(spec, type):
        raise InputError(f"Options cannot be added to a {kind} that is already built.")
    return _checked(kind, spec(**options) if isinstance(spec, type) else spec)


@functools.lru_cache(maxsize=256)
def _cached(kind: str, spec: str) -> Any:
    return _build(kind, spec, {})


def _build(kind: str, spec: str, extra: dict[str, Any]) -> Any:
    name, options = specs.parse(spec)
    options |= extra
    entry = find(kind, name)
    known = entry.options
    if not any(option.kind is option.VAR_KEYWORD for option in known.values()):
        for key in options.keys() - known.keys():
            raise InputError(
                f"The {kind} {name!r} has no option {key!r}. {did_you_mean(key, known)}"
            )
        for key, option in known.items():
            if option.default is option.empty and key not in options:
                raise InputError(f"The {kind} {name!r} needs an option: {name}:{key}=...")
    try:
        return _checked(kind, entry.factory(**options))
    except (TypeError, ValueError, PqframeError) as error:
        reason = error.args[0] if error.args else error
        raise InputError(f"Bad option for the {kind} {name!r}: {reason}") from error


def _checked(kind: str, part: Any) -> Any:
    for choices in _REQUIRED[kind]:
        if not any(callable(getattr(part, method, None)) for method in choices):
            raise InputError(f"{part!r} is no {kind}: it has no method {' or '.join(choices)}.")
    return part


def describe(kind: str, part: Any) -> str:
    """The spec of a part: its name, and the options that differ from their defaults."""
    if isinstance(part, str):
        return part
    factory = part if isinstance(part, type) else type(part)
    names = (e.name for e in catalogue().entries if e.kind == kind and e.factory is factory)
    options = {}
    if attrs.has(factory) and part is not factory:
        for field in attrs.fields(factory):
            value = getattr(part, field.name)
            if field.init and (hasattr(value, "shape") or value != field.default):
                options[field.alias] = value
    return specs.compose(next(names, factory.__name__), options)
