"""Finding the plugins that are installed, and those that this process registers."""

import functools
import threading
import warnings
from collections.abc import Mapping
from importlib import metadata
from typing import Any

import pluggy

from pqframe.contracts import hooks as hookspecs
from pqframe.contracts.capabilities import title
from pqframe.contracts.hooks import HOOKS
from pqframe.errors import InputError, PluginError, did_you_mean
from pqframe.registry.entries import REGISTERED, Catalogue, Entry

_registered: dict[int, tuple[object, list[Entry]]] = {}
_discovery = threading.RLock()
_loading: set[str] = set()
#: Parts by kind and spec, for as long as the catalogue stays the same.
built: dict[tuple[str, str], Any] = {}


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
        for factories in vars(manager.hook)[hook]() or [None]  # pluggy drops a None
        for name, factory in _checked_factories(hook, factories).items()
    ]


def _checked_factories(hook: str, factories: object) -> hookspecs.Factories:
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
    built.clear()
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
    label = title(plugin)
    package = label + REGISTERED
    try:
        entries = _entries(plugin, package)
    except (PluginError, pluggy.PluginValidationError) as error:
        raise PluginError(f"Cannot register {label}. {error}") from error
    with _discovery:
        for other, provided in list(_registered.values()):
            if provided and provided[0].package == package:
                unregister(other)
        _registered[id(plugin)] = plugin, entries
        built.clear()


def unregister(plugin: object) -> None:
    """Remove what `register` added."""
    with _discovery:
        if _registered.pop(id(plugin), None) is None:
            raise InputError(f"{plugin!r} is not registered.")
        built.clear()
