"""The history of a solve as a file."""

import json

import attrs

from pqframe.io.atomic import replacing
from pqframe.io.model.file import plain
from pqframe.io.spreadsheet import csv_line
from pqframe.solver.result import Iteration, Result


def save_history(result: Result, path: str) -> None:
    """A row for each iteration, followed by the driver's own numbers. JSON for a .json name."""
    fixed = [field.name for field in attrs.fields(Iteration) if field.name != "details"]
    extra = dict.fromkeys(key for row in result.history for key in row.details if key not in fixed)
    rows = plain(
        [
            {name: getattr(row, name) for name in fixed} | {k: row.details.get(k) for k in extra}
            for row in result.history
        ]
    )
    if path.lower().endswith(".json"):
        text = "[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n"
    else:
        text = "".join(map(csv_line, [[*fixed, *extra], *(row.values() for row in rows)]))
    with replacing(path) as file:
        file.write(text.encode())
