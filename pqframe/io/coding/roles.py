"""Which column of a table is the target, the weight, the offset or a feature."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import attrs

from pqframe.errors import InputError
from pqframe.io.formats.table import Table
from pqframe.io.options import PARTITIONS, ROLES, Options
from pqframe.io.problems import Problems
from pqframe.io.schema import Column, Schema
from pqframe.io.text import counted, flag, listing, name_key, names_in, quoted, split_names

TARGET_NAMES = ("target", "label", "class", "y")


@attrs.frozen
class Roles:
    """Column names as this table spells them. `special` maps each of ROLES that is in use."""

    features: list[str]
    special: dict[str, tuple[str, ...]]


def require(table: Table, wanted: str, option: str) -> str:
    if (name := table.find(wanted)) is not None:
        return name
    keys = {name_key(name): name for name in table.columns} if table.named else {}
    nearest = difflib.get_close_matches(name_key(wanted), keys, n=1)
    guess = f"Did you mean {quoted(keys[nearest[0]])}? " if nearest else ""
    raise InputError(
        f"{table.rows.file}: {flag(option)} {quoted(wanted)} is not a column. "
        f"{guess}{table.describe_columns()}"
    )


def fitting_roles(table: Table, options: Options) -> Roles:
    roles = _given_roles(table, options)
    if options.labelled and "target" not in roles.special:
        usual = [name for name in roles.features if name_key(name) in TARGET_NAMES]
        # Beside an x, y is as likely to be a coordinate.
        if len(usual) != 1 or (name_key(usual[0]) == "y" and {"x", "z"} <= _keys(roles.features)):
            raise InputError(
                f"{table.rows.file}: say which column to predict with --target. "
                f"{table.describe_columns()}"
            )
        roles.features.remove(usual[0])
        roles.special["target"] = (usual[0],)
        table.notes.append(f"Took column {quoted(usual[0])} as the target; --target names another.")
    forced = forced_categorical(table, options)
    if index := [name for name in table.index if name in roles.features and name not in forced]:
        table.notes.append(f"Left out {listing(index)}, the stored index of a data frame.")
    return Roles([name for name in roles.features if name not in index], roles.special)


def prediction_roles(table: Table, schema: Schema, options: Options) -> tuple[Roles, list[Column]]:
    """The table's column for each of the model's, in the model's order."""
    given = _given_roles(table, options)
    fitted = {
        role: names_in(getattr(schema, option))
        for role, option in ROLES.items()
        if role not in PARTITIONS
    }
    wanted = {role: name for role, name in fitted.items() if name and role not in given.special}
    # Without names, the numbers of the columns mean the same only in a table of the same shape.
    whole = len(schema.columns or ()) + len(schema.unused) + sum(map(len, fitted.values()))
    same_shape = not table.named and not schema.named and len(table.columns) == whole
    if schema.columns is not None and (same_shape or (table.named and schema.named)):
        columns = list(schema.columns)
        roles = _match_names(table, schema, given, wanted)
    else:
        roles, columns = _match_order(table, schema, given)
    if schema.offset_column and "offset" not in roles.special:
        offsets = listing(names_in(schema.offset_column))
        raise InputError(
            f"{table.rows.file}: the model needs the offset {offsets}. "
            "If it has another name here, give that with --offset-column"
        )
    if schema.exposure_column and "exposure" not in roles.special:
        raise InputError(
            f"{table.rows.file}: the model needs the exposure {quoted(schema.exposure_column)}. "
            "If it has another name here, give that with --exposure-column"
        )
    if not options.labelled:
        roles.special.pop("target", None)
    return roles, columns


def _keys(names: list[str]) -> set[str]:
    return set(map(name_key, names))


def _given_roles(table: Table, options: Options) -> Roles:
    problems = Problems()
    taken: dict[str, str] = {}
    special: dict[str, tuple[str, ...]] = {}
    for role, option in {"drop": "drop", "categorical": "categorical", **ROLES}.items():
        for wanted in _wanted(table, getattr(options, option), role in ("target", "offset")):
            with problems.noted():
                name = require(table, wanted, option)
                if role in ROLES:
                    special[role] = (*special.get(role, ()), name)
                if role == "categorical" or (role == "drop" and name in taken):
                    continue
                if name in taken:
                    both = f"{flag(taken[name])} and {flag(option)}"
                    raise InputError(f"{table.rows.file}: {both} both name column {quoted(name)}")
                taken[name] = option
    problems.raise_any()
    return Roles([name for name in table.columns if name not in taken], special)


def _wanted(table: Table, given: str | tuple[str, ...] | None, several: bool) -> Sequence[str]:
    """A column that is really named "a,b" wins over the two columns a and b."""
    if several and isinstance(given, str) and "," in given and table.find(given) is None:
        return split_names(given) or [given]
    return names_in(given)


def forced_categorical(table: Table, options: Options) -> set[str]:
    return {require(table, name, "categorical") for name in options.categorical}


def recorded_roles(special: Mapping[str, tuple[str, ...]]) -> dict[str, Any]:
    """The fields of a Schema that name columns."""
    return {
        ROLES[role]: names[0] if len(names) == 1 else names
        for role, names in special.items()
        if role not in PARTITIONS
    }


def unused_columns(
    names: Iterable[str], columns: Iterable[Column], special: Mapping[str, tuple[str, ...]]
) -> tuple[str, ...]:
    used = {column.name for column in columns}
    used.update(*(names for role, names in special.items() if role not in PARTITIONS))
    return tuple(name for name in names if name not in used)


def _match_names(
    table: Table, schema: Schema, given: Roles, wanted: dict[str, tuple[str, ...]]
) -> Roles:
    needed = [column.name for column in schema.columns or ()]
    fitted = {*needed, *schema.unused}.union(*wanted.values())
    free = set(given.features)

    def find(name: str) -> str | None:
        # If the fit had both "x" and "X", neither may stand in for the other.
        found = table.find(name)
        return found if found in free and (found == name or found not in fitted) else None

    found = {name: find(name) for name in needed}
    if absent := [name for name in needed if found[name] is None]:
        raise InputError(
            f"{table.rows.file}: the model needs {counted(len(absent), 'column')} that this table "
            f"lacks: {listing(absent)}. {table.describe_columns()}"
        )
    features = [name for name in found.values() if name is not None]
    matched = {role: tuple(filter(None, map(find, names))) for role, names in wanted.items()}
    special = {role: names for role, names in matched.items() if len(names) == len(wanted[role])}
    known = _keys([*features, *chain(*matched.values()), *schema.unused, *table.index])
    if extra := [name for name in given.features if name_key(name) not in known]:
        table.notes.append(f"Ignored columns that the model does not know: {listing(extra)}.")
    return Roles(features, special | given.special)


def _match_order(table: Table, schema: Schema, roles: Roles) -> tuple[Roles, list[Column]]:
    count = schema.width if schema.columns is None else len(schema.columns)
    if len(roles.features) > count:
        roles = Roles([name for name in roles.features if name not in table.index], roles.special)
    usual = [name for name in roles.features if name_key(name) in TARGET_NAMES]
    if len(roles.features) == count + 1 and len(usual) == 1 and "target" not in roles.special:
        roles.features.remove(usual[0])
        roles.special["target"] = (usual[0],)
    if len(roles.features) != count:
        raise InputError(
            f"{table.rows.file}: columns cannot be matched by name here, and the table has "
            f"{len(roles.features):,} where the model needs {count:,}. "
            "Set others aside with --target, --offset-column or --drop"
        )
    if table.named or (schema.columns is not None and schema.named):
        table.notes.append("Matched columns by their order, as only one side has names.")
    if schema.columns is not None:
        return roles, list(schema.columns)
    means = schema.means or (None,) * count
    return roles, [Column(n, fill=mean) for n, mean in zip(roles.features, means, strict=True)]
