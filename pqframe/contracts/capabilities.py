"""What a bound part offers. This is the only module that probes parts.

Each kind of part has a subclass of `Capabilities` with one field for each optional member, named
as the member is. A method's field is typed by a protocol, and holds the bound method or None. A
flag's field is a bool. Any other attribute is declared with `attribute()`.
"""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable
from types import FunctionType
from typing import Any, ClassVar, TypeVar

import attrs

from pqframe.contracts.spelling import Form, Misspelling, MisspellingWarning, misspellings

_Record = TypeVar("_Record", bound="Capabilities")
_Function = TypeVar("_Function", bound=Callable[..., object])

_FALLBACKS: set[object] = set()


def fallback(function: _Function) -> _Function:
    """Marks a base class's stand-in for an optional method. Inheriting it offers nothing."""
    _FALLBACKS.add(function)
    return function


def attribute() -> Any:
    """The field of an optional attribute that is neither a method nor a flag."""
    return attrs.field(default=None, metadata={"form": "attribute"})


def member(part: object, name: str, default: object = None) -> Any:
    """An attribute as it is now, for the few that change during a solve."""
    return getattr(part, name, default)


def defines(part: object, method: str) -> bool:
    """Whether the part has this method, if only as a fallback."""
    return callable(getattr(part, method, None))


def overridden_since(part: object, claim: str, methods: tuple[str, ...]) -> bool:
    """Whether one of the methods was replaced below the class that makes a claim about them."""
    for owner in part.__mro__ if isinstance(part, type) else (part, *type(part).__mro__):
        names = getattr(owner, "__dict__", {})
        if claim in names:
            return False
        if any(method in names for method in methods):
            return True
    return True


def title(part: object) -> str:
    """What to call a class, function, module or object in a message."""
    return str(getattr(part, "__name__", type(part).__name__))


@attrs.frozen(eq=False)
class Capabilities:
    """A frozen record of the optional members of one part."""

    #: The part must have one method of each tuple.
    required: ClassVar[tuple[tuple[str, ...], ...]] = ()

    @classmethod
    def of(cls: type[_Record], part: object, *, warn: bool = True) -> _Record:
        """Probe the part, and warn of a member that is clearly a misspelt capability."""
        found = []
        for name, form in _forms(cls):
            value = getattr(part, name, None)
            if form == "flag":
                value = bool(value)
            elif form == "method" and value is not None:
                function = getattr(value, "__func__", value)
                if not callable(value) or (
                    type(function) is FunctionType and function in _FALLBACKS
                ):
                    value = None
            found.append(value)
        record = cls(*found)
        if warn:
            for slip in record.misspelt(part):
                if slip.clear:
                    warnings.warn(
                        f"{type(part).__name__}: {slip}", MisspellingWarning, stacklevel=2
                    )
        return record

    @classmethod
    def lacking(cls, part: object) -> tuple[str, ...] | None:
        """The first choice of required methods of which the part has none."""
        for choices in cls.required:
            if not any(defines(part, method) for method in choices):
                return choices
        return None

    @property
    def names(self) -> list[str]:
        """Those that are offered."""
        return [name for name, _ in _forms(type(self)) if self.offers(name)]

    def offers(self, name: str) -> bool:
        value = getattr(self, name)
        return value is not None and value is not False

    def misspelt(self, part: object) -> list[Misspelling]:
        """The part's members that nothing uses, and that resemble a capability that it lacks."""
        key = type(self), type(part), *getattr(part, "__dict__", ())
        if (slips := _slips.get(key)) is None:
            if len(_slips) >= _MOST_REMEMBERED:
                _slips.clear()
            required = {name for choices in self.required for name in choices}
            slips = _slips[key] = misspellings(_members(part), dict(_forms(type(self))), required)
        return slips and [slip for slip in slips if not self.offers(slip.meant)]


# Forms are bound at every step, so spelling is checked once for each class. The limit lets go of
# classes that a program makes on the fly.
_slips: dict[tuple[object, ...], list[Misspelling]] = {}
_MOST_REMEMBERED = 512


def _read_forms(record: type) -> tuple[tuple[str, Form], ...]:
    return tuple(
        (field.name, field.metadata.get("form", "flag" if field.default is False else "method"))
        for field in attrs.fields(record)
    )


_forms: Callable[[type], tuple[tuple[str, Form], ...]] = functools.cache(_read_forms)


def _members(part: object) -> dict[str, object]:
    """What the part's author wrote, read without running a property."""
    members: dict[str, object] = {}
    for base in reversed(type(part).__mro__[:-1]):
        if base.__module__.partition(".")[0] != "pqframe":
            members |= vars(base)
    return members | dict(getattr(part, "__dict__", {}))
