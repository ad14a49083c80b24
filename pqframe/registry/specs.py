"""The text form of a part: "name" or "name:option=value,option=value"."""

import re
from pathlib import Path
from typing import Any

from pqframe.errors import InputError

_WORDS = {"true": True, "false": False, "none": None}
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")
_LONGEST_LIST_SHOWN = 64


def parse(spec: str) -> tuple[str, dict[str, object]]:
    """Split a spec into its name and options."""
    name, _, rest = spec.partition(":")
    options: dict[str, object] = {}
    for item in filter(str.strip, _COMMA_OUTSIDE_BRACKETS.split(rest)):
        key, equals, text = item.partition("=")
        key = key.strip().replace("-", "_")
        if not (equals and key):
            raise InputError(
                f"Cannot read {item.strip()!r} in {spec!r}: write name:option=value,option=value, "
                "with lists in brackets, as in weights=[1,0,2]."
            )
        if key in options:
            raise InputError(f"The option {key!r} is given twice in {spec!r}.")
        options[key] = _value(text.strip())
    return name.strip(), options


def _value(text: str) -> object:
    if text.startswith("@"):
        return _items(_read(text[1:]))
    if text.startswith("[") and text.endswith("]"):
        return _items(text[1:-1])
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            continue
    return _WORDS.get(text.lower(), text)


def _items(text: str) -> list[object]:
    return [_value(item.lstrip("@")) for item in text.replace(",", " ").split()]


def _read(path: str) -> str:
    try:
        return Path(path).read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read the list in {path!r}: {error}") from error


def compose(name: str, options: dict[str, object]) -> str:
    """The inverse of `parse`, except that long arrays are only summarised."""
    items = ",".join(f"{key}={_text(value)}" for key, value in options.items())
    return f"{name}:{items}" if items else name


def _text(value: Any) -> str:
    if getattr(value, "size", 0) > _LONGEST_LIST_SHOWN:
        return f"<{value.size} values>"
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_text, value))}]"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
