"""From a name or a spec to a part."""

from typing import Any

from pqframe.contracts.hooks import HOOKS
from pqframe.contracts.kinds import CAPABILITIES
from pqframe.errors import InputError, PluginError, PqframeError, did_you_mean
from pqframe.registry import specs
from pqframe.registry.discovery import built, catalogue
from pqframe.registry.entries import Entry

# A search over an option makes a new spec for each value, so the parts kept must be bounded.
_MOST_KEPT = 256


def find(kind: str, name: str) -> Entry:
    """The entry of a plain name, or of a qualified one: package/name."""
    known = catalogue()
    holders = known.holders(kind, name)
    if not holders:
        names = {e.qualified if "/" in name else e.name for e in known.entries if e.kind == kind}
        advice = did_you_mean(name, names)
        raise InputError(" ".join([f"There is no {kind} {name!r}.", advice, *known.failures]))
    if len(holders) > 1:
        raise PluginError(
            f"The {kind} {name!r} is claimed by both {' and '.join(e.package for e in holders)}. "
            f"Remove one, or write {' or '.join(e.qualified for e in holders)}."
        )
    return holders[0]


def create(kind: str, spec: Any, /, **options: Any) -> Any:
    """The part that "name" or "name:option=value,..." stands for, with any further options.

    A class is instantiated. Any other object is taken to be the part itself.
    """
    if kind not in HOOKS:
        raise InputError(f"There is no kind of part {kind!r}. {did_you_mean(kind, HOOKS)}")
    if isinstance(spec, str):
        if options or "@" in spec:  # the file may have changed
            return _build(kind, spec, options)
        if (part := built.get((kind, spec))) is None:
            if len(built) >= _MOST_KEPT:
                built.clear()
            part = built[kind, spec] = _build(kind, spec, {})
        return part
    if options and not isinstance(spec, type):
        raise InputError(f"Options cannot be added to a {kind} that is already built.")
    return _checked(kind, spec(**options) if isinstance(spec, type) else spec)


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
    record = CAPABILITIES[kind]
    if choices := record.lacking(part):
        raise InputError(f"{part!r} is no {kind}: it has no method {' or '.join(choices)}.")
    return part
