"""Finding the members of a part that were probably meant to be optional ones."""

import difflib
from collections.abc import Collection, Iterator, Mapping
from types import CodeType, FunctionType
from typing import Literal, NamedTuple

Form = Literal["method", "flag", "attribute"]

# Likeness as difflib measures it. One wrong letter in seven is clear, and earns a warning.
# `refuse` for `refusal` is only possible, and earns a remark from the checker.
_CLEAR, _POSSIBLE = 0.85, 0.75
# A name cut short is clear too if this share is left, as in `hessian_diag`.
_SHORTEST_CUT = 0.7


class MisspellingWarning(UserWarning):
    """A part has a member that is nearly the name of a capability."""


class Misspelling(NamedTuple):
    written: str
    meant: str
    clear: bool

    def __str__(self) -> str:
        return (
            f"`{self.written}` is never used. Did you mean `{self.meant}`? "
            "If not, begin its name with an underscore."
        )


def misspellings(
    members: Mapping[str, object], optional: Mapping[str, Form], required: Collection[str]
) -> list[Misspelling]:
    """A method that the part's own code mentions is a helper, whatever its name."""
    mentioned = {name for value in members.values() for name in _mentions(value)}
    found = []
    for name, value in members.items():
        if (
            not isinstance(name, str)
            or name.startswith("_")
            or name in optional
            or name in required
        ):
            continue
        forms = _possible_forms(value)
        if "method" in forms and name in mentioned:
            continue
        if optional.get(f"{name}s") == "attribute":  # `scale` and `label` are ordinary words
            continue
        rivals = [(_likeness(name, other), other) for other in optional if optional[other] in forms]
        likeness, meant = max(rivals, default=(0.0, ""))
        if likeness >= _POSSIBLE:
            found.append(Misspelling(name, meant, likeness >= _CLEAR))
    return found


def _possible_forms(value: object) -> tuple[Form, ...]:
    if callable(value) or isinstance(value, staticmethod | classmethod):
        return ("method",)
    return ("flag", "attribute") if isinstance(value, bool | property) else ("attribute",)


def _likeness(written: str, meant: str) -> float:
    a, b = (name.lower().replace("_", "") for name in (written, meant))
    if sorted(a) == sorted(b) and sum(x != y for x, y in zip(a, b, strict=True)) <= 2:
        return 1.0  # two letters swapped, which difflib marks down hard in a short name
    if b.startswith(a) and len(a) >= _SHORTEST_CUT * len(b):
        return _CLEAR
    return difflib.SequenceMatcher(None, a, b).ratio()


def _mentions(value: object) -> Iterator[str]:
    if isinstance(value, property):
        value = value.fget
    elif isinstance(value, staticmethod | classmethod):
        value = value.__func__
    code = value.__code__ if isinstance(value, FunctionType) else value
    if isinstance(code, CodeType):
        yield from code.co_names
        for constant in code.co_consts:
            yield from _mentions(constant)
