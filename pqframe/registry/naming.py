"""From a part back to its spec."""

import attrs

from pqframe.registry import specs
from pqframe.registry.discovery import catalogue


def describe(kind: str, part: object) -> str:
    """The spec of a part: its name, and the options that differ from their defaults."""
    if isinstance(part, str):
        return part
    factory, known = part if isinstance(part, type) else type(part), catalogue()
    entries = [entry for entry in known.entries if entry.kind == kind and entry.factory is factory]
    name = factory.__name__
    if entries:  # of several names for one part, the oldest
        name = known.shortest_name(min(entries, key=lambda entry: entry.gives_way))
    options = {}
    if attrs.has(factory) and part is not factory:
        values = attrs.astuple(part, recurse=False)  # type: ignore[arg-type]
        for field, value in zip(attrs.fields(factory), values, strict=True):
            if field.init and (hasattr(value, "shape") or value != field.default):
                options[field.alias] = value
    return specs.compose(name, options)


def pinned(kind: str, spec: str) -> str:
    """The spec to save: one that means the same part after another plugin is installed."""
    name, colon, options = spec.partition(":")
    holders = catalogue().holders(kind, name.strip())
    if len(holders) == 1 and holders[0].gives_way:
        return holders[0].qualified + colon + options
    return spec
