"""Which column of a table is the target, the weight, the offset or a feature."""

import difflib

import attrs

from pqframe.errors import InputError
from pqframe.io.formats.table import Table
from pqframe.io.options import Options
from pqframe.io.schema import Column, Schema
from pqframe.io.text import counted, flag, listing, name_key, quoted

TARGET_NAMES = ("target", "label", "class", "y")
_OPTIONS = {"target": "target", "weight": "weight_column", "offset": "offset_column"}


@attrs.frozen
class Roles:
    """Column names as this table spells them. `special` maps "target", "weight" and "offset"."""

    features: list[str]
    special: dict[str, str]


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
        roles.special["target"] = usual[0]
        table.notes.append(f"Took column {quoted(usual[0])} as the target; --target names another.")
    return roles


def prediction_roles(table: Table, schema: Schema, options: Options) -> tuple[Roles, list[Column]]:
    """The table's column for each of the model's, in the model's order."""
    given = _given_roles(table, options)
    fitted = {role: getattr(schema, option) for role, option in _OPTIONS.items()}
    wanted = {role: name for role, name in fitted.items() if name and role not in given.special}
    # Without names, the numbers of the columns mean the same only in a table of the same shape.
    whole = len(schema.columns or ()) + len(schema.unused) + sum(map(bool, fitted.values()))
    same_shape = not table.named and not schema.named and len(table.columns) == whole
    if schema.columns is not None and (same_shape or (table.named and schema.named)):
        columns = list(schema.columns)
        roles = _match_names(table, schema, given, wanted)
    else:
        roles, columns = _match_order(table, schema, given)
    if schema.offset_column and "offset" not in roles.special:
        raise InputError(
            f"{table.rows.file}: the model needs the offset {quoted(schema.offset_column)}. "
            "If it has another name here, give that with --offset-column"
        )
    if not options.labelled:
        roles.special.pop("target", None)
    return roles, columns


def _keys(names: list[str]) -> set[str]:
    return set(map(name_key, names))


def _given_roles(table: Table, options: Options) -> Roles:
    taken = {require(table, name, "drop"): "drop" for name in options.drop}
    special = {}
    for role, option in _OPTIONS.items():
        if (wanted := getattr(options, option)) is not None:
            name = special[role] = require(table, wanted, option)
            if name in taken:
                both = f"{flag(taken[name])} and {flag(option)}"
                raise InputError(f"{table.rows.file}: {both} both name column {quoted(name)}")
            taken[name] = option
    return Roles([name for name in table.columns if name not in taken], special)


def _match_names(table: Table, schema: Schema, given: Roles, wanted: dict[str, str]) -> Roles:
    needed = [column.name for column in schema.columns or ()]
    fitted = {*needed, *wanted.values(), *schema.unused}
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
    special = {role: match for role, name in wanted.items() if (match := find(name))}
    known = _keys([*features, *special.values(), *schema.unused])
    if extra := [name for name in given.features if name_key(name) not in known]:
        table.notes.append(f"Ignored columns that the model does not know: {listing(extra)}.")
    return Roles(features, special | given.special)


def _match_order(table: Table, schema: Schema, roles: Roles) -> tuple[Roles, list[Column]]:
    count = schema.width if schema.columns is None else len(schema.columns)
    usual = [name for name in roles.features if name_key(name) in TARGET_NAMES]
    if len(roles.features) == count + 1 and len(usual) == 1 and "target" not in roles.special:
        roles.features.remove(usual[0])
        roles.special["target"] = usual[0]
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
