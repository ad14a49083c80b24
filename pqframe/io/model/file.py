"""The model file, versions 1 and 2, as docs/model-file.md defines it."""

import json
import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pqframe.errors import InputError
from pqframe.io.formats.source import open_source
from pqframe.io.model.response import FORMULAS, NUMERIC_TASKS, OWN
from pqframe.io.schema import MAX_WIDTH, Schema

FORMAT, VERSION = "pqframe-model", 2
_LABEL_TYPES = {"boolean": bool, "integer": int, "float": float, "string": str}


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON, which has null for NaN and the infinities."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def least_version(task: str, schema: Schema) -> int:
    """The first version that can express a model, so that most releases can read it."""
    is_new = (
        task == "multitask"
        or any(c.indicator or c.reference or c.dates for c in schema.columns or ())
        or any(isinstance(names, tuple) for names in (schema.target, schema.offset_column))
        or schema.exposure_column is not None
        or schema.na_values is not None
    )
    return 2 if is_new else 1


def encode(model: Any) -> bytes:
    """One line for each key, so that `head` shows all but the coefficients."""
    flat = model.x.ravel()
    indices = np.flatnonzero(flat)
    if not (np.isfinite(flat[indices]).all() and np.isfinite(model.intercept).all()):
        raise InputError("The model cannot be saved: it holds NaN or infinity.")
    record = {
        "format": FORMAT,
        "version": least_version(model.task, model.schema),
        "task": model.task,
        "labels": _encode_labels(model.classes),
        "response": model._response,
        "response_loss": model._response_loss,
        "parts": plain(model.parts),
        "settings": plain(model.settings),
        "report": plain(model.report),
        "intercept": plain(model.intercept),
        "schema": model.schema.to_dict(),
        "coefficients": {
            "shape": model.x.shape,
            "indices": indices.tolist(),
            "values": flat[indices].tolist(),
        },
    }
    try:
        lines = [f'"{key}": {json.dumps(item, allow_nan=False)}' for key, item in record.items()]
    except TypeError as error:
        raise InputError(f"The model cannot be saved: {error}.") from error
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _encode_labels(classes: np.ndarray | None) -> dict[str, Any] | None:
    if classes is None:
        return None
    values = plain(list(classes))
    for name, kind in _LABEL_TYPES.items():
        accepted = int | float if kind is float else kind
        if classes.dtype.kind not in "mM" and all(isinstance(v, accepted) for v in values):
            return {"type": name, "values": list(map(kind, values))}
    raise InputError(
        f"The model cannot be saved with labels such as {classes[0]!r}. "
        "Labels must be text, numbers or booleans."
    )


def decode(path: Any) -> dict[str, Any]:
    """The checked fields of a `Model`."""
    with open_source(path) as source:
        name = source.name
        # Data given in a model's place may be huge, so look before reading it all.
        start = source.head.decode(source.encoding(None), "replace").lstrip("\ufeff \t\r\n")
        if not start.startswith("{"):
            cause = "this is not a pqframe model file" if start else "the model file is empty"
            raise InputError(f"{name}: {cause}")
        content = source.read()
    try:
        record = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: the model file is cut short or damaged ({error})") from None
    if record.get("format") != FORMAT:
        raise InputError(f"{name}: this is JSON, but not a pqframe model file")
    if type(version := record.get("version")) is int and version > VERSION:
        raise InputError(
            f"{name}: the model file has version {version}, and this pqframe reads only "
            f"up to version {VERSION}. Upgrade pqframe"
        )
    try:
        return _fields(record)
    except InputError as error:
        raise InputError(f"{name}: the model file is damaged. {error}") from None
    except MemoryError:
        raise InputError(f"{name}: the model does not fit in memory") from None


def _take(record: dict[str, Any], key: str, wanted: str, test: Callable[[Any], bool]) -> Any:
    if key not in record:
        raise InputError(f"It lacks the key {key!r}")
    if not test(record[key]):
        raise InputError(f"{key!r} must be {wanted}, but is {record[key]!r:.60}")
    return record[key]


def _is_object(value: Any) -> bool:
    return isinstance(value, dict)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= sys.float_info.max


def _below(limit: int) -> Callable[[Any], bool]:
    return lambda value: type(value) is int and 0 <= value < limit


def _list_of(test: Callable[[Any], bool], count: int | None = None) -> Callable[[Any], bool]:
    return lambda items: (
        isinstance(items, list) and count in (None, len(items)) and all(map(test, items))
    )


def _one_of(record: dict[str, Any], key: str, *choices: Any) -> Any:
    return _take(record, key, " or ".join(map(json.dumps, choices)), choices.__contains__)


def _fields(record: dict[str, Any]) -> dict[str, Any]:
    version = _one_of(record, "version", *range(1, VERSION + 1))
    task = _one_of(record, "task", *FORMULAS)
    schema = Schema.from_dict(_take(record, "schema", "an object", _is_object))
    if version < (needed := least_version(task, schema)):
        raise InputError(f"'version' is {version}, but it holds what only version {needed} has")
    classes = _decode_labels(record, task)
    outputs = () if classes is None or task == "binary" else (len(classes),)
    if task == "multitask":
        outputs = (_count_tasks(record, schema),)
    intercept: Any
    if outputs:
        test = _list_of(_is_number, *outputs)
        intercept = np.array(_take(record, "intercept", "a number for each output", test), float)
    else:
        intercept = float(_take(record, "intercept", "a number", _is_number))
    coefficients = _take(record, "coefficients", "an object", _is_object)
    responses = [*FORMULAS[task], OWN, *(() if task in NUMERIC_TASKS else (None,))]
    return {
        "task": task,
        "x": _decode_array(coefficients, None if task == "none" else [schema.width, *outputs]),
        "intercept": intercept,
        "classes": classes,
        "schema": schema,
        "response": _one_of(record, "response", *responses),
        "response_loss": _take(
            record, "response_loss", "text or null", lambda spec: isinstance(spec, str | None)
        ),
    } | {key: _take(record, key, "an object", _is_object) for key in _RECORDS}


_RECORDS = ("parts", "settings", "report")


def _count_tasks(record: dict[str, Any], schema: Schema) -> int:
    if isinstance(schema.target, tuple):
        return len(schema.target)
    return len(_take(record, "intercept", "a number for each output", _list_of(_is_number)))


def _decode_labels(record: dict[str, Any], task: str) -> np.ndarray | None:
    if task in (*NUMERIC_TASKS, "none"):
        return _one_of(record, "labels", None)
    labels = _take(record, "labels", "an object", _is_object)
    kind = _LABEL_TYPES[_one_of(labels, "type", *_LABEL_TYPES)]
    count = 2 if task == "binary" else None
    typed = _list_of(_is_number if kind is float else lambda v: type(v) is kind, count)
    values = _take(
        labels,
        "values",
        f"{count or 'two or more'} distinct labels of type {labels['type']}",
        lambda items: typed(items) and len(set(items)) == len(items) > 1,
    )
    try:
        return np.array(values, dtype=kind)
    except OverflowError:
        return np.array(values, dtype=object)


def _decode_array(record: dict[str, Any], expected: list[int] | None) -> np.ndarray:
    shape = _take(record, "shape", "a list of counts", _list_of(_below(MAX_WIDTH + 1)))
    if expected not in (None, shape):
        raise InputError(f"'shape' is {shape!r:.60}, but the schema and labels need {expected}")
    try:
        x = np.zeros(shape)
    except ValueError:
        raise InputError(f"'shape' is too large: {shape!r:.60}") from None
    indices = _take(
        record, "indices", f"a list of positions below {x.size}", _list_of(_below(x.size))
    )
    if (np.diff(indices) <= 0).any():
        raise InputError("'indices' must increase")
    finite = _list_of(_is_number, len(indices))
    x.reshape(-1)[indices] = _take(record, "values", "a finite number for each index", finite)
    return x
