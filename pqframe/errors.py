"""Every error and warning that pqframe raises on purpose."""

import difflib
import importlib
import importlib.util
from collections.abc import Iterable
from types import ModuleType


class PqframeError(Exception):
    """Base of all pqframe errors."""


class InputError(PqframeError, ValueError):
    """The data, a setting or a combination of parts cannot be used."""


class PluginError(PqframeError):
    """A plugin is broken, or clashes with another."""


class MissingExtraError(PqframeError, ImportError):
    """A feature needs an optional dependency that is not installed, or fails to import."""


class ConvergenceWarning(UserWarning):
    """A solve ended without meeting its tolerance."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest choice, then all of them."""
    names = sorted(choices)
    nearest = difflib.get_close_matches(word.lower(), names, n=1)
    guess = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{guess}Choices: {', '.join(names) or 'none'}."


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except Exception as error:  # a package built for another NumPy raises all sorts
        package = module.partition(".")[0]
        absent = (error.name or "") if isinstance(error, ModuleNotFoundError) else ""
        if absent.partition(".")[0] == package or not _is_installed(package):
            raise MissingExtraError(
                f"{purpose} needs the '{extra}' extra ({error}). "
                f'In a clone of pqframe, run: pip install ".[{extra}]"'
            ) from error
        raise MissingExtraError(
            f"{purpose} needs {package}, which is installed but fails to import ({error}). "
            f"Install a version of {package} that suits the other packages here, such as NumPy, "
            f'and all that the extra lists: pip install ".[{extra}]"'
        ) from error


def _is_installed(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False
