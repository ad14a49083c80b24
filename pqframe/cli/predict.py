"""`pqframe predict`."""

import codecs
import sys
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from pqframe.cli import inputs, outputs, terminal
from pqframe.cli.options import AsJson, FileOptions, Text, output_option

_BLOCK_ROWS = 20_000


def predict(
    *,
    model_path: Annotated[
        str, typer.Argument(metavar="MODEL", help="A file from pqframe solve --output.")
    ],
    path: Annotated[
        str, typer.Argument(metavar="DATA", help="The rows to predict, or - for standard input.")
    ],
    kind: Annotated[
        Text,
        output_option(
            "NAME", "labels, probabilities, values or scores (X w + b). Default: labels or values."
        ),
    ] = None,
    output: Annotated[
        Text, output_option("FILE", "Write the CSV here, not to stdout.", "--output", "-o")
    ] = None,
    as_json: AsJson = False,
    reading: FileOptions,
) -> int:
    """Predict with a saved model.

    If DATA has the target, also report accuracy and log-loss, or RMSE.
    """
    from pqframe.io.atomic import replacing
    from pqframe.io.model.fitted import Model, checked_kind, from_scores
    from pqframe.io.model.metrics import measure

    output = None if output == "-" else output
    outputs.check_outputs({"MODEL": model_path, "DATA": path}, output=output)
    model = Model.load(model_path)
    kind = checked_kind(model, kind)
    _warn_if_unfinished(model)
    data = inputs.read_file(path, reading, schema=model.schema)
    scores = model.predict(data, kind="scores")
    predictions = from_scores(model, scores, kind)
    metrics, notes = measure(model, scores, data)
    terminal.tell("note", *notes)
    if not data.kept.all():
        terminal.tell("note", "Dropped rows get empty predictions, so the rows still line up.")

    header = _header(model, kind, predictions.ndim)
    if output is not None:
        with replacing(output) as file:
            # Without the mark, Excel takes UTF-8 for a code page.
            if model.classes is not None and not "".join(map(str, model.classes)).isascii():
                file.write(codecs.BOM_UTF8)
            file.writelines(text.encode() for text in _csv(header, predictions, data.kept))
    facts = {"rows": len(scores)} | metrics
    if as_json:
        record: dict[str, Any] = facts | {"kind": kind, "labels": model.classes}
        if output is None:
            record["predictions"] = _by_row(predictions, data.kept, None)
        terminal.show_json(record)
    elif output is not None:
        terminal.show(terminal.table(_worded(facts), "<<"))
    else:
        for text in _csv(header, predictions, data.kept):
            if sys.stdout is not None and sys.stdout.isatty():
                terminal.show(text.split("\n")[:-1])
            else:
                terminal.write(text.encode())
        if metrics:
            terminal.tell("note", ", ".join(map(" ".join, _worded(facts))))
    return terminal.Exit.OK


def _warn_if_unfinished(model: Any) -> None:
    if model.report.get("converged") is False:
        terminal.tell(
            "warning", f"The model's fit did not converge ({model.report.get('status')})."
        )


def _worded(facts: dict[str, Any]) -> list[tuple[str, str]]:
    names = {"log_loss": "log-loss", "rmse": "RMSE"}
    return [(names.get(k, k), format(v, "," if k == "rows" else ".6g")) for k, v in facts.items()]


def _header(model: Any, kind: str, dimensions: int) -> list[str]:
    from pqframe.io.text import as_text

    noun = {"probabilities": "probability", "scores": "score"}.get(kind, "prediction")
    if dimensions == 1:
        return [noun]
    return [f"{noun}_{as_text(label)}" for label in model.classes.tolist()]


def _by_row(predictions: Any, kept: Any, empty: Any) -> list[Any]:
    """An entry for each row of the file."""
    found = iter(predictions.tolist())
    return [next(found) if is_kept else empty for is_kept in kept.tolist()]


def _csv(header: list[str], predictions: Any, kept: Any) -> Iterator[str]:
    from pqframe.io.spreadsheet import csv_line

    yield csv_line(header)
    rest = predictions.reshape(-1, len(header))
    for start in range(0, len(kept), _BLOCK_ROWS):
        flags = kept[start : start + _BLOCK_ROWS]
        block, rest = rest[: flags.sum()], rest[flags.sum() :]
        yield "".join(map(csv_line, _by_row(block, flags, [None] * len(header))))
